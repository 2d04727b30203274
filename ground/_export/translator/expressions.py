"""Expressions in C. A table is a pointer, with such lengths as are not constants."""

from typing import NamedTuple

from ground._export.reader.tree import (
    BOOL,
    COMPARISONS,
    FLOAT,
    INT,
    LANES,
    MEMORY,
    Expression,
    Function,
    Table,
)
from ground._export.translator import text
from ground._export.translator.flows import Holder, declared_axes, holders
from ground._export.translator.names import member
from ground._export.translator.seal import CORE, MEMBERS, SEARCH, Side, side_of, takes_memory
from ground._export.translator.sources import refusal
from ground._export.translator.translation import Translation

ATOM, UNARY, PRODUCT, SUM, RELATION, BITS, AND, OR, CHOICE = range(9)  # from the tightest binding
_LEVELS = {
    "*": PRODUCT,
    "/": PRODUCT,
    "%": PRODUCT,
    "+": SUM,
    "-": SUM,
    "&&": AND,
    "||": OR,
    **dict.fromkeys(COMPARISONS, RELATION),
    **dict.fromkeys(("&", "|", "^", "<<", ">>"), BITS),
}
_OF_LANES = {"+": "add", "-": "subtract", "*": "multiply", "/": "divide"}
_HELPERS = {"min": "least", "max": "greatest", "abs": "abs"}
_OF_NUMBERS = {
    "sqrt": "sqrt({})",
    "squared": "squared({})",
    "isfinite": "is_bounded({})",
    "isnan": "!is_a_number({})",
    "isinf": "(fabs({}) == INFINITE)",
}


class Code(NamedTuple):
    text: str
    level: int = ATOM

    def within(self, level: int) -> str:
        return self.text if self.level <= level else f"({self.text})"


def infix(left: Code, op: str, right: Code) -> Code:
    """With the brackets that C needs, and those that compilers ask for."""
    level = _LEVELS[op]
    if level in (AND, OR):
        sides = (
            side.text if side.level == level else side.within(RELATION) for side in (left, right)
        )
        return Code(f" {op} ".join(sides), level)
    bare = {BITS: UNARY, RELATION: SUM}.get(level, level)
    first = f"({left.text})" if level == RELATION and left.text[0] == "!" else left.within(bare)
    return Code(f"{first} {op} {right.within(min(bare, level - 1))}", level)


