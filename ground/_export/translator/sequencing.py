"""Python evaluates operands from left to right, and C in any order. Where that could matter, the
earlier operand gets a statement of its own.
"""

from collections.abc import Sequence
from dataclasses import replace

from ground._export.reader.operators import apply, constant
from ground._export.reader.tree import BOOL, Expression, Function, Statement, Table

Block = list[Statement]


class Sequencer:
    def __init__(self, function: Function, written: set[str]) -> None:
        """`written` names the fields that anything changes."""
        self._function, self._written = function, {"." + name for name in written}
        self.variables = dict(function.variables)
        self._line = 0
        self.body = self._block(function.body)

    def _block(self, body: Sequence[Statement]) -> Block:
        block: Block = []
        for statement in body:
            self._line, before = statement.line, Block()
            targets = list(statement.targets)
            place = targets[0] if targets and targets[0].op == "item" else None
            operands = self._in_order([*statement.values, *(place.args if place else ())], before)
            values = operands[: len(statement.values)]
            if place:
                targets = [replace(place, args=tuple(operands[len(values) :]))]
            inner, otherwise = self._block(statement.body), self._block(statement.otherwise)
            if statement.op == "while" and before:
                done = apply("not", BOOL, values[0])
                stop = Statement("if", statement.line, (), [done], [Statement("break", 0)])
                inner, values, before = [*before, stop, *inner], [constant(True)], []
            block += [
                *before,
                Statement(statement.op, statement.line, targets, values, inner, otherwise),
            ]
        return block

    def _in_order(self, operands: Sequence[Expression], before: Block) -> list[Expression]:
        ordered = []
        for k, operand in enumerate(operands):
            value = self._expression(operand, before)
            if any(self._clash(operand, later) for later in operands[k + 1 :]):
                value = self._hold(value, before)
            ordered.append(value)
        return ordered

    def _expression(self, value: Expression, before: Block) -> Expression:
        if not value.writes:
            return value
        if value.op not in ("and", "or", "select"):
            return replace(value, args=tuple(self._in_order(value.args, before)))
        test = self._expression(value.args[0], before)
        blocks = [Block() for _ in value.args[1:]]
        sides = list(map(self._expression, value.args[1:], blocks))
        if not any(blocks):
            return replace(value, args=(test, *sides))
        result = self._fresh(value)
        if value.op != "select":
            before.append(Statement("assign", self._line, [result], [test]))
            test = result if value.op == "and" else apply("not", BOOL, result)
        for block, side in zip(blocks, sides, strict=True):
            block.append(Statement("assign", self._line, [result], [side]))
        before.append(Statement("if", self._line, (), [test], *blocks))
        return result

    def _hold(self, value: Expression, before: Block) -> Expression:
        if isinstance(value.type, Table):  # only its indices can change
            parts = value.args[1:] if value.op == "item" else ()
            held = (self._hold(index, before) for index in parts)
            return replace(value, args=(value.args[0], *held)) if parts else value
        if value.op == "variable" or value.known is not None:
            return value
        result = self._fresh(value)
        before.append(Statement("assign", self._line, [result], [value]))
        return result

    def _fresh(self, value: Expression) -> Expression:
        name = f"part{len(self.variables) - len(self._function.variables) + 1}"
        name += "_" * (name in self.variables)
        self.variables[name] = value.type
        return Expression("variable", value.type, name=name)

    def _clash(self, a: Expression, b: Expression) -> bool:
        return self._disturbs(a, b) or self._disturbs(b, a)

    def _disturbs(self, writer: Expression, reader: Expression) -> bool:
        function = self._function
        changes: set[str] = set().union(*map(function.effects, writer.walk()))
        for part in reader.walk() if changes else ():
            if part.callee:
                return True
            if part.op in ("field", "item", "load") and not isinstance(part.type, Table):
                roots = function.roots(part)
                passed = {root for root in roots | changes if root[0] != "."}  # may be any table
                if roots & changes or (passed and roots & (self._written | passed)):
                    return True
        return False
