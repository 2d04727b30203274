"""Reading the body of one function into the typed tree."""

import ast
import collections
import functools
import typing
from collections.abc import Sequence
from dataclasses import replace
from types import FunctionType

from ground._export.reader.expression_reader import KINDS, Context, ExpressionReader
from ground._export.reader.operators import (
    Refusal,
    apply,
    binary,
    cast,
    common,
    constant,
    select,
    widen,
)
from ground._export.reader.tree import (
    BOOL,
    INT,
    NUMBERS,
    Expression,
    Function,
    Statement,
    SubsetError,
    Type,
)
from onboard._kernels.support.pieces import IS_INLINED

Block = list[Statement]


def ends(block: Block) -> bool:
    """Tell whether control never falls off the end of a block."""
    if block and block[-1].op == "if":
        return ends(block[-1].body) and ends(block[-1].otherwise)
    return bool(block) and block[-1].op in ("return", "break", "continue")


class StatementReader(ExpressionReader):
    def __init__(
        self, source: FunctionType, node: ast.FunctionDef, kinds: Sequence[Type], context: Context
    ) -> None:
        super().__init__(source, context)
        self.node, self.line = node, node.lineno
        names = [each.arg for each in (*node.args.args, *node.args.kwonlyargs)]
        self.parameters = dict(zip(names, kinds, strict=True))
        self.variables.update(self.parameters)
        self.stores, self.counters = _locals(node)
        self.results: tuple[Type, ...] | None = None
        self.temporaries: set[str] = set()
        self.completions: list[Expression | None] = []  # of the loops round here that have an else

    def function(self) -> Function:
        """Read the body until the type of every local and result has stopped widening."""
        try:
            while True:
                self.seen, self.temporaries, results = {}, set(), self.results
                body = self._block(self.node.body)
                if self.seen.items() <= self.variables.items() and results == self.results:
                    break
            if self.results and not ends(body):
                raise Refusal("the function may end without a result")
        except Refusal as refusal:
            place = f"{self.source.__code__.co_filename}:{self.line}"
            raise SubsetError(f"{place}: in {self.node.name}, {refusal}") from None
        inlined, results = IS_INLINED.get(self.source, True), self.results or ()
        return Function(
            self.source, inlined, self.parameters, self.variables, results, body, self.consulted
        )

    def _block(self, nodes: list[ast.stmt]) -> Block:
        block: Block = []
        for node in nodes:
            self.line = node.lineno
            block += self._statement(node)
            if ends(block):
                break
        return block

    def _statement(self, node: ast.stmt) -> Block:
        match node:
            case ast.Pass() | ast.Expr(ast.Constant()):
                return []
            case ast.Expr(value):
                call = self.read_any(value)
                idle = call.known is not None or (call.callee and _is_empty(call.callee))
                if idle and not call.writes:
                    return []
                return [Statement("evaluate", self.line, (), [call])]
            case ast.Assign([target], value) | ast.AnnAssign(target, _, ast.expr() as value):
                return self._assignment(target, value)
            case ast.Assign(targets, value):
                block: Block = []
                held = self._held(self.read(value), block, "value")
                return block + [self._assign(target, held) for target in targets]
            case ast.AugAssign(target, op, value):
                return self._update(target, op, self.read(value))
            case ast.If(test, body, otherwise):
                return self._branch(test, body, otherwise)
            case ast.For() | ast.While():
                return self._loop(node)
            case ast.Return(value):
                return self._return(value)
            case ast.Continue():
                return [Statement("continue", self.line)]
            case ast.Break():
                flag = self.completions[-1]
                note = [Statement("assign", self.line, [flag], [constant(False)])] if flag else []
                return [*note, Statement("break", self.line)]
        raise Refusal(f"`{ast.unparse(node).splitlines()[0]}` is not in the subset")

    def _branch(self, condition: ast.expr, then: list[ast.stmt], other: list[ast.stmt]) -> Block:
        line, test = self.line, self.test(condition)
        if test.known is not None:
            return self._block(then if test.known else other)
        body, otherwise = self._block(then), self._block(other)
        if not body and (otherwise or test.writes):
            test, body, otherwise = apply("not", BOOL, test), otherwise, []
        return [Statement("if", line, (), [test], body, otherwise)] if body or test.writes else []

    def _temporary(self, stem: str, kind: Type) -> Expression:
        name, number = stem, 1
        while name in self.stores or name in self.temporaries:
            number += 1
            name = f"{stem}{number}"
        self.temporaries.add(name)
        self.variables[name] = kind
        return Expression("variable", kind, name=name)

    def _held(self, value: Expression, block: Block, stem: str) -> Expression:
        """The value as it is now, whatever is assigned later."""
        if value.known is not None:
            return value
        held = self._temporary(stem, value.type)
        block.append(Statement("assign", self.line, [held], [value]))
        return held

    def _target(self, node: ast.expr, kind: Type) -> Expression:
        if isinstance(node, ast.Name):
            before = self.variables.get(node.id, BOOL)
            wider = kind if before == BOOL and kind not in NUMBERS else common(before, kind)
            if wider != self.parameters.get(node.id, wider):
                raise Refusal(f"the argument {node.id} cannot change its type")
            self.variables[node.id] = wider
            return replace(self.variable(node.id), known=None)
        target = self.read(node)
        if target.op not in ("field", "item") or target.type not in NUMBERS:
            raise Refusal("a kernel sets one number at a time")
        return replace(target, known=None)

    def _assign(self, node: ast.expr, value: Expression) -> Statement:
        target = self._target(node, value.type)
        value = widen(value, target.type)
        if target.op == "variable" and self.stores[target.name] == 1 and value.known is not None:
            self.known[target.name] = value.known
        return Statement("assign", self.line, [target], [value])

    def _update(self, node: ast.expr, op: ast.operator, value: Expression) -> Block:
        block: Block = []
        target = replace(self.read(node), known=None)
        if target.op != "item":
            return [self._assign(node, self.arithmetic(op, target, value))]
        if target.writes or value.writes:  # the indices are found once, and first
            table, *indices = target.args
            target = self.item(table, *(self._held(index, block, "at") for index in indices))
        value = widen(self.arithmetic(op, target, value), target.type)
        return [*block, Statement("assign", self.line, [target], [value])]

    def _assignment(self, target: ast.expr, value: ast.expr) -> Block:
        if not isinstance(target, ast.Tuple):
            return [self._assign(target, self.read(value))]
        if isinstance(value, ast.Tuple):
            return self._parallel(target.elts, [self.read(each) for each in value.elts])
        return self._unpack(target.elts, self.read_any(value))

    def _parallel(self, targets: list[ast.expr], values: list[Expression]) -> Block:
        """Assign in turn, but first set aside each value that an earlier assignment may change."""
        if len(targets) != len(values):
            raise Refusal(f"{len(values)} values go to {len(targets)} places")
        block: Block = []
        places = [self._target(t, v.type) for t, v in zip(targets, values, strict=True)]
        effects = any(each.writes for each in (*values, *places))
        clashes = [any(_changes(p, v) for p in places[:k]) for k, v in enumerate(values)]
        if (effects and not all(place.op == "variable" for place in places)) or any(clashes):
            values = [
                self._held(value, block, f"new_{_stem(place)}") if effects or clash else value
                for value, place, clash in zip(values, places, clashes, strict=True)
            ]
        return block + list(map(self._assign, targets, values))

    def _unpack(self, nodes: Sequence[ast.expr], call: Expression) -> Block:
        if call.callee is None or len(call.callee.results) != len(nodes):
            raise Refusal(f"it does not give {len(nodes)} values")
        targets: list[Expression] = []
        after: Block = []
        for node, kind in zip(nodes, call.callee.results, strict=True):
            if isinstance(node, ast.Name) and node.id == "_":
                targets.append(self._temporary("unused", kind))
            elif (
                (place := self._target(node, kind)).op == "variable"
                and place.type == kind
                and not after
            ):
                targets.append(place)
            else:
                targets.append(self._temporary(f"new_{_stem(place)}", kind))
                after.append(self._assign(node, targets[-1]))
        return [Statement("unpack", self.line, targets, [call]), *after]

    def _return(self, node: ast.expr | None) -> Block:
        block: Block = []
        hint = self.source.__annotations__.get("return")
        hints = typing.get_args(hint) if typing.get_origin(hint) is tuple else [hint]
        if node is None or (isinstance(node, ast.Constant) and node.value is None):
            values = []
        elif isinstance(node, ast.IfExp) and len(hints) > 1:
            sides = [ast.Return(side, lineno=self.line) for side in (node.body, node.orelse)]
            return self._branch(node.test, [sides[0]], [sides[1]])
        elif isinstance(node, ast.Tuple):
            values = [self.read(each) for each in node.elts]
        elif (call := self.read_any(node)).callee and len(call.callee.results) > 1:
            values = [self._temporary("result", kind) for kind in call.callee.results]
            block.append(Statement("unpack", self.line, values, [call]))
        else:
            values = [self.test(node) if hint is bool else self.read(node)]
        if len(values) != (0 if hint is None else len(hints)):
            raise Refusal("what it returns does not match its annotation")
        values = [
            cast(value, BOOL) if hint is bool else widen(value, KINDS.get(hint, value.type))
            for value, hint in zip(values, hints, strict=False)
        ]
        kinds = tuple(value.type for value in values)
        self.results = tuple(map(common, kinds, self.results or kinds)) or None
        values = list(map(widen, values, self.results or ()))
        return [*block, Statement("return", self.line, (), values)]

    def _loop(self, node: ast.For | ast.While) -> Block:
        line, block = self.line, []
        completed = self._temporary("completed", BOOL) if node.orelse else None
        if completed:
            block.append(Statement("assign", line, [completed], [constant(True)]))
        self.completions.append(completed)
        if isinstance(node, ast.For):
            self._for(node, block)
        elif (test := self.test(node.test)).known is None:
            block.append(Statement("while", line, (), [test], self._block(node.body)))
        elif test.known:
            raise Refusal("a loop must have a bound")
        self.completions.pop()
        if completed:
            block.append(Statement("if", line, (), [completed], self._block(node.orelse)))
        return block

    def _for(self, node: ast.For, block: Block) -> None:
        line, over, target = self.line, node.iter, node.target
        if not isinstance(target, ast.Name):
            raise Refusal("a loop has one variable")
        ranged = isinstance(over, ast.Call) and self.outer(over.func) is range
        if ranged and target.id in self.counters:
            counter = self._target(target, INT)
        else:
            counter = self._temporary("turn", INT)
        if ranged and isinstance(over, ast.Call):
            bounds, each = [widen(self.read(arg), INT) for arg in over.args], counter
        elif isinstance(over, ast.Tuple):
            *firsts, each = [self._held(self.read(e), block, target.id) for e in over.elts]
            for k, value in reversed(list(enumerate(firsts))):
                each = select(binary("==", counter, constant(k)), value, each)
            bounds = [constant(len(over.elts))]
        else:
            raise Refusal("a loop runs over a range or a tuple")
        bounds = [constant(0)] * (len(bounds) == 1) + bounds + [constant(1)] * (len(bounds) < 3)
        known = [int(bound.known) for bound in bounds if bound.known is not None]
        if len(known) == 3 and not range(*known):
            return
        first = [] if counter.name == target.id else [self._assign(target, each)]
        self.known.pop(target.id, None)
        if len(known) == 3 and len(range(*known)) == 1 and not first:
            self.known[target.id] = known[0]
        body = self._block(node.body)
        self.known.pop(target.id, None)
        if body or first or any(bound.writes for bound in bounds):
            block.append(Statement("for", line, [counter], bounds, first + body))


