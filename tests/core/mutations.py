"""Every way of removing or weakening one part of the core, read from its syntax tree.

| mutant                 | change                                                               |
|------------------------|----------------------------------------------------------------------|
| `a -> True`, `-> False`| a condition is forced, or one operand of it is taken out             |
| `drop a`               | a term of a sum, an argument of min or max, or an `abs` is taken out |
| `skip a`               | a call, an update such as `+=`, or a write to memory is taken out    |
| `BLIND -> EXACT`       | a narrower tube, an earlier step or a later edition is used          |
| `pass NaN in a`        | `not x < y` becomes `x >= y`                                         |
| `shorten a`            | a loop misses its last turn                                          |
| `zero a`               | the loader gives zeros for a table of the core                       |
| `allow a`              | a refused transition is allowed                                      |

The tree does not say which value of a condition is the permissive one, so both are tried. A name
holds the function and the text, with `#2` and so on for repeats, and no line number.
"""

import ast
import collections
import functools
import importlib
import pkgutil
import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from onboard._kernels import core, geometry
from onboard._kernels.core import states
from onboard._kernels.core.command import Command

KERNELS = [
    module.name
    for package in (core, geometry)
    for module in pkgutil.iter_modules(package.__path__, package.__name__ + ".")
]
LOADERS = ["onboard._bank.tubes"]
LOADERS += [f"onboard._loading.{name}" for name in ("plant", "shapes", "rules", "moving")]
WEAKER = {"BLIND": "EXACT", "WAITING": "EXACT", "EVERYTHING": "m.edition", "since": "m.edition"}
STEPS_ON = {"m.delay", "m.blind", "m.trial_steps", "age", "ahead", "blind"}  # as arguments
OPPOSITE = {ast.Lt: ast.GtE, ast.LtE: ast.Gt, ast.Gt: ast.LtE, ast.GtE: ast.Lt}
CORE_TABLES = {name for part in Command.__mro__ for name in vars(part).get("__annotations__", ())}


@dataclass
class Mutant:
    name: str
    apply: Callable[[], None]  # for good, so call it in a process of its own
    file: str
    lines: range  # a test that runs none of these cannot notice


def all_mutants(listed):
    """`listed` holds further substitutions, each with a `function`, an `old` and a `new`."""
    mutants, unused = [], list(listed)
    for name in KERNELS + LOADERS:
        module = importlib.import_module(name)
        for tree in ast.parse(Path(module.__file__).read_text()).body:
            if isinstance(tree, ast.FunctionDef):
                mutants += _of_function(module, tree, unused)
    if unused:
        raise SystemExit(f"these substitutions no longer apply: {unused}")
    return mutants + list(_transitions())


def _of_function(module, tree, listed):
    title, seen = f"{module.__name__.rpartition('.')[2]}.{tree.name}", collections.Counter()
    for parent in ast.walk(tree):
        for child in ast.iter_child_nodes(parent):
            child.parent = parent
    changes = [each for line in tree.body for each in _changes(line, module.__name__ in LOADERS)]
    for entry in [entry for entry in listed if entry["function"] == title]:
        for node in ast.walk(tree):
            if isinstance(node, ast.expr) and ast.unparse(node) == entry["old"]:
                changes.append((f"{entry['old']} -> {entry['new']}", node, _parsed(entry["new"])))
                listed[:] = [other for other in listed if other is not entry]
    for text, old, new in changes:
        seen[text] += 1
        name = f"{title}: {text}" + (f" #{seen[text]}" if seen[text] > 1 else "")
        swap = functools.partial(_swap, module, tree, old, new)
        yield Mutant(name, swap, module.__file__, _lines(old))


def _lines(node):
    while not isinstance(node, ast.stmt):
        node = node.parent
    end = node.body[0].lineno if hasattr(node, "body") else node.end_lineno + 1
    return range(node.lineno, end)


def _swap(module, tree, old, new):
    """Compile the function with one node replaced, and give its code to the live function."""
    for field, value in ast.iter_fields(old.parent):
        if value is old:
            setattr(old.parent, field, new)
        elif isinstance(value, list):
            value[:] = [new if item is old else item for item in value]
    code = compile(ast.unparse(tree), module.__file__, "exec")
    (own,) = (each for each in code.co_consts if getattr(each, "co_name", "") == tree.name)
    getattr(module, tree.name).__code__ = own


def _parsed(text):
    return ast.parse(text, mode="eval").body


def _called(node):
    return ast.unparse(node.func) if isinstance(node, ast.Call) else ""


def _changes(node, loader, counting=False):
    """Yield (text, old node, new node). `counting` is set in indices and the bounds of loops."""
    if _called(getattr(node, "value", None)) == "spend":  # counts work, and decides nothing
        return
    yield from _conditions(node)
    yield from _statements(node)
    if not counting:
        yield from _terms(node)
    if loader:
        yield from _zeros(node)
    yield from _arguments(node)
    yield from _loops(node)
    for child in ast.iter_child_nodes(node):
        inner = counting or _called(node) == "range"
        if isinstance(node, ast.Subscript) and child is node.slice:
            inner = "tube_" not in ast.unparse(node.value)  # the step of a tube is a margin
        yield from _changes(child, loader, inner)


def _is(node, kind, *operators):
    return isinstance(node, kind) and (not operators or isinstance(node.op, operators))


def _operands(node):
    """The operands of a conjunction or disjunction, and the value that takes one out."""
    if isinstance(node, ast.BoolOp):
        return node.values, isinstance(node.op, ast.And)
    if _is(node, ast.BinOp, ast.BitAnd) and isinstance(node.left, ast.Compare):
        return [node.left, node.right], True
    return [], None


