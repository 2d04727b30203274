"""The kernels' source as typed trees, for one arena and one set of constants."""

import ast
import functools
import inspect
from collections.abc import Mapping
from pathlib import Path
from types import FunctionType
from typing import Annotated, Any, get_args, get_origin

from onboard._kernels.support.arena import Arena, Integers, fields
from onboard._kernels.support.expression_reader import KINDS, Context
from onboard._kernels.support.statement_reader import StatementReader
from onboard._kernels.support.tree import FLOAT, INT, MEMORY, Function, SubsetError, Table, Type

Key = tuple[FunctionType, tuple[Type, ...]]
Readings = dict[Key, list[tuple[Function, Context]]]


class Program:
    """The fields in `numbers` and the axes in `lengths` are constants.

    Programs of one arena may share `readings`, to read again only what their constants change.
    """

    def __init__(
        self,
        schema: type[Arena],
        numbers: Mapping[str, float],
        lengths: Mapping[str, int],
        readings: Readings,
    ) -> None:
        self.context = Context(fields(schema), numbers, lengths, self.translate)
        self._readings = readings
        self._functions: dict[Key, Function] = {}

    def entry(self, source: Any) -> Function:
        """Read a function by its annotations. An array has one axis, unless they name several."""
        names = list(inspect.signature(source).parameters)[1:]
        return self.translate(source, (MEMORY, *(_type(source.__annotations__[n]) for n in names)))

    def translate(
        self, source: FunctionType, kinds: tuple[Type, ...], callers: tuple[Any, ...] = ()
    ) -> Function:
        if (source, kinds) not in self._functions:
            earlier = self._readings.setdefault((source, kinds), [])
            function = next((f for f, context in earlier if self._agrees(f, context)), None)
            if function is None:
                function = self._read(source, kinds, callers)
                earlier.append((function, self.context))
            self._functions[source, kinds] = function
        return self._functions[source, kinds]

    def _agrees(self, function: Function, other: Context) -> bool:
        own = self.context
        return all(
            own.numbers.get(name) == other.numbers.get(name)
            and own.lengths.get(name) == other.lengths.get(name)
            for name in function.consulted
        )

    def _read(
        self, source: FunctionType, kinds: tuple[Type, ...], callers: tuple[Any, ...]
    ) -> Function:
        node = definition(source)
        if source in callers:
            place = f"{source.__code__.co_filename}:{node.lineno}"
            raise SubsetError(f"{place}: {node.name} calls itself, and there is no recursion")
        translate = functools.partial(self.translate, callers=(*callers, source))
        context = self.context._replace(translate=translate)
        return StatementReader(source, node, kinds, context).function()


def _type(hint: Any) -> Type:
    hint, axes = get_args(hint)[:2] if get_origin(hint) is Annotated else (hint, "one")
    if hint in KINDS:
        return KINDS[hint]
    return Table(INT if hint == Integers else FLOAT, len(axes.split()))


def definition(source: FunctionType) -> ast.FunctionDef:
    code = source.__code__
    return _definitions(code.co_filename)[code.co_firstlineno]


@functools.cache
def _definitions(path: str) -> dict[int, ast.FunctionDef]:
    """The functions at the top of a file, by their first lines."""
    nodes = ast.parse(Path(path).read_bytes(), path).body
    functions = [node for node in nodes if isinstance(node, ast.FunctionDef)]
    return {
        min([node.lineno, *(d.lineno for d in node.decorator_list)]): node for node in functions
    }
