"""Reading the expressions of one function into the typed tree."""

import ast
import builtins
import functools
import inspect
import math
from collections.abc import Callable, Mapping
from types import FunctionType
from typing import Any, NamedTuple

from ground._export.reader.operators import (
    Refusal,
    apply,
    binary,
    cast,
    common,
    constant,
    describe,
    logical,
    select,
    widen,
)
from ground._export.reader.tree import (
    BOOL,
    FLOAT,
    INT,
    LANES,
    MEMORY,
    NOTHING,
    NUMBERS,
    Expression,
    Function,
    Kind,
    Table,
    Type,
)
from onboard._kernels.support import lanes, numbers
from onboard._kernels.support.arena import Field
from onboard._kernels.support.pieces import IS_INLINED

SYMBOLS: dict[type, str] = {
    ast.Add: "+",
    ast.Sub: "-",
    ast.Mult: "*",
    ast.Div: "/",
    ast.FloorDiv: "//",
    ast.Mod: "%",
    ast.BitAnd: "&",
    ast.BitOr: "|",
    ast.BitXor: "^",
    ast.LShift: "<<",
    ast.RShift: ">>",
    ast.Lt: "<",
    ast.LtE: "<=",
    ast.Gt: ">",
    ast.GtE: ">=",
    ast.Eq: "==",
    ast.NotEq: "!=",
}
KINDS: dict[Any, Kind] = {bool: BOOL, int: INT, float: FLOAT}
_signature = functools.cache(inspect.signature)
_ROW = Table(FLOAT, 1)
_SIGNATURES: dict[Any, tuple[Type, ...]] = {  # the result, then the arguments
    numbers.sqrt: (FLOAT, FLOAT),
    numbers.squared: (FLOAT, FLOAT),
    **dict.fromkeys((math.isfinite, math.isnan, math.isinf), (BOOL, FLOAT)),
    lanes.load: (LANES, _ROW, INT),
    lanes.store: (NOTHING, _ROW, INT, LANES),
    lanes.splat: (LANES, FLOAT),
    lanes.root: (LANES, LANES),
    lanes.larger: (LANES, LANES, LANES),
    lanes.below: (INT, LANES, LANES),
    lanes.total: (FLOAT, LANES),
}


class Context(NamedTuple):
    """What a function's source is read against."""

    fields: Mapping[str, Field]
    numbers: Mapping[str, float]  # fields whose values are constants
    lengths: Mapping[str, int]  # axes whose lengths are
    translate: Callable[[FunctionType, tuple[Type, ...]], Function]


