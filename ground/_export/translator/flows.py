"""Which tables reach which locals. That decides each pointer's type, and the lengths it needs."""

from collections.abc import Iterator
from typing import NamedTuple, get_args

import networkx as nx

from ground._export.reader.tree import Expression, Function, Table, statements
from ground._export.translator.specialising import Specialised

Holder = str | tuple[Function, str | int]  # a field; a function's local, or its nth result
Axis = tuple[Holder, int]


class Length(NamedTuple):
    value: int
    axis: str  # its name, if it has just one


class Flow(NamedTuple):
    source: Holder
    skipped: int  # leading axes that were indexed on the way
    target: Holder
    axes: int


def holders(function: Function, table: Expression) -> list[Axis]:
    """Where a table or an item comes from, and how many axes have been indexed since."""
    if table.op == "item":
        more = len(table.args) - 1
        return [(holder, axes + more) for holder, axes in holders(function, table.args[0])]
    if table.op == "select":
        return holders(function, table.args[1]) + holders(function, table.args[2])
    if table.callee:
        return [((table.callee, 0), 0)]
    return [(table.name if table.op == "field" else (function, table.name), 0)]


def declared_axes(entry: Function, name: str) -> list[str]:
    """Those of an entry's array: numbers, axes of the memory, or arguments that give a length."""
    return str(get_args(entry.source.__annotations__[name])[1]).split()


class Flows:
    def __init__(self, code: Specialised) -> None:
        self._code = code
        self.all: list[Flow] = []
        self.mutable: set[Holder] = set()  # written through
        self.in_lanes: set[Holder] = set()  # may be run past by a few numbers
        self._measured: set[Axis] = set()
        for function in code.functions:
            self._read(function)
        graph = nx.DiGraph((flow.source, flow.target) for flow in self.all)
        for marked in (self.mutable, self.in_lanes):
            marked.update(*(nx.ancestors(graph, each) for each in marked if each in graph))
        groups = map(frozenset, nx.weakly_connected_components(graph))
        self._groups = {holder: group for group in groups for holder in group}
        self.lengths: dict[Axis, Length | None] = dict(self._given_lengths())  # None if it varies
        while any([self._spread(flow, axis) for flow in self.all for axis in range(flow.axes)]):  # noqa: C419
            pass

    def group(self, holder: Holder) -> frozenset[Holder]:
        """All that must have the same type of item."""
        return self._groups.get(holder, frozenset([holder]))

    def carried(self, holder: Holder, kind: Table) -> list[int]:
        """The axes whose lengths must go with the pointer."""
        varying = (axis for axis in range(kind.axes) if self.lengths.get((holder, axis)) is None)
        return [axis for axis in varying if axis or (holder, axis) in self._measured]

    def _read(self, function: Function) -> None:
        def flow(value: Expression, target: Holder) -> None:
            if isinstance(value.type, Table):
                sources = holders(function, value)
                self.all += [Flow(*source, target, value.type.axes) for source in sources]

        for statement in statements(function.body):
            for k, target in enumerate(statement.targets):
                callee = statement.values[0].callee
                if target.op == "item":
                    self.mutable.update(holder for holder, _ in holders(function, target))
                elif statement.op == "assign":
                    flow(statement.values[0], (function, target.name))
                elif callee and isinstance(target.type, Table):
                    self.all.append(Flow((callee, k), 0, (function, target.name), target.type.axes))
            for k, value in enumerate(statement.values if statement.op == "return" else ()):
                flow(value, (function, k))
            for part in statement.own_expressions:
                if part.callee:
                    for name, value in zip(part.callee.parameters, part.args, strict=True):
                        flow(value, (part.callee, name))
                elif part.op in ("load", "store"):
                    rows = {holder for holder, _ in holders(function, part.args[0])}
                    self.in_lanes |= rows
                    self.mutable |= rows if part.op == "store" else set()
                elif part.op == "length":
                    axis = int(part.args[1].known or 0)
                    self._measured.update((h, k + axis) for h, k in holders(function, part.args[0]))

    def _given_lengths(self) -> Iterator[tuple[Axis, Length | None]]:
        code = self._code
        named: dict[Holder, list[str]] = {k: list(v.axes) for k, v in code.fields.items()}
        for entry in code.entries:
            tables = (name for name, kind in entry.parameters.items() if isinstance(kind, Table))
            named |= {(entry, name): declared_axes(entry, name) for name in tables}
        for holder, axes in named.items():
            for k, axis in enumerate(axes):
                if axis.isdigit():
                    yield (holder, k), Length(int(axis), "")
                elif isinstance(holder, tuple) and axis in holder[0].parameters:
                    yield (holder, k), None
                else:
                    yield (holder, k), Length(code.lengths[axis], axis)

    def _spread(self, flow: Flow, axis: int) -> bool:
        """Lengths go with a flow, and the need for them against it. Tell whether that was news."""
        source, target = (flow.source, flow.skipped + axis), (flow.target, axis)
        before = len(self._measured), self.lengths.get(target, ...)
        if source in self.lengths:
            new = self.lengths[source]
            old = self.lengths.setdefault(target, new)
            if old != new:
                same = old and new and old.value == new.value
                self.lengths[target] = Length(old.value, "") if old and same else None
        if self.lengths.get(target, ...) is None and (axis or target in self._measured):
            self._measured.add(source)
        return before != (len(self._measured), self.lengths.get(target, ...))
