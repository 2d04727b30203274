"""The memory in C: the state's members, the constant tables, and what the state starts as."""

import itertools
import textwrap
import zlib
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ground._export.translator import text
from ground._export.translator.names import member
from ground._export.translator.seal import CONTROL, MEMBERS, Side
from ground._export.translator.sources import field_remark
from ground._export.translator.storage import BYTES, Part
from ground._export.translator.text import INDENT
from ground._export.translator.translation import Translation


class Start(NamedTuple):
    """A member of the state starts as `image`, if it has one, and after that as `rest`."""

    name: str  # after those of the structs that it is in
    item: str
    is_table: bool
    image: Part | None
    rest: str


class Tables:
    def __init__(self, translation: Translation) -> None:
        self._translation = translation
        state = translation.storage.parts(fixed=False)
        sides = {side: [p for p in state if translation.owners[p.name] == side] for side in Side}
        self.loose = sides[CONTROL]  # the state's own members, which its structs follow
        self.structs = {name: sides[side] for side, name in MEMBERS.items() if sides[side]}
        self.starts = [_start(part, "") for part in self.loose]
        self.starts += [
            _start(p, f"{name}.") for name, parts in self.structs.items() for p in parts
        ]
        images = [start.image for start in self.starts if start.image]
        images.sort(key=lambda part: -BYTES[part.item])
        self.fixed = translation.storage.parts(fixed=True) + images
        inner = [(name, _record(parts)) for name, parts in self.structs.items()]
        self.state = _record([Part("ready", "int32_t", np.zeros(())), *self.loose], *inner)
        self.state_bytes, self.fixed_bytes = self.state.itemsize, _record(self.fixed).itemsize

    def checksum(self) -> int:
        """CRC-32 of every constant item, as a little-endian double or 32-bit integer."""
        kinds = ("<f8" if part.item == "double" else "<i4" for part in self.fixed)
        items = (
            _plain(part.values).astype(kind) for part, kind in zip(self.fixed, kinds, strict=True)
        )
        return zlib.crc32(b"".join(each.tobytes() for each in items))

    def members(self, parts: list[Part]) -> Iterator[str]:
        code = self._translation.code
        for part in parts:
            line, remark = f"{INDENT}{part.declaration(member(part.name))};", ""
            if part.name in code.fields:
                axes = " x ".join(code.fields[part.name].axes)
                remark = ": ".join(filter(None, [axes, field_remark(code.schema, part.name)]))
            yield from _remarked(line, remark)

    def initialisers(self) -> Iterator[str]:
        for part in self.fixed:
            yield f"{INDENT}.{member(part.name)} = {{"
            yield from _rows(part.values, 2 * INDENT)
            yield INDENT + "},"

    def row_finders(self) -> Iterator[str]:
        """For each table with constant rows, a function to read a row and one to write it."""
        translation = self._translation
        for name, reader in translation.readers.items():
            state = translation.struct(translation.owners[name])
            stored, head, table = (
                translation.storage.fields[name],
                translation.head(name),
                member(name),
            )
            assert stored.changing
            item, spare = stored.changing.item, len(stored.changing.values) - 1
            result = f"const {item} *" if stored.changing.values.ndim > 1 else f"{item} "
            lines = f"""\
                static INLINE {result}{reader}(const {state} *m, int i)
                {{
                    return i < {head} ? BANK.{table}[i] : m->{table}[i - {head}];
                }}

                static INLINE int {translation.writers[name]}({state} *m, int i)
                {{
                    if (i >= {head}) {{
                        return i - {head};
                    }}
                    memcpy(&m->{table}[{spare}], &BANK.{table}[i], sizeof BANK.{table}[i]);
                    return {spare};
                }}
                """
            yield from (
                part for line in textwrap.dedent(lines).split("\n") for part in text.fold(line)
            )

    def macros(self) -> Iterator[str]:
        """Call this last: it gives those that the rest has used."""
        macros = sorted(
            self._translation.names.macros.items(), key=lambda item: (item[1][1], item[0])
        )
        for section, group in itertools.groupby(macros, key=lambda item: item[1][1]):
            yield from ("", *text.comment(section))
            for name, (value, _, remark) in group:
                spelt = text.number(value)
                yield from _remarked(
                    f"#define {name} {f'({spelt})' if spelt[0] == '-' else spelt}", remark
                )


def _remarked(line: str, remark: str) -> list[str]:
    if len(line) + len(remark) + 8 > text.WIDTH:
        return [*text.comment(remark, INDENT * line.startswith(INDENT)), line]
    return ["  ".join([line, *text.comment(remark)])]


def _plain(values: NDArray[Any]) -> NDArray[Any]:
    """NaN has many spellings in bits, which differ between processors. All count as zero."""
    return np.where(np.isnan(values), 0, values)


def _record(parts: list[Part], *more: tuple[str, np.dtype[Any]]) -> np.dtype[Any]:
    """The layout of a struct, where every type is aligned to its size."""
    return np.dtype([*(part.layout for part in parts), *more], align=True)


def _start(part: Part, within: str) -> Start:
    items = part.values.ravel()
    bits = items.astype(np.float64).view(np.int64)
    differing = np.flatnonzero(bits != bits[-1])
    image = (
        Part(f"first_{part.name}", part.item, items[: differing[-1] + 1])
        if len(differing)
        else None
    )
    rest = text.number(items[-1].item())
    return Start(within + member(part.name), part.item, part.values.ndim > 0, image, rest)


def _rows(values: NDArray[Any], indent: str) -> list[str]:
    if values.ndim == 1:
        return text.listed(map(text.number, values.tolist()), indent)
    if values.ndim == 2:
        rows = ["{" + ", ".join(map(text.number, row)) + "}" for row in values.tolist()]
        if max(map(len, rows)) + len(indent) < text.WIDTH:
            return text.listed(rows, indent)
    blocks = ([indent + "{", *_rows(row, indent + INDENT), indent + "},"] for row in values)
    return [line for block in blocks for line in block]