class ExpressionReader:
    def __init__(self, source: FunctionType, context: Context) -> None:
        self.source, self.context = source, context
        self.variables: dict[str, Type] = {}
        self.known: dict[str, float] = {}  # locals that are only ever given one constant
        self.consulted: set[str] = set()  # the fields and axes whose constants it may have taken
        self.seen: dict[str, Type] = {}  # the type that each local had when it was first used

    def variable(self, name: str) -> Expression:
        kind = self.variables.setdefault(name, BOOL)  # a later assignment will widen it
        self.seen.setdefault(name, kind)
        return Expression("variable", kind, name=name, known=self.known.get(name))

    def test(self, node: ast.expr) -> Expression:
        if not isinstance(node, ast.BoolOp):
            return cast(self.read(node), BOOL)
        op, result = "or" if isinstance(node.op, ast.Or) else "and", self.test(node.values[0])
        for value in node.values[1:]:
            if result.known != (op == "or"):
                result = logical(op, result, self.test(value))
        return result

    def read(self, node: ast.expr) -> Expression:
        """An expression with one value."""
        value = self.read_any(node)
        if value.type == NOTHING:
            raise Refusal(f"{ast.unparse(node)} does not give one value")
        return value

    def read_any(self, node: ast.expr) -> Expression:
        match node:
            case ast.Constant(literal):
                return constant(literal)
            case ast.Name(name) if self._is_local(node):
                return self.variable(name)
            case ast.Attribute(owner, name) if self._is_local(node):
                return self._field(self.read(owner), name)
            case ast.Name(name) | ast.Attribute(_, name):
                return constant(self.outer(node), name if name.isupper() else "")
            case ast.Subscript(ast.Attribute(table, "shape"), axis) if (
                self.read(table).type != MEMORY
            ):
                return self.length(self.read(table), self.read(axis).known)
            case ast.Subscript(table, ast.Tuple(indices)):
                return self.item(self.read(table), *map(self.read, indices))
            case ast.Subscript(table, index):
                return self.item(self.read(table), self.read(index))
            case ast.BinOp(left, op, right):
                return self.arithmetic(op, self.read(left), self.read(right))
            case ast.UnaryOp(ast.Not(), operand):
                return apply("not", BOOL, self.test(operand))
            case ast.UnaryOp(ast.USub(), operand):
                value = self._number(self.read(operand))
                return apply("neg", value.type, value)
            case ast.UnaryOp(ast.Invert(), operand):
                return apply("~", INT, widen(self.read(operand), INT))
            case ast.BoolOp():
                return self._either(node)
            case ast.Compare():
                return self._compare(node)
            case ast.IfExp(condition, then, otherwise):
                test = self.test(condition)
                if test.known is not None:
                    return self.read(then if test.known else otherwise)
                return select(test, self.read(then), self.read(otherwise))
            case ast.Call():
                return self._call(node)
        raise Refusal(f"`{ast.unparse(node)}` is not in the subset")

    def _is_local(self, node: ast.expr) -> bool:
        if isinstance(node, ast.Attribute):
            return self._is_local(node.value)
        return not isinstance(node, ast.Name) or node.id in self.source.__code__.co_varnames

    def outer(self, node: ast.expr) -> Any:
        """The Python object that a name outside the function stands for."""
        if self._is_local(node):
            return None
        if isinstance(node, ast.Attribute):
            return getattr(self.outer(node.value), node.attr, None)
        name = ast.unparse(node)
        return self.source.__globals__.get(name, getattr(builtins, name, None))

    def _field(self, owner: Expression, name: str) -> Expression:
        field = self.context.fields.get(name)
        if owner.type != MEMORY or field is None:
            raise Refusal(f"{describe(owner.type)} has no field {name!r}")
        self.consulted.update(field.axes or [name])
        number = INT if field.integer else FLOAT
        if field.axes:
            return Expression("field", Table(number, len(field.axes)), (owner,), name)
        return Expression("field", number, (owner,), name, self.context.numbers.get(name))

    def item(self, table: Expression, *indices: Expression) -> Expression:
        if not isinstance(table.type, Table) or len(indices) > table.type.axes:
            raise Refusal(f"{describe(table.type)} does not take {len(indices)} indices")
        if any(index.op == "neg" and index.known for index in indices):
            raise Refusal("an index does not count from the end")
        left = table.type.axes - len(indices)
        args = table.args if table.op == "item" else (table,)
        kind = Table(table.type.number, left) if left else table.type.number
        return Expression("item", kind, (*args, *(widen(index, INT) for index in indices)))

    def length(self, table: Expression, axis: float | None) -> Expression:
        if not isinstance(table.type, Table) or axis not in range(table.type.axes) or table.writes:
            raise Refusal(f"{describe(table.type)} has no such length")
        axis = int(axis or 0)
        if table.op == "item":
            table, axis = table.args[0], axis + len(table.args) - 1
        name = self.context.fields[table.name].axes[axis] if table.op == "field" else ""
        known = self.context.lengths.get(name)
        return Expression("length", INT, (table, constant(axis)), name, known)

    def arithmetic(self, op: ast.operator, left: Expression, right: Expression) -> Expression:
        if type(op) not in SYMBOLS:
            raise Refusal("there is no ** and no @; for a square, call `squared`")
        return binary(SYMBOLS[type(op)], left, right)

    def _number(self, value: Expression) -> Expression:
        return widen(value, common(value.type, INT))

    def _either(self, node: ast.BoolOp) -> Expression:
        """`a or b` as a value, which is one of the operands."""
        *firsts, result = values = [self.read(value) for value in node.values]
        if all(value.type == BOOL for value in values):
            return self.test(node)
        for first in reversed(firsts):
            self._once(first)
            pair = (first, result) if isinstance(node.op, ast.Or) else (result, first)
            test = cast(first, BOOL)
            result = select(test, *pair) if test.known is None else pair[not test.known]
        return result

    def _compare(self, node: ast.Compare) -> Expression:
        left, tests = self.read(node.left), []
        for op, operand in zip(node.ops, node.comparators, strict=True):
            if isinstance(op, ast.In | ast.NotIn) and isinstance(operand, ast.Tuple):
                equal = (binary("==", self._once(left), self.read(each)) for each in operand.elts)
                found = functools.reduce(functools.partial(logical, "or"), equal)
                tests.append(found if isinstance(op, ast.In) else apply("not", BOOL, found))
            elif type(op) in SYMBOLS:
                right = self.read(operand)
                if tests:
                    self._once(left), self._once(right)
                tests.append(binary(SYMBOLS[type(op)], left, right))
                left = right
            else:
                raise Refusal("`in` takes a tuple that is written out, and there is no `is`")
        return functools.reduce(functools.partial(logical, "and"), tests)

    def _once(self, value: Expression) -> Expression:
        if value.writes:
            raise Refusal("a call that writes cannot stand here; give its result a name")
        return value

    def _call(self, node: ast.Call) -> Expression:
        function, args = self.outer(node.func), [self.read(arg) for arg in node.args]
        if function in IS_INLINED:
            keywords = {str(each.arg): self._once(self.read(each.value)) for each in node.keywords}
            return self._call_piece(function, args, keywords)
        name, count = ast.unparse(node.func), -1 if node.keywords else len(args)
        if function is numbers.truncate and count == 1:
            return cast(args[0], INT)
        if function in KINDS and count == 1:
            if function is int and args[0].type == FLOAT:
                raise Refusal("int() has no value for a huge number or NaN; use truncate()")
            return cast(args[0], KINDS[function])
        if function is len and count == 1:
            return self.length(args[0], 0)
        if function is abs and count == 1:
            return apply("abs", self._number(args[0]).type, self._number(args[0]))
        if function in (min, max) and count > 1:
            return functools.reduce(functools.partial(binary, function.__name__), args)
        if function is lanes.prefetch and count == 2 and self.item(*args).type in NUMBERS:
            return Expression("prefetch", NOTHING, tuple(args))
        if function in _SIGNATURES and count == len(_SIGNATURES[function]) - 1:
            result, *kinds = _SIGNATURES[function]
            return Expression(function.__name__, result, tuple(map(widen, args, kinds)))
        raise Refusal(f"{name} is not a piece, nor a built-in of the subset with these arguments")

    def _call_piece(
        self, function: FunctionType, args: list[Expression], keywords: dict[str, Expression]
    ) -> Expression:
        try:
            bound = _signature(function).bind(*args, **keywords)
        except TypeError as error:
            raise Refusal(f"{function.__name__}: {error}") from None
        bound.apply_defaults()
        given = []
        for name, value in bound.arguments.items():
            value = value if isinstance(value, Expression) else constant(value)
            kind = KINDS.get(function.__annotations__.get(name), value.type)
            given.append(cast(value, BOOL) if kind == BOOL else widen(value, kind))
        callee = self.context.translate(function, tuple(value.type for value in given))
        self.consulted |= callee.consulted
        result = callee.results[0] if len(callee.results) == 1 else NOTHING
        first = callee.body[0] if callee.body and result != NOTHING else None
        if first and first.op == "return" and not any(value.writes for value in given):
            answer = first.values[0].known
            if answer is not None:
                return constant(answer)
        return Expression("call", result, tuple(given), callee=callee)
