"""Named tables in one block of bytes, read the same way from Python and from kernels.

All tables live in one byte array that starts with their offsets and shapes, so a kernel receives a
single pointer. `m.name` gives a table or a number on both sides.
"""

import typing
import zlib
from typing import Annotated, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from onboard._kernels.support.lanes import LANES

Bytes = NDArray[np.uint8]
Integers = NDArray[np.int64]
Matrix = Annotated[NDArray[np.float64], "rows columns"]  # an argument with no such note is a vector
_GATE = object()
Gate = Annotated[int, "", _GATE]  # fixed at load, so code that it rules out is not exported
_LINE = 64  # bytes in a cache line


class Field(NamedTuple):
    word: int  # its place in the header: a number, or a table's offset and then its shape
    integer: bool
    axes: tuple[str, ...]  # none for a number
    notes: tuple[object, ...]  # what else its annotation holds


class TableKind(NamedTuple):
    integer: bool
    axes: int


def hint_kind(hint: Any) -> Any:
    """What an annotation asks for: Arena, a TableKind, a type of number or a tuple, or None."""
    parts = typing.get_args(hint)
    if typing.get_origin(hint) is tuple:
        return parts
    if not parts:  # any other class is a part of the arena
        return hint if hint in (bool, int, float, None) else Arena
    table, axes = parts[:2] if typing.get_origin(hint) is Annotated else (hint, "one")
    return TableKind(table == Integers, len(axes.split()))


def _lay_out(schema: type) -> dict[str, Field]:
    fields, word = {}, 0
    for name, hint in typing.get_type_hints(schema, include_extras=True).items():
        if name.startswith("_"):
            continue
        kind, axes, *notes = typing.get_args(hint) or (hint, "")
        fields[name] = Field(word, kind in (int, Integers), tuple(axes.split()), tuple(notes))
        word += 1 + len(fields[name].axes)
    return fields


class Arena:
    """Subclasses annotate their fields: `int`, `float`, or a table with the names of its axes."""

    _fields: dict[str, Field]
    _stamp: int  # names the layout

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
        cls._stamp = zlib.crc32(repr([(k, f[:3]) for k, f in cls._fields.items()]).encode())
        for name, field in cls._fields.items():
            if not field.axes:
                setattr(cls, name, _number(field))

    @classmethod
    def header_bytes(cls) -> int:
        return 8 * sum(1 + len(field.axes) for field in cls._fields.values())

    def __getstate__(self) -> tuple[Bytes, int]:
        return self.bytes, self._stamp

    def __setstate__(self, state: tuple[Bytes, int]) -> None:
        """Take a copy: the bytes given may be read-only, or those of an arena in use."""
        if state[1:] != (self._stamp,):
            raise ValueError(
                "this was pickled by another release of safehop; make it from its bank"
            )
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


def _number(field: Field) -> property:
    def get(arena: Arena) -> Any:
        return arena._words[field.integer].item(field.word)

    def put(arena: Arena, value: float) -> None:
        arena._words[field.integer][field.word] = value

    return property(get, put)


def fields(schema: type[Arena]) -> dict[str, Field]:
    return schema._fields


def stamp(schema: type[Arena]) -> int:
    return schema._stamp


def gates(arena: Arena) -> dict[str, int]:
    return {
        name: getattr(arena, name) for name, field in arena._fields.items() if _GATE in field.notes
    }
