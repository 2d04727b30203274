"""Python objects that a kernel checks for itself, by NumPy's C layout of an array.

Numba's dispatch takes several times as long as a step, and misses a mask or a foreign byte order.
"""

import ctypes
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import NativeValue, intrinsic, models, register_model, unbox

from onboard._kernels.support.table import TableType, make_table

_PLAIN = 0x501  # NPY_ARRAY_WRITEABLE, NPY_ARRAY_ALIGNED and NPY_ARRAY_C_CONTIGUOUS
_POINTER, _INT = cgutils.voidptr_t, ir.IntType(32)
_BEFORE_TYPE = object.__basicsize__ - ctypes.sizeof(ctypes.c_void_p)
_LAYOUT = {  # PyArrayObject_fields, in ndarraytypes.h
    "head": ir.ArrayType(ir.IntType(8), _BEFORE_TYPE),
    "type": _POINTER,
    "data": _POINTER,
    "nd": _INT,
    "dimensions": cgutils.intp_t.as_pointer(),
    "strides": _POINTER,
    "base": _POINTER,
    "descr": _POINTER,
    "flags": _INT,
}


class _ObjectType(types.Type):
    pass


OBJECT = _ObjectType("any_object")
register_model(_ObjectType)(models.OpaqueModel)


@unbox(_ObjectType)
def _borrow(kind: Any, value: Any, unboxing: Any) -> Any:
    return NativeValue(value)


def _read(builder: Any, array: Any, name: str) -> Any:
    fields = builder.bitcast(array, ir.LiteralStructType(_LAYOUT.values()).as_pointer())
    return builder.load(cgutils.gep_inbounds(builder, fields, 0, list(_LAYOUT).index(name)))


@intrinsic
def is_vector_like(_: Any, value: Any, model: Any) -> Any:
    """Tell whether any object is a plain, writable vector with the class and dtype of an array."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        def same(name: str) -> Any:
            return builder.icmp_unsigned("==", *(_read(builder, each, name) for each in values))

        answer = cgutils.alloca_once_value(builder, cgutils.false_bit)
        with builder.if_then(same("type"), likely=True):  # only then are the other fields there
            flags = builder.and_(_read(builder, values[0], "flags"), _INT(_PLAIN))
            plain = builder.icmp_unsigned("==", flags, _INT(_PLAIN))
            builder.store(builder.and_(builder.and_(same("descr"), same("nd")), plain), answer)
        return builder.load(answer)

    return types.boolean(OBJECT, OBJECT), lower


@intrinsic
def numbers(_: Any, vector: Any) -> Any:
    """The numbers in what is known to be a plain float64 vector."""
    kind = TableType(types.float64, 1)

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        length = builder.load(_read(builder, values[0], "dimensions"))
        return make_table(context, builder, kind, _read(builder, values[0], "data"), [length])

    return kind(OBJECT), lower
