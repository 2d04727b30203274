"""The seal round the core: whose each field and function is, and what each may touch."""

import enum
import functools
import inspect
from collections.abc import Iterator

from ground._export.reader.tree import MEMORY, Function, Statement, SubsetError, statements
from ground._export.translator.sources import refusal
from onboard._kernels.support.pieces import DOORS, QUERIES


class Side(enum.IntEnum):
    """Each may use only itself and those before it."""

    CORE = 0
    SEARCH = 1
    CONTROL = 2  # and whatever is in no part


CORE, SEARCH, CONTROL = Side
MEMBERS = {CORE: "core", SEARCH: "workspace"}  # of the state in C, and their types after the prefix
_PARTS = {"geometry": CORE, "core": CORE, "search": SEARCH}


def _side(module: str) -> Side:
    return _PARTS.get(module.removeprefix("onboard._kernels.").partition(".")[0], CONTROL)


def side_of(function: Function) -> Side:
    return _side(function.source.__module__)


@functools.cache
def owners(schema: type) -> dict[str, Side]:
    """A field belongs to the side whose class declares it."""
    classes = schema.__mro__
    return {name: _side(c.__module__) for c in classes for name in inspect.get_annotations(c)}


def owned(roots: set[str], side: Side, schema: type) -> list[str]:
    """The fields among these roots that belong to a side."""
    return sorted(r[1:] for r in roots if r[0] == "." and owners(schema)[r[1:]] == side)


def mark_of(function: Function) -> str:
    return "door" if function.source in DOORS else "query" if function.source in QUERIES else ""


def takes_memory(function: Function) -> bool:
    return MEMORY in function.parameters.values()


def own_writes(function: Function, statement: Statement) -> set[str]:
    """The roots that a statement stores into, or gives to a callee that does."""
    roots = [function.roots(target) for target in statement.targets if target.op != "variable"]
    for part in statement.own_expressions:
        if part.callee:
            roots.append(function.passed(part, part.callee.changes & part.callee.parameters.keys()))
        else:
            roots.append(function.effects(part))
    return set().union(*roots)


def breaches(function: Function, schema: type) -> Iterator[SubsetError]:
    for statement in statements(function.body):
        for why in _faults(function, statement, schema):
            yield refusal(function, statement.line, why)


def _faults(function: Function, statement: Statement, schema: type) -> Iterator[str]:
    side = side_of(function)
    if side != CORE:
        for name in owned(own_writes(function, statement), CORE, schema):
            yield f"{name} is written from outside the core"
    for part in statement.own_expressions:
        if part.op == "field" and owners(schema)[part.name] > side:
            yield f"{part.name} belongs to a later part"
        if part.callee and takes_memory(part.callee):
            name, other = part.callee.source.__name__, side_of(part.callee)
            if other > side:
                yield f"{name} belongs to a later part"
            elif (side, other) == (SEARCH, CORE) and not mark_of(part.callee):
                changed = ", ".join(owned(part.callee.changes, CORE, schema))
                if changed:
                    yield f"{name} is no door or query, but writes {changed}"