class ExpressionWriter:
    def __init__(self, translation: Translation, function: Function) -> None:
        self.translation, self.function, self.line = translation, function, 0
        self.side = side_of(function)
        self.read: set[str] = set()  # the C locals that the text so far uses
        self.called: set[Function] = set()
        self.opened: set[Function] = set()  # the doors and queries among those, for a searcher
        self.wide: set[str] = set()  # locals of 64 bits

    def local(self, name: str, axis: int | None = None) -> str:
        name = self.translation.names.local(name)
        return name if axis is None else f"{name}_length{axis or ''}"

    def _use(self, name: str) -> Code:
        self.read.add(name)
        return Code(name)

    def is_wide(self, value: Expression) -> bool:
        """Tell whether an integer may need more than 32 bits."""
        if value.type != INT or value.op in ("field", "item", "call", "length", "cast"):
            return False
        if value.known is not None:
            return abs(value.known) >= 2**31
        if value.op == "variable":
            return value.name in self.wide
        known = [arg.known for arg in value.args if arg.known is not None]
        if value.op == "&" and any(0 <= mask < 2**31 for mask in known):
            return False
        if value.op == "*" and any(abs(factor) >= 2**16 for factor in known):
            return True
        return any(map(self.is_wide, value.args[1:] if value.op == "%" else value.args))

    def narrow(self, value: Expression) -> Code:
        if self.is_wide(value):
            raise refusal(self.function, self.line, "an integer may need more than 32 bits")
        return self.value(value)

    def value(self, value: Expression) -> Code:
        op, args, translation = value.op, value.args, self.translation
        if isinstance(value.type, Table):
            return self._pointer(value, False)
        if op == "constant":
            assert value.known is not None
            if value.name:
                return Code(translation.names.constant(self.function, value))
            return Code(text.number(value.known), UNARY if value.known < 0 else ATOM)
        if op == "variable" and value.type == BOOL and value.known is not None:
            return Code(text.number(bool(value.known)))
        if op == "variable":
            return self._use(self.local(value.name))
        if op == "field" and value.known is not None:
            return Code(translation.number(value.name))
        if op in ("field", "item"):
            return self.place(value, False)
        if op == "length":
            return self.length(args[0], int(args[1].known or 0))
        if op == "call":
            return self.call(value, [])
        if op == "select":
            return self._choice(args[0], self.value(args[1]), self.value(args[2]))
        if value.type == LANES or any(arg.type == LANES for arg in args):
            return _call(f"lanes_{_OF_LANES.get(op, op)}", *map(self.value, args))
        return self._binary(value) if len(args) == 2 else self._unary(value)

    def _choice(self, test: Expression, then: Code, otherwise: Code) -> Code:
        sides = f"{then.within(OR)} : {otherwise.within(OR)}"
        return Code(f"{self.value(test).within(RELATION)} ? {sides}", CHOICE)

    def _unary(self, value: Expression) -> Code:
        op, (operand,) = value.op, value.args
        if op in _HELPERS:
            name = _HELPERS[op] + "_int" * (value.type == INT)
            return _call("fabs" if name == "abs" else name, self.narrow(operand))
        if op == "not" and operand.op == "cast":
            return infix(self.value(operand.args[0]), "==", _zero(operand.args[0]))
        code = self.value(operand)
        if op in _OF_NUMBERS:
            return Code(_OF_NUMBERS[op].format(code.text), UNARY)
        if op != "cast":
            return Code({"not": "!", "neg": "-", "~": "~"}[op] + code.within(ATOM), UNARY)
        if value.type == BOOL:
            return infix(code, "!=", _zero(operand))
        if operand.type == FLOAT:
            return _call("to_int", code)
        return Code(f"({'double' if value.type == FLOAT else 'int'}){code.within(UNARY)}", UNARY)

    def _binary(self, value: Expression) -> Code:
        op, (left, right) = value.op, value.args
        if op in _HELPERS:
            name = _HELPERS[op] + "_int" * (value.type == INT)
            return _call(name, self.narrow(left), self.narrow(right))
        a, b = self.value(left), self.value(right)
        if value.type == BOOL and op in ("and", "or", "&", "|"):
            if op in ("and", "or") or not right.writes:
                return infix(a, "&&" if op in ("and", "&") else "||", b)
            a = Code(f"(int){a.within(UNARY)}", UNARY)
        operands_wide = self.is_wide(left) or self.is_wide(right)
        if self.is_wide(value) and not operands_wide:
            a = Code(f"(int64_t){a.within(UNARY)}", UNARY)
        if op in ("//", "%") and not self._plain_division(left, right):
            code = _call(f"floor_{'div' if op == '//' else 'mod'}{'_wide' * operands_wide}", a, b)
        else:
            code = infix(a, "/" if op == "//" else op, b)
        if value.type == INT and operands_wide and not self.is_wide(value):
            return Code(f"(int){code.within(UNARY)}", UNARY)
        return code

    def _plain_division(self, left: Expression, right: Expression) -> bool:
        """C rounds towards zero, and Python down."""
        (least, most), (divisor, largest) = (
            self.translation.ranges.of(self.function, each) for each in (left, right)
        )
        return 0 <= least <= most and 0 < divisor <= largest

    def call(self, call: Expression, results: list[Code]) -> Code:
        callee, given = call.callee, []
        assert callee
        self.called.add(callee)
        side = side_of(callee)
        if side == SEARCH and takes_memory(callee):
            given.append(self._struct(next(v for v in call.args if v.type == MEMORY), CORE))
        for name, value in zip(callee.parameters, call.args, strict=True):
            is_memory = value.type == MEMORY
            given += (
                [self._struct(value, side)] if is_memory else self.passed(value, (callee, name))
            )
        return _call(self._name_of(callee), *given, *results)

    def _name_of(self, callee: Function) -> str:
        names = self.translation.names
        inwards = (self.side, side_of(callee)) == (SEARCH, CORE) and takes_memory(callee)
        if not (inwards and self.translation.changes_struct(callee)):
            return names.functions[callee]
        if callee not in names.doors:
            why = f"{callee.source.__name__} is no door or query, but lends a table to write in"
            raise refusal(self.function, self.line, why)
        self.opened.add(callee)
        return names.doors[callee]

    def _struct(self, memory: Expression, side: Side) -> Code:
        """A pointer to a side's struct, from what this function was given."""
        if side == self.side:
            return self.value(memory)
        if self.side == SEARCH:
            return self._use(self.translation.names.core)
        return Code(f"&{self.value(memory).text}->{MEMBERS[side]}", UNARY)

    def passed(self, value: Expression, holder: Holder) -> list[Code]:
        """A value, or a pointer and the lengths that its new holder needs."""
        if not isinstance(value.type, Table):
            return [self.narrow(value)]
        axes = self.translation.flows.carried(holder, value.type)
        pointer = self._pointer(value, holder in self.translation.flows.mutable)
        return [pointer, *(self.length(value, axis) for axis in axes)]

    def length(self, table: Expression, axis: int) -> Code:
        if table.op == "select":
            sides = [self.length(side, axis) for side in table.args[1:]]
            return sides[0] if sides[0] == sides[1] else self._choice(table.args[0], *sides)
        if table.op == "item":
            return self.length(table.args[0], axis + len(table.args) - 1)
        ((holder, _),) = holders(self.function, table)
        length = self.translation.flows.lengths.get((holder, axis))
        if length:
            return Code(self.translation.length(length))
        if table.op != "variable":
            raise refusal(self.function, self.line, "a table that is returned needs a fixed shape")
        if (
            self.function in self.translation.code.entries
            and table.name in self.function.parameters
        ):
            return self._use(self.local(declared_axes(self.function, table.name)[axis]))
        return self._use(self.local(table.name, axis))

    def _pointer(self, table: Expression, writing: bool) -> Code:
        if table.op == "select":
            return self._choice(table.args[0], *(self._pointer(t, writing) for t in table.args[1:]))
        if table.op == "variable":
            return self._use(self.local(table.name))
        return self.call(table, []) if table.callee else self.place(table, writing)

    def place(self, place: Expression, writing: bool) -> Code:
        """A field, an item or a row."""
        table, indices = (place, ()) if place.op == "field" else (place.args[0], place.args[1:])
        at = [self.narrow(index) for index in indices]
        if table.op != "field":
            return self._flat(self._pointer(table, writing), table, at)
        stored = self.translation.storage.fields[table.name]
        owner = Code("&BANK")
        if stored.changing:
            owner = self._struct(table.args[0], self.translation.owners[table.name])
        base = f"{owner.text[1:]}." if owner.text[0] == "&" else f"{owner.text}->"
        base += member(table.name)
        if stored.head and writing:
            at[0] = _call(self.translation.writers[table.name], owner, at[0])
        elif stored.head:
            base = _call(self.translation.readers[table.name], owner, at.pop(0)).text
        if stored.flat and at:
            return self._flat(Code(base), table, at)
        return Code(base + "".join(f"[{index.text}]" for index in at))

    def _flat(self, base: Code, table: Expression, at: list[Code]) -> Code:
        assert isinstance(table.type, Table)
        offset = at[0]
        for axis in range(1, table.type.axes):
            offset = infix(offset, "*", self.length(table, axis))
            if axis < len(at):
                offset = infix(offset, "+", at[axis])
        item = f"{base.within(ATOM)}[{offset.text}]"
        return Code(item) if len(at) == table.type.axes else Code("&" + item, UNARY)


def _call(name: str, *args: Code) -> Code:
    return Code(f"{name}({', '.join(arg.text for arg in args)})")


def _zero(like: Expression) -> Code:
    return Code("0.0" if like.type == FLOAT else "0")
