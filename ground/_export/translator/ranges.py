"""Bounds on every integer, by interval analysis, so that each table can take the narrowest type.

A counter has no bound by arithmetic alone. But once it has indexed a table, it is within that.
"""

import itertools
import math
import operator
from collections.abc import Callable, Hashable, Sequence

import numpy as np

from ground._export.reader.tree import (
    BOOL,
    COMPARISONS,
    INT,
    Expression,
    Function,
    Statement,
    Table,
    expressions,
    statements,
)
from ground._export.translator.flows import Flows, Holder, holders
from ground._export.translator.specialising import Specialised

Range = tuple[float, float]
Facts = dict[str, Range]  # of locals, at one place in a function
ANY: Range = (-math.inf, math.inf)
_NONE: Range = (math.inf, -math.inf)
_ROUNDS = 12  # a bound that still grows after so many is given up
_MONOTONIC: dict[str, Callable[..., float]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "min": min,
    "max": max,
}


def _join(a: Range, b: Range) -> Range:
    return min(a[0], b[0]), max(a[1], b[1])


def _meet(a: Range, b: Range) -> Range:
    return max(a[0], b[0]), min(a[1], b[1])


class Ranges:
    def __init__(self, code: Specialised, flows: Flows) -> None:
        self._flows, self._round, self._grew = flows, 0, True
        self._ranges: dict[Hashable, Range] = {}
        for name, field in code.fields.items():
            if field.integer and np.size(code.values[name]):
                values = code.values[name]
                self._include(name, (int(np.min(values)), int(np.max(values))))
        for entry in code.entries:
            for name in entry.parameters:
                self._include((entry, name), ANY)
        while self._grew:
            self._round, self._grew = self._round + 1, False
            for function in reversed(code.functions):
                self._block(function, function.body, {})
        for function in code.functions:
            self._admit_compared(function)

    def held(self, holder: Holder) -> Range:
        return self._ranges.get(self._flows.group(holder), _NONE)

    def _include(self, holder: Holder, new: Range) -> None:
        old = self.held(holder)
        low, high = _join(old, new)
        if (low, high) != old:
            if self._round > _ROUNDS and old != _NONE:
                low, high = -math.inf if low < old[0] else low, math.inf if high > old[1] else high
            self._ranges[self._flows.group(holder)], self._grew = (low, high), True

    def _admit_compared(self, function: Function) -> None:
        """C compilers warn of a comparison with a constant that the item's type cannot hold."""
        for part in expressions(function.body):
            for item, other in itertools.permutations(part.args * (part.op in COMPARISONS), 2):
                if item.op == "item" and item.type == INT and other.known is not None:
                    self._round = 0
                    self._include(holders(function, item)[0][0], (other.known - 1, other.known + 1))

    def of(self, function: Function, value: Expression, facts: Facts | None = None) -> Range:
        op = value.op
        if value.known is not None:
            return value.known, value.known
        if value.type == BOOL or (op == "cast" and value.args[0].type == BOOL):
            return 0, 1
        if op in ("variable", "field", "item", "call"):
            whole = self.held(holders(function, value)[0][0])
            return _meet(whole, (facts or {}).get(value.name, ANY)) if op == "variable" else whole
        if op == "length":
            return 0, math.inf
        if any(arg.type not in (BOOL, INT) for arg in value.args):
            return ANY
        args = [self.of(function, arg, facts) for arg in value.args]
        if op == "select":
            return _join(args[1], args[2])
        return _NONE if any(low > high for low, high in args) else _arithmetic(op, args)

    def _block(self, function: Function, body: Sequence[Statement], facts: Facts) -> None:
        for statement in body:
            if statement.op == "while":
                _forget(facts, statement)
            self._learn(function, [*statement.targets, *statement.values], facts)
            self._pass_values(function, statement, facts)
            inner = dict(facts)
            _forget(facts, statement)
            for block in (statement.body, statement.otherwise):
                self._block(function, block, dict(inner if statement.op == "if" else facts))

    def _learn(self, function: Function, values: Sequence[Expression], facts: Facts) -> None:
        """Note the indices that these expressions are certain to use."""
        for value in values:
            certain = value.args[:1] if value.op in ("and", "or", "select") else value.args
            self._learn(function, certain, facts)
            if value.op == "item" and value.args[0].op == "field":
                for axis, index in enumerate(value.args[1:]):
                    length = self._flows.lengths[value.args[0].name, axis]
                    if index.op == "variable" and length:
                        inside = (0, length.value - 1)
                        facts[index.name] = _meet(facts.get(index.name, ANY), inside)

    def _pass_values(self, function: Function, statement: Statement, facts: Facts) -> None:
        def give(holder: Holder, value: Expression) -> None:
            if value.type == INT:
                self._include(holder, self.of(function, value, facts))

        targets = [holders(function, target)[0][0] for target in statement.targets]
        values = statement.values
        for part in statement.own_expressions:
            if part.callee:
                for name, value in zip(part.callee.parameters, part.args, strict=True):
                    give((part.callee, name), value)
        if statement.op == "assign":
            give(targets[0], values[0])
        elif statement.op == "unpack" and values[0].callee:
            for k, target in enumerate(statement.targets):
                if not isinstance(target.type, Table):
                    self._include(targets[k], self.held((values[0].callee, k)))
        elif statement.op == "for":
            start, stop, step = (self.of(function, value, facts) for value in values)
            rising, falling = (start[0], stop[1] - 1), (stop[0] + 1, start[1])
            for possible, (low, high) in ((step[1] > 0, rising), (step[0] < 0, falling)):
                if possible and low <= high:
                    self._include(targets[0], (low, high))
        elif statement.op == "return":
            for k, value in enumerate(values):
                give((function, k), value)


def _forget(facts: Facts, statement: Statement) -> None:
    for inner in statements([statement]) if facts else ():
        for target in inner.targets:
            if target.op == "variable":
                facts.pop(target.name, None)


def _arithmetic(op: str, args: list[Range]) -> Range:
    a, b = args[0], args[-1]
    if op in _MONOTONIC:
        corners = [_MONOTONIC[op](x, y) for x in a for y in b]
        corners = [0 if math.isnan(each) else each for each in corners]  # infinity times zero
        return min(corners), max(corners)
    if op == "neg":
        return -a[1], -a[0]
    if op == "abs":
        return 0, max(-a[0], a[1])
    if op == "%" and b[0] >= 0:
        return 0, max(b[1] - 1, 0)
    if op == "&" and max(a[0], b[0]) >= 0:
        return 0, min(high for low, high in args if low >= 0)
    if op in ("//", ">>") and b[0] >= 0:
        return min(a[0], 0), max(a[1], 0)
    if op in ("|", "^") and min(a[0], b[0]) >= 0:
        return 0, a[1] + b[1]
    return ANY
