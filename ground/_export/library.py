"""The files of the C library, as text."""

from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

import jinja2
import numpy as np

from ground._export.reader.tree import FLOAT, INT, MEMORY, Table, Type
from ground._export.recording import Call
from ground._export.translator import text
from ground._export.translator.files import kernel_files
from ground._export.translator.functions import FunctionWriter
from ground._export.translator.names import member
from ground._export.translator.tables import Tables
from ground._export.translator.translation import Translation
from onboard._kernels.support.lanes import LANES
from onboard._kernels.support.numbers import INT_LIMIT

_ARGUMENTS: dict[Type, str] = {INT: "(int)*{}", FLOAT: "*{}"}  # from a pointer to a double
_TEMPLATES = jinja2.Environment(
    loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")),
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    keep_trailing_newline=True,
)


def _numbers(values: Iterable[float]) -> str:
    return "{" + (", ".join(text.number(float(value)) for value in values) or "0.0") + "}"


_TEMPLATES.filters.update(
    lines="\n".join,
    member=member,
    string=text.string,
    number=text.number,
    numbers=_numbers,
    comment=lambda prose, indent="": "\n".join(text.comment(prose, indent)),
    fold=lambda line: "\n".join(text.fold(line)),
)


class Library:
    """The translated kernels, and the files that they need to compile."""

    def __init__(self, translation: Translation, misused: Callable[[Any], str]) -> None:
        """`misused` gives what an entry returns for a null pointer, or a state with no init."""
        self.translation, self.tables = translation, Tables(translation)
        self.entries = {entry.source.__name__: entry for entry in translation.code.entries}
        prefix = translation.prefix

        def check(writer: FunctionWriter) -> list[str]:
            parameters = writer.function.parameters.items()
            pointers = [
                writer.local(n) for n, k in parameters if k == MEMORY or isinstance(k, Table)
            ]
            tests = [*(f"{name} == NULL" for name in pointers), f"{pointers[0]}->ready != READY"]
            writer.checked.update(pointers)
            result = f"return {misused(writer.function.source)}".rstrip()
            return [f"if ({' || '.join(tests)}) {{", f"{text.INDENT}{result};", "}"]

        self.files = kernel_files(translation, check)
        self._names = {"p": prefix, "P": prefix.upper(), "tables": self.tables}
        self._names |= {"LANES": LANES, "INT_LIMIT": INT_LIMIT}
        self._names |= {
            "entries": [FunctionWriter(translation, f) for f in translation.code.entries]
        }
        for name in ("state.h", "support.h", "tables.h", "tables.c", "init.c", "constants.h"):
            self.add(name, f"{prefix}_{name}")

    @property
    def sources(self) -> list[str]:
        return sorted(name for name in self.files if "/" not in name and name.endswith(".c"))

    def add_self_test(self, calls: Sequence[Call]) -> None:
        numbers: list[float] = []
        rows, cases = [], {}
        for call in calls:
            entry, starts, written = self.entries[call.function], [], (0, 0)
            spelt = ["s"]
            for k, (name, kind) in enumerate(list(entry.parameters.items())[1:]):
                starts.append(len(numbers))
                numbers += np.ravel(call.arguments[k]).astype(float).tolist()
                if name in entry.changes:
                    written = starts[-1], len(numbers) - starts[-1]
                spelt.append(
                    "out"
                    if name in entry.changes
                    else _ARGUMENTS.get(kind, "{}").format(f"given({k})")
                )
            rows.append((call.function, int(call.result), starts, *written))
            cases[call.function] = ", ".join(spelt)
        listed = text.listed(map(text.number, numbers), text.INDENT)
        path = f"{self.translation.prefix}_self_test.c"
        self.add("self_test.c", path, numbers=listed, rows=rows, cases=cases)

    def add(self, template: str, path: str, **names: Any) -> None:
        self.files[path] = _TEMPLATES.get_template(f"{template}.jinja").render(self._names | names)
