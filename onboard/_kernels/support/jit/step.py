"""The step as a function that a user's own Numba code can call."""

import ctypes
import functools
import zlib
from collections.abc import Callable
from typing import Any

import numba
from llvmlite import binding
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from onboard._kernels.support.arena import fields, stamp
from onboard._kernels.support.jit import calls, code
from onboard._kernels.support.jit.tables import WORD, TableType, make_table, symbol
from onboard._kernels.support.units import Unit

_VECTOR = TableType(types.float64, 1)
_SIGNATURE = "int64(uint8[::1], Array(float64, 1, 'A', readonly=True), float64[:])"
_STEPS, _SYMBOL = (ctypes.c_void_p * 2**16)(), "safehop.steps"
binding.add_symbol(_SYMBOL, ctypes.addressof(_STEPS))
_STALE = "this function was cached with another step; delete its .nbi and .nbc files"


def _on_stack(count: int) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        start = cgutils.alloca_once(builder, context.get_value_type(types.float64), size=count)
        return make_table(context, builder, _VECTOR, start, [WORD(count)])

    return intrinsic(lambda typing_context: (_VECTOR(), lower))


def _caller(unit: Unit) -> Any:
    """Through a table that is always there, so that a user's function can be cached.

    One that was cached for another size of model, or another layout, finds its place empty.
    """
    place = zlib.crc32(f"{unit.name} {stamp(unit.schema)}".encode()) % len(_STEPS)
    address = calls.slots(unit.name)[unit.build]
    if _STEPS[place] not in (None, address):
        place = list(_STEPS).index(None)
    _STEPS[place] = address

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        start = context.make_array(signature.args[0])(context, builder, values[0]).data
        given = [start, *values[1:]]
        slot = builder.gep(symbol(builder, _SYMBOL, cgutils.voidptr_t), [WORD(place)])
        return calls.call_at(context, builder, slot, code.signature(unit), given, _STALE)

    return intrinsic(lambda _, memory, x, out: (types.int64(memory, _VECTOR, _VECTOR), lower))


def _fitting(unit: Unit) -> Any:
    """Whether an arena's header shows the lengths that the unit was compiled for."""
    layout, lengths = fields(unit.schema).values(), dict(unit.lengths)
    places = {axis: f.word + 1 + k for f in layout for k, axis in enumerate(f.axes)}
    words = {places[axis]: lengths[axis] for axis in ("nx", "nu", "ny", "varied")}

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        start = context.make_array(signature.args[0])(context, builder, values[0]).data
        header, fits = builder.bitcast(start, WORD.as_pointer()), cgutils.true_bit
        for word, length in words.items():
            found = builder.load(builder.gep(header, [WORD(word)]))
            fits = builder.and_(fits, builder.icmp_signed("==", found, WORD(length)))
        return fits

    return intrinsic(lambda _, memory: (types.boolean(memory), lower))


@functools.cache
def step_for_numba(usual: Unit, other: Unit) -> Callable[..., int]:
    """`step(memory, x, out)`, for vectors with any stride, and any memory of these dimensions."""
    nx, nu = (dict(usual.lengths)[axis] for axis in ("nx", "nu"))
    new_state, new_input, fits = _on_stack(nx), _on_stack(nu), _fitting(usual)
    cruise, decide, least = _caller(usual), _caller(other), usual.schema.header_bytes()

    def step(memory: Any, x: Any, out: Any) -> int:
        if len(x) != nx or len(out) != nu:
            raise ValueError(
                "step(memory, x, out) needs one number a state in x, one an input in out"
            )
        if len(memory) < least or not fits(memory):
            raise ValueError(
                "step(memory, x, out) needs the memory that compiled() returned with it"
            )
        state, result = new_state(), new_input()
        for a in range(nx):
            state[a] = x[a]
        status: int = cruise(memory, state, result)
        if status < 0:
            status = decide(memory, state, result)
        for a in range(nu):
            out[a] = result[a]
        return status

    # Inlined, it lets Numba drop the caller's counting of references to the arrays.
    options = {"_nrt": False, "no_cfunc_wrapper": True, "forceinline": True}
    compiled: Callable[..., int] = numba.njit(_SIGNATURE, **options)(step)
    return compiled
