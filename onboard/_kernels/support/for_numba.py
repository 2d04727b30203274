"""An entry as a function that a user's Numba code can call. Only this file imports Numba."""

import functools
import hashlib
from collections.abc import Callable
from typing import Any

import llvmlite.binding as llvm
import numba
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from onboard._kernels.support.bindings import FOREIGN, OUTSIDE
from onboard._kernels.support.compiler import Build, address

_NUMBERS = types.CPointer(types.float64)
_SIGNATURE = "int64(uint8[::1], Array(float64, 1, 'A', readonly=True), float64[:])"


def _on_stack(count: int) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return cgutils.alloca_once(builder, context.get_value_type(types.float64), size=count)

    return intrinsic(lambda typing_context: (_NUMBERS(), lower))


@functools.cache
def step_for_numba(build: Build, nx: int, nu: int) -> Callable[..., int]:
    """`step(memory, x, out)`, for vectors with any stride."""
    name = "safehop_" + hashlib.sha256(repr(build[1:]).encode()).hexdigest()[:16]
    llvm.add_symbol(name, address(build))
    vector = _NUMBERS, types.int64
    entry = types.ExternalFunction(name, types.int64(types.voidptr, types.int64, *vector, *vector))
    new_state, new_input = _on_stack(nx), _on_stack(nu)

    def step(memory: Any, x: Any, out: Any) -> int:
        if len(x) != nx or len(out) != nu:
            raise ValueError(
                "step(memory, x, out) needs one number a state in x, one an input in out"
            )
        state, result = new_state(), new_input()
        for a in range(nx):
            state[a] = x[a]
        status: int = entry(memory.ctypes, len(memory), state, nx, result, nu)
        if status == FOREIGN:
            raise ValueError(
                "step(memory, x, out) needs the memory that compiled() returned with it"
            )
        if status == OUTSIDE:
            raise IndexError("an index is outside its table")
        for a in range(nu):
            out[a] = result[a]
        return status

    return numba.njit(_SIGNATURE, _nrt=False, no_cfunc_wrapper=True)(step)
