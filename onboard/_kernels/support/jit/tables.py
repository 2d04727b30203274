"""Tables, as kernels see them: a pointer, and a length for each axis.

Numba's own arrays test each index for wrapping round from the end, which doubles a short loop, and
its dispatcher takes longer than a step, and misses a mask. With NUMBA_BOUNDSCHECK=1, an index
outside a table raises IndexError.
"""

import ctypes
import operator
import sys
from typing import Any

import numpy as np
from llvmlite import binding, ir
from numba import config, types
from numba.core import cgutils
from numba.extending import (
    NativeValue,
    lower_builtin,
    lower_cast,
    make_attribute_wrapper,
    models,
    register_model,
    type_callable,
    unbox,
)

WORD = ir.IntType(64)


class TableType(types.Type):
    """`field` names the arena's table that it is part of, where that is known."""

    def __init__(self, number: Any, axes: int, field: str = "", output: bool = False) -> None:
        self.number, self.axes, self.field, self.output = number, axes, field, output
        super().__init__(f"{'output' if output else field or 'table'}({number}, {axes}d)")

    def anonymous(self) -> "TableType":
        return TableType(self.number, self.axes)

    def unify(self, typing_context: Any, other: Any) -> "TableType | None":
        alike = isinstance(other, TableType) and other.anonymous() == self.anonymous()
        return self.anonymous() if alike else None

    def can_convert_to(self, typing_context: Any, other: Any) -> Any:
        return types.Conversion.safe if other == self.anonymous() else None


@register_model(TableType)
class _Model(models.StructModel):
    def __init__(self, manager: Any, kind: TableType) -> None:
        shape = types.UniTuple(types.int64, kind.axes)
        super().__init__(manager, kind, [("start", types.CPointer(kind.number)), ("shape", shape)])


make_attribute_wrapper(TableType, "shape", "shape")


@lower_cast(TableType, TableType)
def _forget_field(context: Any, builder: Any, given: Any, wanted: Any, table: Any) -> Any:
    return table


def make_table(context: Any, builder: Any, kind: TableType, start: Any, shape: list[Any]) -> Any:
    whole = context.get_value_type(kind)
    table = builder.insert_value(whole(ir.Undefined), builder.bitcast(start, whole.elements[0]), 0)
    for axis, length in enumerate(shape):
        table = builder.insert_value(table, length, [1, axis])
    return table


def tag(access: Any, *path: str) -> Any:
    """Tell LLVM that two accesses overlap only if the path of one starts with that of the other."""
    module = access.module
    parent = module.add_metadata(["arena"])
    for name in filter(None, path):
        parent = module.add_metadata([name, parent, WORD(0)])
    access.set_metadata("tbaa", module.add_metadata([parent, parent, WORD(0)]))
    return access


def _result(table: Any, index: Any) -> Any:
    """A number, or the table that is left, if these can be indexed."""
    parts = list(index) if isinstance(index, types.BaseTuple) else [index]
    whole = all(isinstance(part, types.Integer | types.Boolean) for part in parts)
    if not (isinstance(table, TableType) and whole and len(parts) <= table.axes):
        return None
    left = table.axes - len(parts)
    return TableType(table.number, left, table.field) if left else table.number


def _stored(table: Any, index: Any, value: Any) -> Any:
    number = _result(table, index)
    fits = isinstance(value, types.Integer | types.Boolean) or value == number
    return types.none if number in (types.int64, types.float64) and fits else None


type_callable(operator.getitem)(lambda context: _result)
type_callable(operator.setitem)(lambda context: _stored)
type_callable(len)(lambda context: lambda t: types.int64 if isinstance(t, TableType) else None)


def _locate(context: Any, builder: Any, signature: Any, values: Any) -> tuple[Any, list[Any]]:
    """The address that an index names, and the lengths of the axes that it leaves."""
    kind, index = signature.args[:2]
    shape = [builder.extract_value(values[0], [1, axis]) for axis in range(kind.axes)]
    parts = [(values[1], index)]
    if isinstance(index, types.BaseTuple):
        parts = list(zip(cgutils.unpack_tuple(builder, values[1], len(index)), index, strict=True))
    indices = [context.cast(builder, *part, types.int64) for part in parts]
    for at, length in zip(indices * bool(config.BOUNDSCHECK), shape, strict=False):
        with cgutils.if_unlikely(builder, builder.icmp_unsigned(">=", at, length)):
            where = f"{context.fndesc.modname}.{context.fndesc.qualname}"
            message = f"an index is outside its table in {where}"
            context.call_conv.return_user_exc(builder, IndexError, (message,))
    offset = indices[0]
    for axis in range(1, kind.axes):
        offset = builder.mul(offset, shape[axis], flags=["nsw"])
        if axis < len(indices):
            offset = builder.add(offset, indices[axis], flags=["nsw"])
    start = builder.extract_value(values[0], 0)
    return builder.gep(start, [offset], inbounds=True), shape[len(indices) :]


