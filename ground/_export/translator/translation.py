"""All that is known of the kernels before any C is written."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from ground._export.reader.tree import Function
from ground._export.translator.flows import Flows, Length
from ground._export.translator.names import Names
from ground._export.translator.ranges import Ranges
from ground._export.translator.seal import MEMBERS, Side, breaches, owned, owners, side_of
from ground._export.translator.sources import field_remark
from ground._export.translator.specialising import Specialised
from ground._export.translator.storage import Storage


class Translation:
    def __init__(
        self,
        schema: type,
        values: Mapping[str, Any],
        entries: Sequence[Callable[..., Any]],
        prefix: str,
        heads: Mapping[str, int],
    ) -> None:
        self.prefix, self.code = prefix, Specialised(schema, values, entries)
        for function in self.code.functions:
            for breach in breaches(function, schema):
                raise breach
        self.owners, self.flows = owners(schema), Flows(self.code)
        self.ranges = Ranges(self.code, self.flows)
        self.storage = Storage(self.code, self.flows, self.ranges, heads)
        self.names = Names(self.code, prefix)
        split = [name for name, stored in self.storage.fields.items() if stored.head]
        self.writers = {name: self.names.unique(f"{name}_row") for name in split}
        self.readers = {name: self.names.unique(f"{name}_of") for name in split}
        self._lending: set[Function] = set()  # these, or their callees, return a table to write in
        for function in self.code.functions:  # callees first
            results = {(function, k) for k in range(len(function.results))}
            if results & self.flows.mutable or self._lending.intersection(function.callees):
                self._lending.add(function)

    def struct(self, side: Side) -> str:
        """The C type that a side's functions take. Control's is the whole state."""
        return f"{self.prefix}_{MEMBERS[side]}" if side in MEMBERS else self.prefix

    def changes_struct(self, function: Function) -> bool:
        side = side_of(function)
        held = [side] if side in MEMBERS else Side
        written = any(owned(function.changes, each, self.code.schema) for each in held)
        return written or function in self._lending

    def number(self, name: str) -> str:
        """The macro for a field that never changes."""
        remark = field_remark(self.code.schema, name)
        return self.names.macro(f"bank_{name}", self.code.constants[name], "the bank", remark)

    def length(self, length: Length) -> str:
        if self.code.constants.get(length.axis) == length.value:
            return self.number(length.axis)
        if length.axis:
            return self.names.macro(f"length_{length.axis}", length.value, "the tables' axes")
        return str(length.value)

    def head(self, name: str) -> str:
        section = "the rows of a table that are constant"
        return self.names.macro(f"fixed_{name}", self.storage.fields[name].head, section)
