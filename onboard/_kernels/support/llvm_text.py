"""A typed function as LLVM's text. A table is a pointer, and a length for each axis.

There is no fast-math: it would remove the checks for NaN, and change bits.
"""

import struct
from typing import NamedTuple

from onboard._kernels.support.expression_reader import Context
from onboard._kernels.support.tree import (
    BOOL,
    FLOAT,
    INT,
    INT_LIMIT,
    LANES,
    MEMORY,
    NOTHING,
    Expression,
    Function,
    Statement,
    Table,
    Type,
)

_VECTOR = "<4 x double>"
_TYPES = {BOOL: "i1", INT: "i64", FLOAT: "double", LANES: _VECTOR, MEMORY: "ptr", NOTHING: "void"}
_OF_INTEGERS = {
    "+": "add nsw",
    "-": "sub nsw",
    "*": "mul nsw",
    "&": "and",
    "|": "or",
    "^": "xor",
    "<<": "shl",
    ">>": "ashr",
    "<": "icmp slt",
    "<=": "icmp sle",
    ">": "icmp sgt",
    ">=": "icmp sge",
    "==": "icmp eq",
    "!=": "icmp ne",
}
_OF_FLOATS = {
    "+": "fadd",
    "-": "fsub",
    "*": "fmul",
    "/": "fdiv",
    "<": "fcmp olt",
    "<=": "fcmp ole",
    ">": "fcmp ogt",
    ">=": "fcmp oge",
    "==": "fcmp oeq",
    "!=": "fcmp une",
}
_INFINITY = "0x7FF0000000000000"
FAULT = "@safehop.fault"  # with checked indices: where one was outside its table, or null


def llvm_type(kind: Type) -> str:
    return _TYPES[kind] if not isinstance(kind, Table) else "{ptr" + ", i64" * kind.axes + "}"


def result_type(function: Function) -> str:
    kinds = [llvm_type(kind) for kind in function.results] or ["void"]
    return kinds[0] if len(kinds) == 1 else "{" + ", ".join(kinds) + "}"


def symbol(function: Function) -> str:
    kinds = (
        f"{k.number.name[0]}{k.axes}" if isinstance(k, Table) else k.name[0]
        for k in function.parameters.values()
    )
    return f"{function.source.__module__}.{function.source.__name__}.{''.join(kinds)}"


def _number(value: float) -> str:
    if isinstance(value, float):
        return "0x" + struct.pack(">d", value).hex()
    return str(value).lower()


class Module:
    """One unit of compiling: its functions, and the declarations and metadata that they need."""

    def __init__(self, context: Context, checked: bool) -> None:
        self.context, self.checked = context, checked
        self.parts: dict[str, None] = {}
        self._nodes: dict[str, str] = {}

    def add(self, text: str) -> None:
        self.parts[text] = None

    def string(self, text: str) -> str:
        data = text.encode() + b"\0"
        name, escaped = f"@text.{len(self.parts)}", "".join(f"\\{byte:02x}" for byte in data)
        self.add(f'{name} = private constant [{len(data)} x i8] c"{escaped}"')
        return name

    def node(self, text: str) -> str:
        return self._nodes.setdefault(text, f"!{len(self._nodes)}")

    def loop_node(self) -> str:
        """Loops are short, so only those with a constant count are worth unrolling."""
        hint = self.node('!{!"llvm.loop.unroll.runtime.disable"}')
        return self.node(f"distinct !{{!{len(self._nodes)}, {hint}}}")

    def alias_tag(self, *path: str) -> str:
        """Accesses may overlap only if the path of one starts with that of the other."""
        parent = self.node('!{!"arena"}')
        for name in path:
            parent = self.node(f'!{{!"{name}", {parent}, i64 0}}')
        return ", !tbaa " + self.node(f"!{{{parent}, {parent}, i64 0}}")

    def define(self, function: Function) -> None:
        """Add a function, with all that is inlined in it."""
        for each in function.reach(only_inlined=True):
            self.add(_FunctionWriter(self, each).text())

    def text(self) -> str:
        return "\n".join([*self.parts, *(f"{k} = {v}" for v, k in self._nodes.items())])