@lower_builtin(operator.getitem, TableType, types.Any)
def _get(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    kind, (address, rest) = signature.args[0], _locate(context, builder, signature, values)
    if rest:
        return make_table(context, builder, signature.return_type, address, rest)
    return tag(builder.load(address), f"{kind.number}s", kind.field)


@lower_builtin(operator.setitem, TableType, types.Any, types.Any)
def _set(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    kind, _, given = signature.args
    value = context.cast(builder, values[2], given, kind.number)
    address, _ = _locate(context, builder, signature, values)
    tag(builder.store(value, address), f"{kind.number}s", kind.field)
    return context.get_dummy_value()


@lower_builtin(len, TableType)
def _length(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.extract_value(values[0], [1, 0])


# Offsets in PyArrayObject_fields and PyArray_Descr, from NumPy's ndarraytypes.h.
_HEAD, _POINTER = object.__basicsize__, ctypes.sizeof(ctypes.c_void_p)
_CLASS, _DATA, _AXES, _SHAPE, _DTYPE, _FLAGS = (_HEAD + k * _POINTER for k in (-1, 0, 1, 2, 5, 6))
_SCALAR, _BYTE_ORDER = _HEAD, _HEAD + _POINTER + 2
_PLAIN, _WRITABLE = 0x101, 0x400  # NPY_ARRAY_ALIGNED and _C_CONTIGUOUS; NPY_ARRAY_WRITEABLE
_SWAPPED = ord(">" if sys.byteorder == "little" else "<")
for _class in np.ndarray, np.float64, np.int64, np.uint8:
    binding.add_symbol(f"safehop.{_class.__name__}", id(_class))


def symbol(builder: Any, name: str, kind: Any) -> Any:
    """An address by its name, so that the code can be cached."""
    return builder.module.globals.get(name) or ir.GlobalVariable(builder.module, kind, name)


@unbox(TableType)
def unbox_table(kind: TableType, array: Any, unboxing: Any) -> Any:
    """Raise TypeError for all but a plain, contiguous array of this dtype and these axes."""
    builder, byte, integer = unboxing.builder, ir.IntType(8), ir.IntType(32)
    table = cgutils.alloca_once(builder, unboxing.context.get_value_type(kind))
    unfit = cgutils.alloca_once_value(builder, cgutils.true_bit)

    def read(base: Any, offset: int, what: Any = cgutils.voidptr_t) -> Any:
        return builder.load(cgutils.pointer_add(builder, base, offset, what.as_pointer()))

    def is_class(value: Any, name: str) -> Any:
        return builder.icmp_unsigned("==", value, symbol(builder, f"safehop.{name}", byte))

    with builder.if_then(is_class(read(array, _CLASS), "ndarray"), likely=True):
        dtype, wanted = read(array, _DTYPE), integer(_PLAIN | _WRITABLE * kind.output)
        fits = is_class(read(dtype, _SCALAR), str(kind.number))
        for comparison in (
            ("==", builder.and_(read(array, _FLAGS, integer), wanted), wanted),
            ("==", read(array, _AXES, integer), integer(kind.axes)),
            ("!=", read(dtype, _BYTE_ORDER, byte), byte(_SWAPPED)),
        ):
            fits = builder.and_(fits, builder.icmp_unsigned(*comparison))
        with builder.if_then(fits, likely=True):
            shape = [read(read(array, _SHAPE), 8 * axis, WORD) for axis in range(kind.axes)]
            made = make_table(unboxing.context, builder, kind, read(array, _DATA), shape)
            builder.store(made, table)
            builder.store(cgutils.false_bit, unfit)
    with builder.if_then(builder.load(unfit), likely=False):
        unboxing.pyapi.err_set_string("PyExc_TypeError", f"a kernel needs a plain {kind}")
    return NativeValue(builder.load(table), is_error=builder.load(unfit))
