"""An entry as a function that a user's Numba code can call. Only this file imports Numba.

One such function serves every memory with the same dimensions. It offers the memory to each build
in turn, and a build declines one that has other gates.
"""

import ctypes
import functools
from collections.abc import Callable
from typing import Any

import llvmlite.binding as llvm
import numba
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from onboard._kernels.support.bindings import FOREIGN, OUTSIDE
from onboard._kernels.support.compiler import Build, address

_MOST_BUILDS = 4096
_NUMBERS = types.CPointer(types.float64)
_SIGNATURE = "int64(uint8[::1], Array(float64, 1, 'A', readonly=True), float64[:])"


def step_for_numba(build: Build, nx: int, nu: int) -> Callable[..., int]:
    """`step(memory, x, out)`, for vectors with any stride."""
    step, builds = _step(nx, nu)
    listed, newest = list(builds), address(build)
    if newest not in listed[1:]:
        builds[listed.index(0, 1)] = newest
    builds[0] = newest  # tried first; the others only grow, so a running step is not disturbed
    return step


def _on_stack(count: int) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return cgutils.alloca_once(builder, context.get_value_type(types.float64), size=count)

    return intrinsic(lambda typing_context: (_NUMBERS(), lower))


def _table(name: str) -> Any:
    """By its symbol, not its address, so that a user's function can still be cached."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        found = builder.module.globals.get(name)
        return found or ir.GlobalVariable(builder.module, ir.IntType(64), name)

    return intrinsic(lambda typing_context: (types.CPointer(types.int64)(), lower))


@intrinsic
def _call(_: Any, at: Any, memory: Any, size: Any, x: Any, nx: Any, out: Any, nu: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = ir.FunctionType(ir.IntType(64), [value.type for value in values[1:]])
        return builder.call(builder.inttoptr(values[0], kind.as_pointer()), values[1:])

    vector = _NUMBERS, types.int64
    return types.int64(types.int64, types.voidptr, types.int64, *vector, *vector), lower


@functools.cache
def _step(nx: int, nu: int) -> tuple[Callable[..., int], Any]:
    """The function, and the addresses of its builds, which end with a zero."""
    builds, name = (ctypes.c_int64 * _MOST_BUILDS)(), f"safehop_steps_{nx}_{nu}"
    llvm.add_symbol(name, ctypes.addressof(builds))
    addresses, new_state, new_input = _table(name), _on_stack(nx), _on_stack(nu)

    def step(memory: Any, x: Any, out: Any) -> int:
        if len(x) != nx or len(out) != nu:
            raise ValueError(
                "step(memory, x, out) needs one number a state in x, one an input in out"
            )
        state, result, at = new_state(), new_input(), addresses()
        for a in range(nx):
            state[a] = x[a]
        status, k = FOREIGN, 0
        while status == FOREIGN and at[k]:
            status = _call(at[k], memory.ctypes, len(memory), state, nx, result, nu)
            k += 1
        if status == FOREIGN:
            raise ValueError(
                "step(memory, x, out) needs the memory that compiled() returned with it"
            )
        if status == OUTSIDE:
            raise IndexError("an index is outside its table")
        for a in range(nu):
            out[a] = result[a]
        return status

    # Inlined, it lets Numba drop the caller's counting of references to the arrays.
    options = {"_nrt": False, "no_cfunc_wrapper": True, "forceinline": True}
    return numba.njit(_SIGNATURE, **options)(step), builds
