"""Named tables in one block of bytes, read the same way from Python and from Numba.

Each array argument of a kernel costs dispatch time and reference counting. So all tables live in
one byte array that starts with their offsets and shapes, and a kernel receives a single pointer.
`m.name` gives a table or a number on both sides.
"""

import typing
from collections.abc import Callable
from typing import Annotated, Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    infer_getattr,
    intrinsic,
    lower_getattr_generic,
    lower_setattr_generic,
    models,
    register_model,
)
from numpy.typing import NDArray

from onboard._kernels.support.lanes import LANES
from onboard._kernels.support.table import TableType, make_table

Bytes = NDArray[np.uint8]
Integers = NDArray[np.int64]
Gate = Annotated[int, ""]  # fixed at load, so code that it rules out need not be compiled
_LINE = 64  # bytes in a cache line
_WORD = ir.IntType(64)


class _Field(NamedTuple):
    word: int  # its place in the header: a number, or a table's offset and then its shape
    integer: bool
    axes: tuple[str, ...]  # none for a number


def _lay_out(schema: type) -> dict[str, _Field]:
    fields, word = {}, 0
    for name, hint in typing.get_type_hints(schema, include_extras=True).items():
        if name.startswith("_"):
            continue
        kind, axes = typing.get_args(hint) or (hint, "")
        fields[name] = _Field(word, kind in (int, Integers), tuple(axes.split()))
        word += 1 + len(fields[name].axes)
    return fields


class Arena:
    """Subclasses annotate their fields: `int`, `float`, or a table with the names of its axes."""

    _fields: dict[str, _Field]

    def __init__(self, sizes: dict[str, int], **values: Any) -> None:
        """Reserve every table, then copy `values` in. An axis missing from `sizes` is empty."""
        fields = self._fields
        header = np.zeros(self.header_bytes() // 8, np.int64)
        end = header.nbytes
        for field in fields.values():
            if field.axes:
                shape = [sizes.get(axis, 0) for axis in field.axes]
                start = -(-end // _LINE) * _LINE
                header[field.word : field.word + 1 + len(shape)] = start, *shape
                end = start + 8 * (int(np.prod(shape)) + LANES - 1)
        self._reserve(end, header.view(np.uint8))
        for name, value in values.items():
            if fields[name].axes:
                getattr(self, name)[tuple(map(slice, np.shape(value)))] = value
            else:
                setattr(self, name, value)

    def __init_subclass__(cls) -> None:
        cls._fields = _lay_out(cls)
        for name, field in cls._fields.items():
            if not field.axes:
                setattr(cls, name, _number(field))

    @classmethod
    def header_bytes(cls) -> int:
        return 8 * sum(1 + len(field.axes) for field in cls._fields.values())

    def __getstate__(self) -> tuple[Bytes]:
        return (self.bytes,)

    def __setstate__(self, state: tuple[Bytes]) -> None:
        """Take a copy: the bytes given may be read-only, or those of an arena in use."""
        self._reserve(len(state[0]), state[0])

    def _reserve(self, length: int, first: Bytes) -> None:
        block = np.empty(length + _LINE, np.uint8)
        block.fill(0)  # touch every page now, not in flight
        self.bytes = block = block[-block.ctypes.data % _LINE :][:length]
        block[: len(first)] = first
        self._words = {True: block.view(np.int64), False: block.view(np.float64)}
        for name, field in self._fields.items():
            if field.axes:
                start, *shape = self._words[True][field.word : field.word + 1 + len(field.axes)]
                table = self._words[field.integer][start // 8 :][: np.prod(shape)]
                setattr(self, name, table.reshape(shape))


def _number(field: _Field) -> property:
    def get(arena: Arena) -> Any:
        return arena._words[field.integer].item(field.word)

    def put(arena: Arena, value: float) -> None:
        arena._words[field.integer][field.word] = value

    return property(get, put)


class _ArenaType(types.Type):
    """A pointer to an arena. Numbers and axes named in `known` are compile-time constants."""

    def __init__(self, schema: type[Arena], known: tuple[tuple[str, int], ...]) -> None:
        self.schema, self.known = schema, dict(known)
        super().__init__("_".join([schema.__name__, *(f"{k}{v}" for k, v in known)]))

    def field_type(self, name: str) -> Any:
        field = self.schema._fields[name]
        number = types.int64 if field.integer else types.float64
        return TableType(number, len(field.axes)) if field.axes else number


register_model(_ArenaType)(models.OpaqueModel)


def opener(schema: type[Arena], **known: int) -> Callable[[Bytes], Any]:
    """Return the function by which a kernel turns an arena's bytes into the arena."""
    arena_type = _ArenaType(schema, tuple(known.items()))

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        return builder.bitcast(data, context.get_value_type(arena_type))

    @intrinsic
    def open_arena(typing_context: Any, block: Any) -> Any:
        plain = isinstance(block, types.Array) and block.layout == "C"
        return (arena_type(block), lower) if plain else None

    return open_arena


@infer_getattr
class _Attributes(AttributeTemplate):
    key = _ArenaType

    def generic_resolve(self, arena: _ArenaType, name: str) -> Any:
        return arena.field_type(name) if name in arena.schema._fields else None


def _address(builder: Any, base: Any, word: int, number: Any) -> Any:
    words = builder.bitcast(base, _WORD.as_pointer())
    return builder.bitcast(builder.gep(words, [_WORD(word)]), number.as_pointer())


def _layout_word(builder: Any, base: Any, word: int) -> Any:
    """Load an offset or a length. These never change, so loops need not load them again."""
    value = builder.load(_address(builder, base, word, _WORD))
    value.set_metadata("invariant.load", builder.module.add_metadata([]))
    value.set_metadata("range", builder.module.add_metadata([_WORD(0), _WORD(2**40)]))
    return value


@lower_getattr_generic(_ArenaType)
def _get(context: Any, builder: Any, arena: _ArenaType, base: Any, name: str) -> Any:
    field, kind = arena.schema._fields[name], arena.field_type(name)
    if not field.axes:
        if name in arena.known:
            return _WORD(arena.known[name])
        return builder.load(_address(builder, base, field.word, context.get_value_type(kind)))
    shape = [
        _WORD(arena.known[axis]) if axis in arena.known else _layout_word(builder, base, word)
        for word, axis in enumerate(field.axes, start=field.word + 1)
    ]
    start = builder.gep(base, [_layout_word(builder, base, field.word)])
    return make_table(context, builder, kind, start, shape)


@lower_setattr_generic(_ArenaType)
def _set(context: Any, builder: Any, signature: Any, arguments: Any, name: str) -> None:
    (arena, given), (base, value) = signature.args, arguments
    value = context.cast(builder, value, given, arena.field_type(name))
    builder.store(value, _address(builder, base, arena.schema._fields[name].word, value.type))
