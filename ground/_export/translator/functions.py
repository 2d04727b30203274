"""A function in C, with its own comments."""

import inspect
from collections.abc import Sequence

from ground._export.reader.tree import (
    BOOL,
    FLOAT,
    INT,
    LANES,
    MEMORY,
    Expression,
    Function,
    Statement,
    Table,
    Type,
    expressions,
    statements,
)
from ground._export.translator import text
from ground._export.translator.expressions import SUM, UNARY, Code, ExpressionWriter
from ground._export.translator.flows import Holder, holders
from ground._export.translator.scopes import Scopes
from ground._export.translator.seal import CORE, SEARCH, takes_memory
from ground._export.translator.sequencing import Sequencer
from ground._export.translator.sources import source_of
from ground._export.translator.storage import BYTES
from ground._export.translator.text import INDENT
from ground._export.translator.translation import Translation

_SHORT = 6  # turns
_TYPES = {BOOL: "bool ", INT: "int ", FLOAT: "double ", LANES: "lanes "}
_ZEROS = {BOOL: "false", INT: "0", FLOAT: "0.0", LANES: "lanes_splat(0.0)"}


class FunctionWriter(ExpressionWriter):
    """Of several results, each is written through a pointer that follows the arguments.

    The memory is the core for the core's functions, the workspace for a searcher's, and otherwise
    the whole state. A searcher's function takes the core too, first, and as const.
    """

    def __init__(self, translation: Translation, function: Function) -> None:
        super().__init__(translation, function)
        sequenced = Sequencer(function, translation.code.written)
        self._variables, self._body = sequenced.variables, sequenced.body
        self._is_entry = function in translation.code.entries
        self._core = [translation.names.core] * (self.side == SEARCH and takes_memory(function))
        assigning = [each for each in statements(self._body) if each.op == "assign"]
        for _ in range(
            len(self._variables) if any(self.is_wide(s.values[0]) for s in assigning) else 0
        ):
            wide = (s.targets[0] for s in assigning if self.is_wide(s.values[0]))
            self.wide |= {t.name for t in wide if t.op == "variable"} - function.parameters.keys()
        self._declaring: set[tuple[int, str]] = set()
        self._remarked: set[int] = set()
        self._dead: set[str] = set()  # C locals that nothing reads
        self.checked: set[str] = set()  # those that the preamble reads

    def doc(self) -> list[str]:
        return text.comment(inspect.getdoc(self.function.source) or "")

    def signature(self, memory: str = "") -> str:
        function, names = self.function, self.translation.names
        linkage = "static INLINE " if function.inlined else "static "
        if self._is_entry or function in names.external:
            linkage = ""
        return linkage + self._head(names.functions[function], self._parameters(memory))

    def door(self) -> list[str]:
        """What a searcher calls in place of this function. Nothing else casts a const away."""
        names, core = self.translation.names, self.translation.struct(CORE)
        parameters = self._parameters()
        sealed = [("const " * (kind == f"{core} *") + kind, name) for kind, name in parameters]
        given = (f"({kind})" * (kind == f"{core} *") + name for kind, name in parameters)
        call = f"{names.functions[self.function]}({', '.join(given)});"
        lines = [
            "static INLINE " + self._head(names.doors[self.function], sealed),
            "{",
            INDENT + "return " * (len(self.function.results) == 1) + call,
            "}",
        ]
        return [part for line in lines for part in text.fold(line)]

    def _head(self, name: str, parameters: list[tuple[str, str]]) -> str:
        results = self.function.results
        result = self._type((self.function, 0), results[0]) if len(results) == 1 else "void "
        return f"{result}{name}({', '.join(map(''.join, parameters)) or 'void'})"

    def _parameters(self, memory: str = "") -> list[tuple[str, str]]:
        """The type and the name of each."""
        function = self.function
        parameters = [(f"const {self.translation.struct(CORE)} *", name) for name in self._core]
        for name, kind in function.parameters.items():
            shown = memory if memory and kind == MEMORY else self.local(name)
            parameters.append((self._type((function, name), kind), shown))
            parameters += [("int ", each) for each in self._c_locals(name)[1:]]
        for k, kind in enumerate(function.results if len(function.results) > 1 else ()):
            parameters.append((self._type((function, k), kind) + "*", f"result_{k}"))
        return parameters

    def definition(self, preamble: Sequence[str] = ()) -> list[str]:
        function = self.function
        locals_ = [name for name in self._variables if name not in function.parameters]
        scopes = Scopes(self._body)
        places = {name: scopes.declarations(name) for name in locals_}
        self._declaring = {(id(each), name) for name in locals_ for each in places[name] or ()}
        while True:  # leaving a local out may leave others unread
            self.read, self.called, self._remarked = set(self.checked), set(), set()
            self.opened = set()
            body = self._block(self._body, INDENT)
            unread = {each for name in self._variables for each in self._c_locals(name)} - self.read
            if unread <= self._dead:
                break
            self._dead |= unread
        given = (each for name in function.parameters for each in self._c_locals(name))
        start = [f"(void){each};" for each in self._core if each not in self.read]
        start += [f"(void){each};" for each in given if each in self._dead]
        start += [line for name in locals_ if places[name] is None for line in self._zeroed(name)]
        lines = [
            self.signature(),
            "{",
            *(INDENT + line for line in (*preamble, *start)),
            *body,
            "}",
        ]
        return [part for line in lines for part in ([line] if "/*" in line else text.fold(line))]

    def _type(self, holder: Holder, kind: Type) -> str:
        translation = self.translation
        if isinstance(kind, Table):
            const = "const " * (holder not in translation.flows.mutable)
            return f"{const}{translation.storage.item_type(holder, kind.number)} *"
        if kind == MEMORY:
            const = "const " * (not translation.changes_struct(self.function))
            return f"{const}{translation.struct(self.side)} *"
        return "int64_t " if holder[1] in self.wide else _TYPES[kind]

    def _c_locals(self, name: str) -> list[str]:
        kind = self._variables[name]
        if not isinstance(kind, Table) or (self._is_entry and name in self.function.parameters):
            return [self.local(name)]
        axes = self.translation.flows.carried((self.function, name), kind)
        return [self.local(name), *(self.local(name, axis) for axis in axes)]

    def _declared(self, name: str) -> list[str]:
        first, *lengths = self._c_locals(name)
        kind = self._type((self.function, name), self._variables[name])
        return [kind + first, *(f"int {each}" for each in lengths)]

    def _zeroed(self, name: str) -> list[str]:
        kind = self._variables[name]
        zeros = ["NULL", *["0"] * kind.axes] if isinstance(kind, Table) else [_ZEROS[kind]]
        parts = zip(self._c_locals(name), self._declared(name), zeros, strict=False)
        return [f"{full} = {zero};" for each, full, zero in parts if each not in self._dead]

    def _block(self, body: Sequence[Statement], indent: str) -> list[str]:
        lines = []
        for statement in body:
            self.line, remark = statement.line, self._remark(statement, indent)
            code = self._statement(statement, indent)
            lines += remark + code if code else []
        return lines

    def _remark(self, statement: Statement, indent: str) -> list[str]:
        if statement.line in self._remarked:
            return []
        self._remarked.add(statement.line)
        return text.comment(source_of(self.function).remark(statement.line), indent)

    def _statement(self, statement: Statement, indent: str) -> list[str]:
        if statement.op == "if":
            new = (name for name in self._variables if (id(statement), name) in self._declaring)
            parts = (p for n in new for p in zip(self._c_locals(n), self._declared(n), strict=True))
            declared = [f"{indent}{full};" for each, full in parts if each not in self._dead]
            return declared + self._branches(statement, indent)
        if statement.op in ("for", "while"):
            return [
                f"{indent}{self._loop_head(statement)} {{",
                *self._block(statement.body, indent + INDENT),
                indent + "}",
            ]
        return [indent + line for line in self._simple(statement)]

    def _branches(self, statement: Statement, indent: str) -> list[str]:
        lines = [f"{indent}if ({self.value(statement.values[0]).text}) {{"]
        lines += self._block(statement.body, indent + INDENT)
        otherwise = statement.otherwise
        if len(otherwise) == 1 and otherwise[0].op == "if":
            remark = self._remark(otherwise[0], indent + INDENT)
            first, *rest = self._branches(otherwise[0], indent)
            return [*lines, f"{indent}}} else {first.lstrip()}", *remark, *rest]
        rest = self._block(otherwise, indent + INDENT)
        return [*lines, *([f"{indent}}} else {{", *rest] if rest else []), indent + "}"]

    def _loop_head(self, loop: Statement) -> str:
        if loop.op == "while":
            return f"while ({self.value(loop.values[0]).text})"
        counter, step = self.value(loop.targets[0]).text, loop.values[2].known
        start, stop = map(self.narrow, loop.values[:2])
        stride = Code("") if step in (1, -1) else self.narrow(loop.values[2])
        first = f"int {counter} = {start.text}"
        if not self._is_steady(loop.values[1], loop):
            first, stop = f"{first}, {counter}_end = {stop.text}", Code(f"{counter}_end")
        if step is None:
            first, stride = f"{first}, {counter}_step = {stride.text}", Code(f"{counter}_step")
        rising, falling = (f"{counter} {op} {stop.within(SUM)}" for op in "<>")
        test = f"{stride.text} > 0 ? {rising} : {falling}"
        if step is not None:
            test = rising if step > 0 else falling
        move = {1: "++", -1: "--"}.get(int(step or 0), f" += {stride.text}")
        return f"{'UNROLLED ' * self._is_short(loop)}for ({first}; {test}; {counter}{move})"

    def _is_short(self, loop: Statement) -> bool:
        """Tell whether an inlined loop has few turns, and only arithmetic and such loops inside."""
        ranges = [self.translation.ranges.of(self.function, value) for value in loop.values]
        if not self.function.inlined or loop.values[1].known is None or ranges[2] != (1, 1):
            return False
        calls = (part.callee for part in expressions(loop.body) if part.callee)
        inner = (each for each in statements(loop.body) if each.op in ("for", "while"))
        small = all(callee.inlined and not callee.callees for callee in calls)
        few = ranges[1][1] - max(ranges[0][0], 0) <= _SHORT
        return few and small and all(each.op == "for" and self._is_short(each) for each in inner)

    def _is_steady(self, bound: Expression, loop: Statement) -> bool:
        """Tell whether a loop can look its bound up again each turn, at little cost."""
        assigned = {target.name for each in statements(loop.body) for target in each.targets}
        return bound.known is not None or not any(
            part.op in ("item", "call")
            or (part.op == "field" and part.known is None and not isinstance(part.type, Table))
            or (part.op == "variable" and part.name in assigned)
            for part in bound.walk()
        )

    def _simple(self, statement: Statement) -> list[str]:
        values = statement.values
        match statement.op:
            case "assign":
                return self._assignment(statement)
            case "unpack":
                names = [target.name for target in statement.targets]
                places = [Code("&" + self.value(target).text) for target in statement.targets]
                new = [name for name in names if (id(statement), name) in self._declaring]
                call = self.call(values[0], places).text
                return [*(line for name in new for line in self._zeroed(name)), call + ";"]
            case "evaluate":
                return self._for_effect(values[0])
            case "return" if len(values) == 1:
                return [f"return {self.passed(values[0], (self.function, 0))[0].text};"]
            case "return":
                codes = (self.passed(v, (self.function, k))[0] for k, v in enumerate(values))
                stores = [f"*result_{k} = {code.text};" for k, code in enumerate(codes)]
                return stores + ["return;"] * (statement is not self._body[-1])
        return [statement.op + ";"]

    def _for_effect(self, value: Expression) -> list[str]:
        if not value.writes:
            return []
        if value.callee and len(value.callee.results) > 1:
            kinds = (self._type((value.callee, k), v) for k, v in enumerate(value.callee.results))
            return [
                self.call(value, [Code(f"&({kind.strip()}){{0}}") for kind in kinds]).text + ";"
            ]
        gives = value.op != "store" and not (value.callee and not value.callee.results)
        code = self.value(value)
        return [f"(void){code.within(0)};" if gives else code.text + ";"]

    def _assignment(self, statement: Statement) -> list[str]:
        (target,), (value,) = statement.targets, statement.values
        if value == target:  # all that a constant has left of a choice
            return []
        update = (
            value.op in ("+", "-", "*", "/") and value.type != LANES and value.args[0] == target
        )
        update &= not self.is_wide(value)
        if target.op != "variable":
            change = f"{value.op}= {self.narrow(value.args[1]).text}" if update else ""
            return [
                f"{self.place(target, True).text} {change or '= ' + self._fitted(target, value)};"
            ]
        names = self._c_locals(target.name)
        if self._dead.issuperset(names):
            return self._for_effect(value)
        if update:
            return [f"{names[0]} {value.op}= {self.value(value.args[1]).text};"]
        holder, was_read = (self.function, target.name), names[0] in self.read
        codes = [self.value(value)] if target.name in self.wide else self.passed(value, holder)
        if not was_read and not value.writes:  # a local that only feeds itself is not in use
            self.read.discard(names[0])
        new = (id(statement), target.name) in self._declaring
        parts = zip(names, self._declared(target.name) if new else names, codes, strict=True)
        return [f"{left} = {code.text};" for name, left, code in parts if name not in self._dead]

    def _fitted(self, target: Expression, value: Expression) -> str:
        code = self.narrow(value)
        if target.op == "item" and target.type == INT and value.known is None:
            item = self.translation.storage.item_type(holders(self.function, target)[0][0], INT)
            if BYTES[item] < 4:
                return f"({item}){code.within(UNARY)}"
        return code.text
