"""How much code and stack the library takes. Only a compiler can say that exactly."""

import functools
import re
import shutil
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from ground._export.reader.tree import LANES, Function, Table, expressions
from ground._export.toolchain import ARM_GCC, CORTEX_M7, FLAGS, run

_LIBRARY_STACK = 64  # bytes, for the C library's few functions and the compiler's own
_FRAME = 128  # bytes: every register that a Cortex-M7 may have to save, and some arguments
_OPERATION = 6  # bytes of code


class Footprint(NamedTuple):
    """In bytes."""

    ram: int  # the state
    tables: int  # constant, in flash
    code: int  # in flash too, with the self-test
    stack: int  # along the deepest chain of calls
    compiler: str | None  # that code and stack were measured with; None if they are estimates

    @property
    def flash(self) -> int:
        return self.tables + self.code


def footprint(
    folder: Path, sources: list[str], entries: list[Function], ram: int, tables: int
) -> Footprint:
    if not (shutil.which(ARM_GCC) and shutil.which("arm-none-eabi-size")):
        functions = {function for entry in entries for function in entry.reach()}
        code = _OPERATION * sum(1 for function in functions for _ in expressions(function.body))
        return Footprint(ram, tables, code, _LIBRARY_STACK + max(map(_likely_stack, entries)), None)
    with tempfile.TemporaryDirectory() as name:
        scratch, paths = Path(name), [folder.resolve() / source for source in sources]
        run([ARM_GCC, *CORTEX_M7, *FLAGS, "-fcallgraph-info=su", "-c", *paths], scratch)
        totals = run(["arm-none-eabi-size", "-t", *scratch.glob("*.o")], scratch).splitlines()[-1]
        graphs = "".join(path.read_text(errors="replace") for path in scratch.glob("*.ci"))
        version = run([ARM_GCC, "-dumpversion"], scratch).strip()
    code = sum(map(int, totals.split()[:2])) - tables
    return Footprint(ram, tables, code, _deepest(graphs), f"{ARM_GCC} {version}, for a Cortex-M7")


def _deepest(graphs: str) -> int:
    """From GCC's call graphs, in which each function that is defined has the size of its frame."""
    sized = re.findall(r'node: \{ title: "([^"]+)" label: "[^"]*\\n(\d+) bytes', graphs)
    frames: Mapping[str, int] = {name: int(size) for name, size in sized}
    calls = set(re.findall(r'sourcename: "([^"]+)" targetname: "([^"]+)"', graphs))

    @functools.cache
    def depth(name: str) -> int:
        below = (depth(callee) for caller, callee in calls if caller == name)
        return frames.get(name, _LIBRARY_STACK) + max(below, default=0)

    return max(map(depth, frames))


@functools.lru_cache(maxsize=1024)
def _likely_stack(function: Function) -> int:
    kinds = function.variables.values()
    own = sum(32 if kind == LANES else 16 if isinstance(kind, Table) else 8 for kind in kinds)
    return (
        own + _FRAME * (not function.inlined) + max(map(_likely_stack, function.callees), default=0)
    )