def _conditions(node):
    if not isinstance(node, ast.expr) or _is(node.parent, ast.UnaryOp, ast.Not):
        values = ()
    elif node in _operands(node.parent)[0]:
        values = (_operands(node.parent)[1],)  # its other value forces the whole
    elif _is(node.parent, ast.AugAssign, ast.BitAnd, ast.BitOr) and node is node.parent.value:
        values = (True, False) if _is(node.parent.op, ast.BitOr) else (True,)
    elif getattr(node.parent, "test", None) is node:
        values = (False,) if isinstance(node.parent, ast.While) else (True, False)
    elif _is(node, ast.Compare) or _operands(node)[0] or _is(node, ast.UnaryOp, ast.Not):
        values = (True, False)
    elif _called(node.parent) and isinstance(getattr(node, "value", None), bool):
        values = () if isinstance(node, ast.keyword) else (not node.value,)
    else:
        values = ()
    for value in values:
        yield f"{ast.unparse(node)} -> {value}", node, ast.Constant(value)
    if _is(node, ast.UnaryOp, ast.Not) and len(getattr(node.operand, "ops", ())) == 1:
        test = node.operand
        if opposite := OPPOSITE.get(type(test.ops[0])):
            new = ast.Compare(test.left, [opposite()], test.comparators)
            yield f"pass NaN in {ast.unparse(node)}", node, new
    if isinstance(node, ast.Compare) and len(node.ops) == 2:
        low = ast.Compare(node.left, node.ops[:1], node.comparators[:1])
        high = ast.Compare(node.comparators[0], node.ops[1:], node.comparators[1:])
        yield f"{ast.unparse(low)} -> True", node, high
        yield f"{ast.unparse(high)} -> True", node, low


def _loops(node):
    """Over faces, rules, obstacles or steps. One over the model's axes is no list of checks."""
    if isinstance(node, ast.For) and _called(node.iter) == "range":
        bounds = ", ".join(map(ast.unparse, node.iter.args))
        if not re.search(r"\bm\.n[xuy]\b", bounds):
            yield f"shorten range({bounds})", node.iter, _parsed(f"range({bounds})[:-1]")


def _arguments(node):
    if _is(node, ast.Name) and _is(node.ctx, ast.Load) and not _is(node.parent, ast.Compare):
        if weaker := WEAKER.get(node.id):
            yield f"{node.id} -> {weaker}", node, _parsed(weaker)
    elif _called(node) and _called(node) not in ("min", "max", "range"):
        for argument in node.args:
            if ast.unparse(argument) in STEPS_ON:
                yield f"{ast.unparse(argument)} -> 0", argument, ast.Constant(0)


def _statements(node):
    is_call = _is(node, ast.Expr) and _is(node.value, ast.Call)
    if is_call or (_is(node, ast.AugAssign) and not _is(node.op, (ast.BitAnd, ast.BitOr))):
        yield f"skip {ast.unparse(node)}", node, ast.Pass()
    is_kept = _is(node, (ast.Attribute, ast.Subscript)) and ast.unparse(node).startswith("m.")
    if is_kept and _is(node.ctx, ast.Store) and not _is(node.parent, ast.AugAssign):
        yield f"skip {ast.unparse(node)} =", node, ast.Name("_")


def _terms(node):
    def is_sum(node):
        return _is(node, ast.BinOp, ast.Add, ast.Sub)

    if is_sum(node):
        yield f"drop {ast.unparse(node.right)}", node, node.left
        if isinstance(node.op, ast.Add) and not is_sum(node.left):
            yield f"drop {ast.unparse(node.left)}", node, node.right
    elif _called(node) in ("min", "max", "np.minimum", "np.maximum") and len(node.args) > 1:
        for dropped in node.args:
            rest = [each for each in node.args if each is not dropped]
            new = rest[0] if len(rest) == 1 else ast.Call(node.func, rest, [])
            yield f"drop {ast.unparse(dropped)} from {_called(node)}", node, new
    elif _called(node) in ("abs", "np.abs"):
        yield f"drop abs of {ast.unparse(node.args[0])}", node, node.args[0]


def _zeros(node):
    if isinstance(node, ast.Dict):
        for key, value in zip(node.keys, node.values, strict=True):
            if getattr(key, "value", None) in CORE_TABLES:
                yield f"zero {key.value}", value, _parsed(f"np.zeros_like({ast.unparse(value)})")
    elif isinstance(node, ast.DictComp):
        (loop,) = node.generators
        variable, value = ast.unparse(loop.target), ast.unparse(node.value)
        for each in ast.literal_eval(loop.iter):
            name = eval(ast.unparse(node.key), {variable: each})
            if name in CORE_TABLES:
                new = f"np.zeros_like({value}) if {variable} == {each!r} else {value}"
                yield f"zero {name}", node.value, _parsed(new)


def _transitions():
    """A refused event leads where it does from some other mode."""
    names = [name for name, value in vars(states).items() if name.isupper() and type(value) is int]
    modes = names[names.index("BRAKING") :][: len(states.TRANSITIONS)]
    events = names[names.index("ENTER") : names.index("LOSE") + 1]
    for mode in modes:
        ways = states.TRANSITIONS[getattr(states, mode)]
        for event in events:
            number = getattr(states, event)
            if number not in ways:
                to = next(other[number] for other in states.TRANSITIONS.values() if number in other)
                change = {getattr(states, mode): {**ways, number: to}}
                allow = functools.partial(states.TRANSITIONS.update, change)
                lines = range(len(Path(states.__file__).read_text().splitlines()) + 1)
                yield Mutant(
                    f"states.TRANSITIONS: allow {event} in {mode}", allow, states.__file__, lines
                )
