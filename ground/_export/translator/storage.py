"""Where each field lies in C: in the constant tables, in the state, or partly in each."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ground._export.reader.tree import FLOAT, Kind, expressions
from ground._export.translator.flows import Flows, Holder, holders
from ground._export.translator.ranges import Ranges
from ground._export.translator.specialising import Specialised
from onboard._kernels.support.lanes import LANES

BYTES = {"double": 8, "int32_t": 4, "int": 4, "int16_t": 2, "int8_t": 1}


@dataclass(frozen=True)
class Part:
    """One C array, or one number."""

    name: str
    item: str  # its C type
    values: NDArray[Any]  # in the shape in which it is declared

    @property
    def size(self) -> int:
        return BYTES[self.item] * self.values.size

    @property
    def layout(self) -> tuple[str, str, tuple[int, ...]]:
        """As a field of a NumPy record."""
        kind = "f" if self.item == "double" else "i"
        return self.name, f"{kind}{BYTES[self.item]}", self.values.shape

    def declaration(self, name: str = "") -> str:
        return f"{self.item} {name or self.name}" + "".join(f"[{n}]" for n in self.values.shape)


@dataclass(frozen=True)
class Stored:
    fixed: Part | None
    changing: Part | None
    flat: bool  # one C axis, since a pointer to it may run from row to row

    @property
    def head(self) -> int:
        """The rows that are constant, if the table has both parts."""
        return len(self.fixed.values) if self.fixed and self.changing else 0


class Storage:
    def __init__(
        self, code: Specialised, flows: Flows, ranges: Ranges, heads: Mapping[str, int]
    ) -> None:
        """`heads` says of some tables that the kernels never change their first so many rows."""
        self._code, self._flows, self._ranges = code, flows, ranges
        measured_only = code.used - self._accessed()
        self.fields = {
            name: self._place(name, heads.get(name, 0))
            for name in code.fields
            if name in code.used - measured_only and name not in code.constants
        }

    def parts(self, fixed: bool) -> list[Part]:
        """Small ones first, where short offsets reach them, but with no gaps for alignment."""
        found = (each.fixed if fixed else each.changing for each in self.fields.values())
        parts = [part for part in found if part]
        return sorted(parts, key=lambda p: (p.size > 128, p.size > 4096, -BYTES[p.item]))

    def item_type(self, holder: Holder, number: Kind) -> str:
        if number == FLOAT:
            return "double"
        if any(
            isinstance(h, tuple) and h[0] in self._code.entries for h in self._flows.group(holder)
        ):
            return "int"
        low, high = self._ranges.held(holder)
        fitting = (bits for bits in (8, 16) if -(2 ** (bits - 1)) <= low and high < 2 ** (bits - 1))
        return f"int{next(fitting, 32)}_t"

    def _accessed(self) -> set[str]:
        found = {flow.source for flow in self._flows.all} | self._flows.in_lanes
        for function in self._code.functions:
            for part in expressions(function.body):
                if part.op == "item":
                    found.update(holder for holder, _ in holders(function, part))
        numbers = {name for name, field in self._code.fields.items() if not field.axes}
        return numbers | {holder for holder in found if isinstance(holder, str)}

    def _place(self, name: str, head: int) -> Stored:
        field, values = self._code.fields[name], np.asarray(self._code.values[name])
        if not field.axes:
            return Stored(None, Part(name, "int" if field.integer else "double", values), False)
        item = self.item_type(name, Kind.INT if field.integer else FLOAT)
        leaving = [flow for flow in self._flows.all if flow.source == name]
        in_lanes = name in self._flows.in_lanes
        flat = in_lanes or not values.size or any(flow.axes > 1 for flow in leaving)
        if flat:
            spare = max((LANES - 1) * in_lanes, 1 - values.size)  # C has no empty arrays
            values = np.pad(values.ravel(), (0, spare))
        if name not in self._code.written:
            return Stored(Part(name, item, values), None, flat)
        if 1 < head < len(values) and all(flow.skipped for flow in leaving) and not flat:
            rest = np.concatenate([values[head:], values[-1:]])  # with a spare row
            return Stored(Part(name, item, values[:head]), Part(name, item, rest), flat)
        return Stored(None, Part(name, item, values), flat)
