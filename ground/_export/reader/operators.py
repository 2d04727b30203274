"""Building expressions: the type of each operator, and its value where the operands are known."""

import contextlib
import operator
from collections.abc import Callable
from typing import Any

from ground._export.reader.tree import (
    BOOL,
    COMPARISONS,
    FLOAT,
    INT,
    LANES,
    NUMBERS,
    Expression,
    Kind,
    Table,
    Type,
)

_FOLDS: dict[str, Callable[..., Any]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "//": operator.floordiv,
    "%": operator.mod,
    "<<": operator.lshift,
    ">>": operator.rshift,
    "&": operator.and_,
    "|": operator.or_,
    "^": operator.xor,
    "not": operator.not_,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
    "neg": operator.neg,
    "min": min,
    "max": max,
}
_PYTHON = {BOOL: bool, INT: int, FLOAT: float}


class Refusal(Exception):
    """Why some code is outside the subset. The reader adds where it is."""


def describe(kind: Type) -> str:
    if isinstance(kind, Table):
        return f"a table of {kind.number.name.lower()}s with {kind.axes} axes"
    return kind.name.lower()


def constant(value: object, name: str = "") -> Expression:
    for kind, python in _PYTHON.items():
        if isinstance(value, python):
            return Expression("constant", kind, name=name, known=python(value))
    raise Refusal(f"{name or value!r} is not a bool, an int or a float")


def apply(op: str, kind: Type, *args: Expression) -> Expression:
    known = None
    if op in _FOLDS and all(arg.known is not None for arg in args):
        with contextlib.suppress(ZeroDivisionError):
            known = _FOLDS[op](*(arg.known for arg in args))
    return Expression(op, kind, args, known=known)


def common(*kinds: Type) -> Type:
    """The type that all of these widen to."""
    if all(kind in NUMBERS for kind in kinds):
        return max(kind for kind in kinds if isinstance(kind, Kind))
    if len(set(kinds)) > 1:
        raise Refusal(f"it mixes {' and '.join(map(describe, dict.fromkeys(kinds)))}")
    return kinds[0]


def cast(value: Expression, kind: Kind) -> Expression:
    """What bool(), int() or float() gives."""
    if value.type == kind:
        return value
    if value.type not in NUMBERS:
        raise Refusal(f"it needs a number, not {describe(value.type)}")
    known = None
    if value.known is not None and (value.type, kind) != (FLOAT, INT):
        known = _PYTHON[kind](value.known)
        if value.op == "constant" and not value.name:
            return constant(known)
    return Expression("cast", kind, (value,), known=known)


def widen(value: Expression, kind: Type) -> Expression:
    """The value as this type, which must lose nothing."""
    if value.type == kind:
        return value
    if isinstance(kind, Table) or kind not in NUMBERS or common(value.type, kind) != kind:
        raise Refusal(f"it needs {describe(kind)}, not {describe(value.type)}")
    return cast(value, kind)


def binary(op: str, left: Expression, right: Expression) -> Expression:
    kind = common(left.type, right.type)
    if kind == LANES and op in ("+", "-", "*", "/"):
        return apply(op, kind, left, right)
    if kind not in NUMBERS:
        raise Refusal(f"{op} does not take {describe(kind)}")
    if kind == BOOL and op in ("&", "|") and right.known == (op == "&"):
        return left
    if op == "/":
        kind = FLOAT
    elif op in ("//", "%", "<<", ">>", "&", "|", "^") and kind == FLOAT:
        raise Refusal(f"{op} takes integers only")
    elif op not in ("&", "|", "^", "==", "!="):
        kind = common(kind, INT)
    return apply(op, BOOL if op in COMPARISONS else kind, widen(left, kind), widen(right, kind))


def logical(op: str, left: Expression, right: Expression) -> Expression:
    """`and` or `or` of two tests."""
    decisive = op == "or"
    if left.known is not None:
        return left if left.known == decisive else right
    if right.known is not None and (right.known != decisive or not left.writes):
        return right if right.known == decisive else left
    return Expression(op, BOOL, (left, right))


def select(test: Expression, then: Expression, otherwise: Expression) -> Expression:
    kind = common(then.type, otherwise.type)
    return Expression("select", kind, (test, widen(then, kind), widen(otherwise, kind)))
