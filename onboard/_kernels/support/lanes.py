"""Several numbers in one register, for loops that are too short for LLVM to vectorise.

Each lane rounds exactly as scalar code would. A loop may run up to `LANES - 1` numbers past the
end of a table: every table in an arena is padded that far.
"""

import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

LANES = 4
_VECTOR, _PLACE = ir.VectorType(ir.DoubleType(), LANES), ir.IntType(32)


class _Lanes(types.Type):
    pass


@register_model(_Lanes)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Lanes) -> None:
        super().__init__(manager, kind, _VECTOR)


_LANES = _Lanes("lanes")


def _address(context: Any, builder: Any, kind: Any, row: Any, at: Any) -> Any:
    data = context.make_array(kind)(context, builder, row).data
    return builder.bitcast(builder.gep(data, [at]), _VECTOR.as_pointer())


@intrinsic
def load(_: Any, row: Any, at: Any) -> Any:
    """row[at : at + LANES]."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, row, *values), align=8)

    return _LANES(row, types.int64), lower


@intrinsic
def store(_: Any, row: Any, at: Any, lanes: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store(values[2], _address(context, builder, row, *values[:2]), align=8)
        return context.get_dummy_value()

    return types.void(row, types.int64, _LANES), lower


@intrinsic
def splat(_: Any, number: Any) -> Any:
    """The same number in every lane."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        lanes = _VECTOR(None)
        for lane in range(LANES):
            lanes = builder.insert_element(lanes, values[0], _PLACE(lane))
        return lanes

    return _LANES(types.float64), lower


@intrinsic
def root(_: Any, lanes: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind, name = ir.FunctionType(_VECTOR, [_VECTOR]), f"llvm.sqrt.v{LANES}f64"
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), values)

    return _LANES(_LANES), lower


@intrinsic
def larger(_: Any, a: Any, b: Any) -> Any:
    """b where it exceeds a; so a where b is NaN."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.select(builder.fcmp_ordered("<", *values), values[1], values[0])

    return _LANES(_LANES, _LANES), lower


@intrinsic
def below(_: Any, a: Any, b: Any) -> Any:
    """An integer with a bit set for each lane in which a < b."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        bits = builder.bitcast(builder.fcmp_ordered("<", *values), ir.IntType(LANES))
        return builder.zext(bits, ir.IntType(64))

    return types.int64(_LANES, _LANES), lower


@intrinsic
def total(_: Any, lanes: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        a, b, c, d = (builder.extract_element(values[0], _PLACE(lane)) for lane in range(LANES))
        return builder.fadd(builder.fadd(a, c), builder.fadd(b, d))

    return types.float64(_LANES), lower


@intrinsic
def prefetch(_: Any, row: Any, at: Any) -> Any:
    """Start to bring row[at] into the cache."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = builder.bitcast(_address(context, builder, row, *values), cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, _PLACE, _PLACE, _PLACE])
        hint = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(hint, [address, _PLACE(0), _PLACE(3), _PLACE(1)])  # read, keep, data
        return context.get_dummy_value()

    return types.void(row, types.int64), lower


def _arithmetic(symbol: Any, instruction: str) -> None:
    @lower_builtin(symbol, _Lanes, _Lanes)
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return getattr(builder, instruction)(*values)

    @type_callable(symbol)
    def resolve(context: Any) -> Any:
        return lambda a, b: _LANES if a == b == _LANES else None


_arithmetic(operator.add, "fadd")
_arithmetic(operator.sub, "fsub")
_arithmetic(operator.mul, "fmul")
_arithmetic(operator.truediv, "fdiv")