class Writer:
    """Appends instructions, and names their results."""

    def __init__(self, module: Module) -> None:
        self.module = module
        self.lines: list[str] = []
        self.block, self._count = "start", 0

    def fresh(self, stem: str) -> str:
        self._count += 1
        return f"{stem}.{self._count}"

    def emit(self, instruction: str) -> str:
        name = self.fresh("%v")
        self.lines.append(f"{name} = {instruction}")
        return name

    def begin(self, label: str) -> None:
        self.block = label
        self.lines.append(f"{label}:")

    def leave(self, instruction: str, then: str | None = None) -> None:
        """End this block, and begin the next."""
        self.lines.append(instruction)
        self.begin(then or self.fresh("unreached"))

    def leave_if(self, test: str, *instructions: str) -> None:
        out, on = self.fresh("out"), self.fresh("on")
        self.leave(f"br i1 {test}, label %{out}, label %{on}", out)
        self.lines += instructions
        self.begin(on)

    def external(self, result: str, name: str, *args: tuple[str, str]) -> str:
        """Call what is defined elsewhere, with arguments given as type and value."""
        self.module.add(f"declare {result} @{name}({', '.join(kind for kind, _ in args)})")
        return self.invoke(result, name, *args)

    def invoke(self, result: str, name: str, *args: tuple[str, str]) -> str:
        call = f"call {result} @{name}({', '.join(map(' '.join, args))})"
        if result != "void":
            return self.emit(call)
        self.lines.append(call)
        return ""

    def call(self, callee: Function, values: list[str]) -> str:
        args = zip(map(llvm_type, callee.parameters.values()), values, strict=True)
        how = self.invoke if callee.inlined else self.external
        return how(result_type(callee), f'"{symbol(callee)}"', *args)

    def gather(self, kind: str, parts: list[tuple[str, str]]) -> str:
        whole = "undef"
        for k, (part, value) in enumerate(parts):
            whole = self.emit(f"insertvalue {kind} {whole}, {part} {value}, {k}")
        return whole

    def word(self, base: str, word: int) -> str:
        return self.emit(f"getelementptr inbounds i64, ptr {base}, i64 {word}")

    def fault(self) -> str:
        self.module.add(f"{FAULT} = external global ptr")
        return self.emit(f"load ptr, ptr {FAULT}")


class _View(NamedTuple):
    start: str
    lengths: list[str]
    field: tuple[str, ...]  # its name, if that is plain from the expression


