"""The arrays of an arena, as kernels see them. An index is an integer, and never negative.

Numba's own arrays test each index for wrapping round from the end, which doubles a short loop.
With NUMBA_BOUNDSCHECK=1, an index outside a table raises IndexError.
"""

import operator
from typing import Any

from numba import types
from numba.core import cgutils, config
from numba.extending import lower_builtin, models, register_model
from numba.np.arrayobj import populate_array


class TableType(types.Array):
    def __init__(self, number: Any, axes: int) -> None:
        super().__init__(number, axes, "C", name=f"table({number}, {axes}d)")


register_model(TableType)(models.ArrayModel)


def make_table(context: Any, builder: Any, kind: Any, start: Any, shape: list[Any]) -> Any:
    strides = [context.get_constant(types.intp, 8)]
    for length in reversed(shape[1:]):
        strides.insert(0, builder.mul(strides[0], length))
    table = context.make_array(kind)(context, builder)
    populate_array(table, builder.bitcast(start, table.data.type), shape, strides, 8, None)
    return table._getvalue()


def _locate(context: Any, builder: Any, signature: Any, values: Any) -> tuple[Any, list[Any]]:
    """The address that an index names, and the lengths of the axes that it leaves."""
    kind, index = signature.args[:2]
    model = context.data_model_manager[kind]
    shape = cgutils.unpack_tuple(builder, model.get(builder, values[0], "shape"))
    parts = [(values[1], index)]
    if isinstance(index, types.BaseTuple):
        parts = list(zip(cgutils.unpack_tuple(builder, values[1], len(index)), index, strict=True))
    offset = context.get_constant(types.intp, 0)
    for axis, length in enumerate(shape):
        offset = builder.mul(offset, length, flags=["nsw"])
        if axis < len(parts):
            at = context.cast(builder, *parts[axis], types.intp)
            if config.BOUNDSCHECK:
                with cgutils.if_unlikely(builder, builder.icmp_unsigned(">=", at, length)):
                    context.call_conv.return_user_exc(builder, IndexError, (builder.function.name,))
            offset = builder.add(offset, at, flags=["nsw"])
    data = model.get(builder, values[0], "data")
    return builder.gep(data, [offset], inbounds=True), shape[len(parts) :]


@lower_builtin(operator.getitem, TableType, types.Integer)
@lower_builtin(operator.getitem, TableType, types.BaseTuple)
def _get(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    address, rest = _locate(context, builder, signature, values)
    if rest:
        return make_table(context, builder, signature.return_type, address, rest)
    return builder.load(address)


@lower_builtin(operator.setitem, TableType, types.Integer, types.Any)
@lower_builtin(operator.setitem, TableType, types.BaseTuple, types.Any)
def _set(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    address, rest = _locate(context, builder, signature, values)
    assert not rest, "a kernel sets one number at a time"
    kind, _, given = signature.args
    builder.store(context.cast(builder, values[2], given, kind.dtype), address)
    return context.get_dummy_value()
