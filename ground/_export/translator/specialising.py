"""The kernels for one memory: whatever they never write is a constant, and rules code out."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from ground._export.reader.program import Program, Readings
from ground._export.reader.tree import Function, expressions
from onboard._kernels.support.arena import fields


class Specialised:
    def __init__(
        self, schema: type, values: Mapping[str, Any], entries: Sequence[Callable[..., Any]]
    ) -> None:
        """`values` holds what each field starts as."""
        self.schema, self.values, self.fields = schema, values, fields(schema)
        self.lengths = {
            axis: length
            for name, field in self.fields.items()
            for axis, length in zip(field.axes, np.shape(values[name]), strict=True)
        }
        self.written: set[str] = set()
        numbers = [name for name, field in self.fields.items() if not field.axes]
        readings: Readings = {}
        while True:  # suppose that nothing else is written, until that is true
            self.constants = {name: values[name] for name in numbers if name not in self.written}
            program = Program(schema, self.constants, self.lengths, readings)
            self.entries: list[Function] = [program.entry(entry) for entry in entries]
            found = {root[1:] for entry in self.entries for root in entry.changes if root[0] == "."}
            self.written |= found
            if not found & self.constants.keys():
                break
        self.functions = list(dict.fromkeys(f for entry in self.entries for f in entry.reach()))
        self.used = {
            part.name
            for function in self.functions
            for part in expressions(function.body)
            if part.op == "field"
        }