class _FunctionWriter(Writer):
    def __init__(self, module: Module, function: Function) -> None:
        super().__init__(module)
        self.function, self.line = function, 0
        self.loops: list[dict[str, str]] = []
        self.give_up = f"ret {result_type(function)}" + " zeroinitializer" * bool(function.results)

    def text(self) -> str:
        function = self.function
        self.begin("start")
        for name, kind in function.variables.items():
            first = f"%{name}.given" if name in function.parameters else "zeroinitializer"
            self.lines.append(f"%{name}.local = alloca {llvm_type(kind)}")
            self.lines.append(f"store {llvm_type(kind)} {first}, ptr %{name}.local")
        self._block(function.body)
        given = ", ".join(f"{llvm_type(k)} %{n}.given" for n, k in function.parameters.items())
        linkage, how = ("internal", "alwaysinline") if function.inlined else ("", "")
        head = f'define {linkage} {result_type(function)} @"{symbol(function)}"({given})'
        return "\n".join([f"{head} nounwind {how} {{", *self.lines, self.give_up, "}"])

    def _block(self, body: list[Statement]) -> None:
        for statement in body:
            self.line = statement.line
            self._statement(statement)

    def _statement(self, statement: Statement) -> None:
        targets, values = statement.targets, statement.values
        match statement.op:
            case "assign":
                self._store(targets[0], self._value(values[0]))
            case "unpack":
                assert values[0].callee
                whole = f"{result_type(values[0].callee)} {self._value(values[0])}"
                for k, target in enumerate(targets):
                    self._store(target, self.emit(f"extractvalue {whole}, {k}"))
            case "evaluate":
                self._value(values[0])
            case "if":
                then, other, after = (self.fresh(name) for name in ("then", "else", "after"))
                self.leave(f"br i1 {self._value(values[0])}, label %{then}, label %{other}", then)
                self._block(statement.body)
                self.leave(f"br label %{after}", other)
                self._block(statement.otherwise)
                self.leave(f"br label %{after}", after)
            case "for" | "while":
                self._loop(statement)
            case "return":
                kind, parts = result_type(self.function), [self._typed(each) for each in values]
                whole = self.gather(kind, parts) if len(parts) > 1 else parts[0][1] if parts else ""
                self.leave(f"ret {kind} {whole}")
            case jump:
                self.leave(f"br label %{self.loops[-1][jump]}")

    def _loop(self, loop: Statement) -> None:
        head, body, onward, after = (self.fresh(name) for name in ("head", "body", "on", "after"))
        if loop.op == "for":
            counter, (start, stop, step) = loop.targets[0], map(self._value, loop.values)
            self._store(counter, start)
        self.leave(f"br label %{head}", head)
        if loop.op == "for":
            at, rising = self._value(counter), self.emit(f"icmp sgt i64 {step}, 0")
            below, above = (self.emit(f"icmp {op} i64 {at}, {stop}") for op in ("slt", "sgt"))
            test = self.emit(f"select i1 {rising}, i1 {below}, i1 {above}")
        else:
            test = self._value(loop.values[0])
        self.leave(f"br i1 {test}, label %{body}, label %{after}", body)
        self.loops.append({"break": after, "continue": onward})
        self._block(loop.body)
        self.loops.pop()
        self.leave(f"br label %{onward}", onward)
        if loop.op == "for":
            self._store(counter, self.emit(f"add nsw i64 {at}, {step}"))
        self.leave(f"br label %{head}, !llvm.loop {self.module.loop_node()}", after)

    def _store(self, target: Expression, value: str) -> None:
        self.lines.append(f"store {llvm_type(target.type)} {value}, ptr {self._place(target)}")

    def _place(self, place: Expression) -> str:
        """The address of a variable, a field or an item, with what it may overlap."""
        if place.op == "variable":
            return f"%{place.name}.local"
        if place.op == "field":
            word = self.module.context.fields[place.name].word
            return self.word(self._value(place.args[0]), word) + self.module.alias_tag(place.name)
        view = self._view(place)
        return view.start + self.module.alias_tag(llvm_type(place.type) + "s", *view.field)

    def _layout(self, base: str, word: int) -> str:
        """An offset or a length. These never change, so loops need not load them again."""
        fixed, small = self.module.node("!{}"), self.module.node(f"!{{i64 0, i64 {2**40}}}")
        address = self.word(base, word)
        return self.emit(f"load i64, ptr {address}, !invariant.load {fixed}, !range {small}")

    def _view(self, table: Expression) -> _View:
        context = self.module.context
        if table.op == "field":
            field, base = context.fields[table.name], self._value(table.args[0])
            offset = self._layout(base, field.word)
            lengths = [
                str(context.lengths[axis]) if axis in context.lengths else self._layout(base, word)
                for word, axis in enumerate(field.axes, start=field.word + 1)
            ]
            start = self.emit(f"getelementptr inbounds i8, ptr {base}, i64 {offset}")
            return _View(start, lengths, (table.name,))
        if table.op == "item":
            return self._index(self._view(table.args[0]), list(map(self._value, table.args[1:])))
        assert isinstance(table.type, Table)
        whole = " ".join(self._typed(table))
        parts = [self.emit(f"extractvalue {whole}, {k}") for k in range(table.type.axes + 1)]
        return _View(parts[0], parts[1:], ())

    def _index(self, view: _View, indices: list[str]) -> _View:
        offset = indices[0]
        for axis, length in enumerate(view.lengths):
            if axis:
                offset = self.emit(f"mul nsw i64 {offset}, {length}")
            if 0 < axis < len(indices):
                offset = self.emit(f"add nsw i64 {offset}, {indices[axis]}")
            if self.module.checked and axis < len(indices):
                self.fault()
                place = f"{self.function.source.__module__}, line {self.line}"
                text = self.module.string(f"an index is outside its table in {place}")
                outside = self.emit(f"icmp uge i64 {indices[axis]}, {length}")
                self.leave_if(outside, f"store ptr {text}, ptr {FAULT}", self.give_up)
        start = self.emit(f"getelementptr inbounds i64, ptr {view.start}, i64 {offset}")
        return _View(start, view.lengths[len(indices) :], view.field)

    def _typed(self, value: Expression) -> tuple[str, str]:
        return llvm_type(value.type), self._value(value)

    def _value(self, value: Expression) -> str:
        op, args, kind = value.op, value.args, llvm_type(value.type)
        if value.known is not None:
            return _number(value.known)
        if op in ("field", "item") and isinstance(value.type, Table):
            view = self._view(value)
            return self.gather(kind, [("ptr", view.start), *(("i64", n) for n in view.lengths)])
        if op in ("variable", "field", "item"):
            return self.emit(f"load {kind}, ptr {self._place(value)}")
        if op == "length":
            return self._view(args[0]).lengths[int(args[1].known or 0)]
        if op in ("select", "and", "or"):
            return self._choose(value)
        if op in ("load", "store", "prefetch"):
            return self._access(value)
        operands = list(map(self._value, args))
        if value.callee:
            result = self.call(value.callee, operands)
            if self.module.checked:
                self.leave_if(self.emit(f"icmp ne ptr {self.fault()}, null"), self.give_up)
            return result
        if len(args) == 2:
            return self._binary(op, args[0].type, *operands)
        return self._unary(op, args[0].type, value.type, *operands)

    def _choose(self, value: Expression) -> str:
        test, *sides = value.args
        if value.op != "select":
            decided = Expression("constant", BOOL, known=value.op == "or")
            sides = [decided, sides[0]] if value.op == "or" else [sides[0], decided]
        then, other, after = (self.fresh(name) for name in ("then", "else", "after"))
        self.leave(f"br i1 {self._value(test)}, label %{then}, label %{other}", then)
        sources = []
        for side, following in zip(sides, (other, after), strict=True):
            sources.append(f"[{self._value(side)}, %{self.block}]")
            self.leave(f"br label %{after}", following)
        return self.emit(f"phi {llvm_type(value.type)} {', '.join(sources)}")

    def _access(self, value: Expression) -> str:
        view, (at, *lanes) = self._view(value.args[0]), map(self._value, value.args[1:])
        address = self.emit(f"getelementptr i64, ptr {view.start}, i64 {at}")
        if value.op == "prefetch":  # to read, to keep, and data
            hints = ("i32", "0"), ("i32", "3"), ("i32", "1")
            return self.external("void", "llvm.prefetch.p0", ("ptr", address), *hints)
        place = f"ptr {address}, align 8{self.module.alias_tag('doubles', *view.field)}"
        if value.op == "load":
            return self.emit(f"load {_VECTOR}, {place}")
        self.lines.append(f"store {_VECTOR} {lanes[0]}, {place}")
        return ""

    def _binary(self, op: str, kind: Type, a: str, b: str) -> str:
        name = llvm_type(kind)
        if op in ("min", "max", "larger"):  # as Python's: the second only if it is better
            better = self._binary("<" if op == "min" else ">", kind, b, a)
            test = "<4 x i1>" if kind == LANES else "i1"
            return self.emit(f"select {test} {better}, {name} {b}, {name} {a}")
        if op == "below":
            bits = self.emit(f"bitcast <4 x i1> {self._binary('<', kind, a, b)} to i4")
            return self.emit(f"zext i4 {bits} to i64")
        if op in ("//", "%"):
            return self._divide(op, a, b)
        return self.emit(
            f"{(_OF_INTEGERS if kind in (INT, BOOL) else _OF_FLOATS)[op]} {name} {a}, {b}"
        )

    def _divide(self, op: str, a: str, b: str) -> str:
        """Round down, as Python does. Dividing by zero gives zero, as in NumPy."""
        zero = self.emit(f"icmp eq i64 {b}, 0")
        a, b = (self.emit(f"select i1 {zero}, i64 {k}, i64 {x}") for k, x in enumerate((a, b)))
        rest = self.emit(f"srem i64 {a}, {b}")
        opposed = self.emit(f"icmp slt i64 {self.emit(f'xor i64 {rest}, {b}')}, 0")
        over = self.emit(f"and i1 {opposed}, {self.emit(f'icmp ne i64 {rest}, 0')}")
        near = rest if op == "%" else self.emit(f"sdiv i64 {a}, {b}")
        mend = self.emit(f"select i1 {over}, i64 {b if op == '%' else -1}, i64 0")
        return self.emit(f"add i64 {near}, {mend}")

    def _unary(self, op: str, given: Type, wanted: Type, a: str) -> str:
        match op:
            case "cast":
                return self._cast(given, wanted, a)
            case "not" | "~":
                return self.emit(f"xor {llvm_type(given)} {a}, -1")
            case "neg":
                return self.emit(f"fneg double {a}" if given == FLOAT else f"sub nsw i64 0, {a}")
            case "square":
                return self._binary("*", given, a, a)
            case "abs" if given == INT:
                return self._binary("max", INT, a, self._unary("neg", INT, INT, a))
            case "abs" | "sqrt":
                return self.external(
                    "double", f"llvm.{op.replace('abs', 'fabs')}.f64", ("double", a)
                )
            case "floor" | "ceil":
                whole = self.external("double", f"llvm.{op}.f64", ("double", a))
                return self._cast(FLOAT, INT, whole)
            case "isnan":
                return self._binary("!=", FLOAT, a, a)
            case "isfinite" | "isinf":
                size = self._unary("abs", FLOAT, FLOAT, a)
                return self._binary("<" if op == "isfinite" else "==", FLOAT, size, _INFINITY)
            case "root":
                return self.external(_VECTOR, "llvm.sqrt.v4f64", (_VECTOR, a))
            case "splat":
                one = self.emit(f"insertelement {_VECTOR} undef, double {a}, i32 0")
                everywhere = f"{_VECTOR} undef, <4 x i32> zeroinitializer"
                return self.emit(f"shufflevector {_VECTOR} {one}, {everywhere}")
        assert op == "total"
        each = [self.emit(f"extractelement {_VECTOR} {a}, i32 {lane}") for lane in range(4)]
        return self._binary("+", FLOAT, *(self._binary("+", FLOAT, *each[k::2]) for k in (0, 1)))

    def _cast(self, given: Type, wanted: Type, a: str) -> str:
        if wanted == BOOL:
            return self._binary("!=", given, a, "0.0" if given == FLOAT else "0")
        if given == FLOAT:
            whole = self.external("i64", "llvm.fptosi.sat.i64.f64", ("double", a))
            return self._binary(
                "max", INT, self._binary("min", INT, whole, str(INT_LIMIT)), str(-INT_LIMIT)
            )
        how = "zext" if wanted == INT else "uitofp" if given == BOOL else "sitofp"
        return self.emit(f"{how} {llvm_type(given)} {a} to {llvm_type(wanted)}")
