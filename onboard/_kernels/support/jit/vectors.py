"""The functions of `lanes`, as LLVM's vector instructions."""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import models, register_model

from onboard._kernels.support import lanes
from onboard._kernels.support.jit.scalars import call_llvm, primitive
from onboard._kernels.support.jit.tables import WORD, TableType, tag
from onboard._kernels.support.lanes import LANES

_VECTOR, _PLACE = ir.VectorType(ir.DoubleType(), LANES), ir.IntType(32)


class _Lanes(types.Type):
    pass


@register_model(_Lanes)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Lanes) -> None:
        super().__init__(manager, kind, _VECTOR)


_LANES, _ROW = _Lanes("lanes"), TableType(types.float64, 1)


def _address(builder: Any, row: Any, at: Any, kind: Any = _VECTOR) -> Any:
    return builder.bitcast(builder.gep(builder.extract_value(row, 0), [at]), kind.as_pointer())


@primitive(lanes.load, _LANES(_ROW, types.int64))
def _load(builder: Any, row: Any, at: Any) -> Any:
    return tag(builder.load(_address(builder, row, at), align=8), "float64s")


@primitive(lanes.store, types.none(_ROW, types.int64, _LANES))
def _store(builder: Any, row: Any, at: Any, values: Any) -> None:
    tag(builder.store(values, _address(builder, row, at), align=8), "float64s")


@primitive(lanes.splat, _LANES(types.float64))
def _splat(builder: Any, number: Any) -> Any:
    values = _VECTOR(ir.Undefined)
    for lane in range(LANES):
        values = builder.insert_element(values, number, _PLACE(lane))
    return values


@primitive(lanes.root, _LANES(_LANES))
def _root(builder: Any, values: Any) -> Any:
    return call_llvm(builder, f"sqrt.v{LANES}f64", _VECTOR, values)


@primitive(lanes.larger, _LANES(_LANES, _LANES))
def _larger(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", a, b), b, a)


@primitive(lanes.below, types.int64(_LANES, _LANES))
def _below(builder: Any, a: Any, b: Any) -> Any:
    return builder.zext(builder.bitcast(builder.fcmp_ordered("<", a, b), ir.IntType(LANES)), WORD)


@primitive(lanes.total, types.float64(_LANES))
def _total(builder: Any, values: Any) -> Any:
    a, b, c, d = (builder.extract_element(values, _PLACE(lane)) for lane in range(LANES))
    return builder.fadd(builder.fadd(a, c), builder.fadd(b, d))


@primitive(
    lanes.prefetch,
    types.none(_ROW, types.int64),
    types.none(TableType(types.int64, 1), types.int64),
)
def _prefetch(builder: Any, row: Any, at: Any) -> None:
    address = _address(builder, row, at, cgutils.int8_t)
    hints = _PLACE(0), _PLACE(3), _PLACE(1)  # to read, to keep, and data
    call_llvm(builder, "prefetch.p0", ir.VoidType(), address, *hints)


_ARITHMETIC: dict[Callable[..., Any], str] = {
    operator.add: "fadd",
    operator.sub: "fsub",
    operator.mul: "fmul",
    operator.truediv: "fdiv",
}
for _operator, _instruction in _ARITHMETIC.items():
    primitive(_operator, _LANES(_LANES, _LANES))(getattr(ir.IRBuilder, _instruction))
