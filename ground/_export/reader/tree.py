"""The typed tree of a kernel: what is left of its Python once every convenience is spelt out.

Operands have the type that their operator needs, a test is Boolean, tuples are gone, and code that
a constant rules out is gone too. Operands are evaluated from left to right, and an assignment's
value before its target.
"""

import enum
import functools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from types import FunctionType
from typing import NamedTuple


class SubsetError(Exception):
    """A kernel is outside the subset of Python that can be compiled. It names file and line."""


class Kind(enum.IntEnum):
    """The first three are numbers, and each widens to the next."""

    BOOL = 0
    INT = 1
    FLOAT = 2
    LANES = 3
    MEMORY = 4
    NOTHING = 5


class Table(NamedTuple):
    number: Kind
    axes: int


Type = Kind | Table
BOOL, INT, FLOAT, LANES, MEMORY, NOTHING = Kind
NUMBERS = (BOOL, INT, FLOAT)
COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")


@dataclass(frozen=True)
class Expression:
    """`op` is Python's symbol, the name of a built-in or of a function of lanes, or one of:

    constant   `known`, with the `name` that it has in the source, if any
    variable   the local `name`
    field      the number or table `name` of the arena `args[0]`
    item       a number or a row of the table `args[0]`, at the indices that follow
    length     of the table `args[0]`, along the axis `args[1]`
    cast       `args[0]` as this type
    select     `args[1] if args[0] else args[2]`
    call       `callee(*args)`
    """

    op: str
    type: Type
    args: tuple["Expression", ...] = ()
    name: str = ""
    known: float | None = None  # its value, if that is fixed and it has no effect
    callee: "Function | None" = None

    def walk(self) -> list["Expression"]:
        """This and every part of it."""
        parts = [self]
        for part in parts:
            parts += part.args
        return parts

    @property
    def writes(self) -> bool:
        """Whether evaluating it may change a table or a field."""
        own = self.op == "store" or bool(self.callee and self.callee.changes)
        return own or any(arg.writes for arg in self.args)


@dataclass
class Statement:
    """`op` is one of:

    assign     `targets[0] = values[0]`
    unpack     the variables `targets` take the results of the call `values[0]`
    evaluate   `values[0]`, for its effect
    if         `body` if `values[0]`, else `otherwise`
    for        `targets[0]` in `range(*values)`; only `body` reads it, and nothing assigns it
    while      `values[0]`
    return     `values`
    break, continue
    """

    op: str
    line: int
    targets: Sequence[Expression] = ()
    values: Sequence[Expression] = ()
    body: list["Statement"] = field(default_factory=list)
    otherwise: list["Statement"] = field(default_factory=list)

    @functools.cached_property
    def own_expressions(self) -> list[Expression]:
        """Every part of its targets and values, but not of the statements inside it."""
        return [part for each in (*self.targets, *self.values) for part in each.walk()]


def statements(body: Sequence[Statement]) -> Iterator[Statement]:
    for statement in body:
        yield statement
        yield from statements(statement.body)
        yield from statements(statement.otherwise)


def expressions(body: Sequence[Statement]) -> Iterator[Expression]:
    for statement in statements(body):
        yield from statement.own_expressions


@dataclass(eq=False)
class Function:
    """A piece, for one set of argument types."""

    source: FunctionType
    inlined: bool
    parameters: dict[str, Type]
    variables: dict[str, Type]  # the parameters too
    results: tuple[Type, ...]
    body: list[Statement]
    consulted: set[str]  # it is the same for any constants that agree on these fields and axes

    def __post_init__(self) -> None:
        parts = list(expressions(self.body))
        self.callees = list(dict.fromkeys(part.callee for part in parts if part.callee))
        self.sources: dict[str, set[str]] = {  # of each table that a local may hold
            name: {name} & self.parameters.keys()
            for name, kind in self.variables.items()
            if isinstance(kind, Table)
        }
        assigning = [each for each in statements(self.body) if each.op in ("assign", "unpack")]
        for _ in self.sources:
            for each in assigning:
                for target in each.targets:
                    if isinstance(target.type, Table):
                        self.sources[target.name] |= self.roots(each.values[0])
        places = [t for each in assigning for t in each.targets if t.op != "variable"]
        self.changes: set[str] = set().union(*map(self.roots, places), *map(self.effects, parts))
        returned = (v for each in statements(self.body) if each.op == "return" for v in each.values)
        tables = [value for value in returned if isinstance(value.type, Table)]
        self.returns: set[str] = set().union(*map(self.roots, tables))

    def roots(self, place: Expression) -> set[str]:
        """Where a place or a table may lie: in the arena's field ".name", or in a parameter."""
        if place.op == "field":
            return {"." + place.name}
        if place.op == "variable":
            return self.sources.get(place.name, set())
        if place.callee:
            return self.passed(place, place.callee.returns)
        sides = place.args[1:] if place.op == "select" else place.args[:1]
        return set().union(*map(self.roots, sides))

    def passed(self, call: Expression, roots: set[str]) -> set[str]:
        """What these roots of a callee stand for here."""
        assert call.callee
        given = dict(zip(call.callee.parameters, call.args, strict=True))
        return set().union(*(self.roots(given[r]) if r in given else {r} for r in roots))

    def effects(self, part: Expression) -> set[str]:
        """The roots that an operation may change, those of its operands aside."""
        if part.callee:
            return self.passed(part, part.callee.changes)
        return self.roots(part.args[0]) if part.op == "store" else set()

    def reach(self, only_inlined: bool = False) -> list["Function"]:
        """This and all that it calls, each after its callees."""
        found: dict[Function, None] = {}

        def visit(function: Function) -> None:
            for callee in function.callees:
                if callee not in found and (callee.inlined or not only_inlined):
                    visit(callee)
            found[function] = None

        visit(self)
        return list(found)