def _is_empty(function: Function) -> bool:
    return all(statement.op == "return" for statement in function.body)


def _stem(place: Expression) -> str:
    return place.name or place.args[0].name or "item"


def _changes(target: Expression, value: Expression) -> bool:
    """Tell whether assigning the target may change what the value gives."""
    parts = list(value.walk())
    if target.op != "variable" and any(part.op == "call" for part in parts):
        return True
    if target.op != "item":
        return any((part.op, part.name) == (target.op, target.name) for part in parts)
    tables = [part.args[0] for part in parts if part.op in ("item", "load")]
    own = target.args[0]
    return any(own.op != "field" or table.op != "field" or table == own for table in tables)


@functools.cache
def _locals(function: ast.FunctionDef) -> tuple[collections.Counter[str], set[str]]:
    """How often each local is set, and the plain counters.

    Only loops over ranges set those, and they are used only inside those loops.
    """
    stores: collections.Counter[str] = collections.Counter()
    counters, others = set(), set()

    def visit(node: ast.AST, counting: set[str]) -> None:
        match node:
            case ast.For(ast.Name(name), ast.Call(ast.Name("range"))) if name not in counting:
                stores[name] += 1
                counters.add(name)
                for each in (node.iter, *node.orelse):
                    visit(each, counting)
                for each in node.body:
                    visit(each, counting | {name})
            case ast.Name(name, ast.Load()):
                others.update({name} - counting)
            case ast.Name(name) | ast.arg(name):
                stores[name] += 1
                others.add(name)
            case _:
                for child in ast.iter_child_nodes(node):
                    visit(child, counting)

    visit(function, set())
    return stores, counters - others
