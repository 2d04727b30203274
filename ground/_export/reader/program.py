"""The kernels' source as typed trees, for one arena and one set of constants."""

import functools
from collections.abc import Mapping
from types import FunctionType
from typing import Any

from ground._export.reader.expression_reader import KINDS, Context
from ground._export.reader.statement_reader import StatementReader
from ground._export.reader.tree import FLOAT, INT, MEMORY, Function, SubsetError, Table, Type
from onboard._kernels.support.arena import Arena, fields
from onboard._kernels.support.units import definition, signature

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
        _, *kinds, _ = signature(source).values()
        return self.translate(source, (MEMORY, *map(_type, kinds)))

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


def _type(kind: Any) -> Type:
    return KINDS[kind] if kind in KINDS else Table(INT if kind.integer else FLOAT, kind.axes)
