"""A unit is what Numba compiles at one time: a kernel, with the pieces that are inlined in it.

It calls other kernels by name, so it depends on their signatures and not on their bodies.
"""

import ast
import contextlib
import functools
import hashlib
import inspect
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from types import BuiltinFunctionType, CodeType, FunctionType, ModuleType
from typing import Any

from onboard._kernels.support.arena import Arena, fields, hint_kind
from onboard._kernels.support.pieces import IS_INLINED, UNROLLED, Piece

BUILDS = 4096  # the most sizes of model, and a power of two
_USABLE = FunctionType, BuiltinFunctionType, int, float, tuple


@dataclass(frozen=True)
class Unit:
    function: Piece
    schema: type[Arena]
    lengths: tuple[tuple[str, int], ...] = ()  # axes, and numbers of their names, taken as constant
    entry: bool = False  # Python can call it
    nogil: bool = False  # other threads run during a call from Python

    @property
    def name(self) -> str:
        """By which others call it. A kernel that takes no arena serves them all."""
        owner = f"{self.schema.__name__}." * (Arena in signature(self.function).values())
        lengths = () if self.function in UNROLLED else self.lengths
        return owner + full_name(self.function) + "".join(f".{n}" for _, n in lengths)

    @property
    def build(self) -> int:
        """Its place among the units of that name."""
        return dict(self.lengths)["build"] if self.function in UNROLLED else 0


def full_name(function: Piece) -> str:
    return f"{function.__module__}.{function.__name__}"


def signature(function: Piece) -> dict[str, Any]:
    """The kind of each parameter, and of the result, as `hint_kind` gives them."""
    code, hints = function.__code__, function.__annotations__
    names = [*code.co_varnames[: code.co_argcount], "return"]
    return {name: hint_kind(hints.get(name, Arena)) for name in names}


@functools.cache
def digest(unit: Unit) -> str:
    """Names all that the unit's machine code says. It reads what was imported, not files."""
    layout, parts = fields(unit.schema), [repr((unit.name, unit.lengths, unit.entry, unit.nogil))]
    for piece in _closure(unit.function):
        used = [(name, layout[name][:3]) for name in piece.__code__.co_names if name in layout]
        parts.append(repr((_outline(piece), _instructions(piece.__code__), used)))
        if UNROLLED.intersection(_callees(piece).values()):
            parts.append(repr(layout["build"]))
        parts += [f"{name}={_outline(value)}" for name, value in _globals(piece).items()]
    return hashlib.sha256("\n".join(parts).encode()).hexdigest()


def _instructions(code: CodeType) -> tuple[object, ...]:
    return code.co_code, code.co_consts, code.co_names, code.co_varnames


def _outline(value: Any) -> str:
    if not inspect.isfunction(value):
        return repr(value)
    callable_as = (signature(value), value.__defaults__) if value in IS_INLINED else None
    return repr((full_name(value), IS_INLINED.get(value), value in UNROLLED, callable_as))


@functools.cache
def _globals(piece: Piece) -> dict[str, Any]:
    """The functions and constants that it names, in its own module or in one that it imported."""
    names, own = piece.__code__.co_names, piece.__globals__
    found = {name: own[name] for name in names if name in own}  # some are only attributes' names
    for prefix, module in list(found.items()):
        if isinstance(module, ModuleType):
            del found[prefix]
            found |= {f"{prefix}.{n}": vars(module)[n] for n in names if n in vars(module)}
    return {name: value for name, value in found.items() if isinstance(value, _USABLE)}


def _callees(piece: Piece) -> dict[str, Piece]:
    named = _globals(piece).items()
    return {name: each for name, each in named if inspect.isfunction(each) and each in IS_INLINED}


def _closure(function: Piece) -> list[Piece]:
    found = [function]
    for piece in found:
        found += [c for c in _callees(piece).values() if IS_INLINED[c] and c not in found]
    return found


def kernels_reached(
    functions: Iterable[Piece], closed: frozenset[str] = frozenset()
) -> list[Piece]:
    """The kernels that these can come to call, while the gates named in `closed` are 0."""
    found = dict.fromkeys(functions)
    for piece in (queue := list(found)):
        shut = _shut_out(piece, closed.intersection(piece.__code__.co_names))
        for name, callee in _callees(piece).items():
            if callee not in found and name.rpartition(".")[2] not in shut:
                found[callee] = None
                queue.append(callee)
    return [piece for piece in found if IS_INLINED.get(piece) is False]


@functools.cache
def _shut_out(piece: Piece, closed: frozenset[str]) -> set[str]:
    """The names that stand only behind `if m.gate`, or behind `m.gate and`."""

    def is_false(test: ast.expr) -> bool:
        if isinstance(test, ast.BoolOp) and isinstance(test.op, ast.And):
            return any(map(is_false, test.values))
        return isinstance(test, ast.Attribute) and test.attr in closed

    def names(node: ast.AST) -> Iterator[str]:
        children = list(ast.iter_child_nodes(node))
        if isinstance(node, ast.If) and is_false(node.test):
            children = [node.test, *node.orelse]
        elif isinstance(node, ast.BoolOp) and is_false(node):
            children = [*node.values[: 1 + [*map(is_false, node.values)].index(True)]]
        elif isinstance(node, ast.Name | ast.Attribute):
            yield node.id if isinstance(node, ast.Name) else node.attr
        for child in children:
            yield from names(child)

    # With no source, compile it all. Python 3.11 raises SystemError if two threads parse at once.
    with contextlib.suppress(OSError, KeyError, SyntaxError, SystemError):
        if closed:
            return set(piece.__code__.co_names) - set(names(definition(piece)))
    return set()


def definition(piece: Piece) -> ast.FunctionDef:
    code = piece.__code__
    return _definitions(code.co_filename)[code.co_firstlineno, code.co_name]


@functools.cache
def _definitions(path: str) -> dict[tuple[int, str], ast.FunctionDef]:
    """The functions at the top of a file, by their first lines and their names."""
    nodes = ast.parse(Path(path).read_bytes(), path).body
    return {
        (min([node.lineno, *(d.lineno for d in node.decorator_list)]), node.name): node
        for node in nodes
        if isinstance(node, ast.FunctionDef)
    }
