"""From a bank to a folder that holds the library, its build files and its examples."""

import ast
import copy
import functools
import inspect
import os
from dataclasses import replace
from pathlib import Path
from typing import Any

from ground._errors import DesignError
from ground._export import interface
from ground._export.bounds import Bound, bounds
from ground._export.folders import BELOW, check_folder, write_folder
from ground._export.footprint import Footprint, footprint
from ground._export.library import Library
from ground._export.options import Options
from ground._export.reader.tree import SubsetError
from ground._export.recording import record
from ground._export.toolchain import CORTEX_M7, FLAGS
from ground._export.translator.translation import Translation
from ground._verify import verify
from onboard import Bank, Status, Supervisor
from onboard._kernels.control.requests import BAD_CALL
from onboard._kernels.core import staging
from onboard._kernels.memory import Memory
from onboard._kernels.support.arena import fields

# The bank's own nodes never move, so their rows of these tables can stay in flash.
FIXED_FOR_OWN_NODES = ("node_x", "node_u", "node_y", "place", "first", "count", "member", "members")
_REFUSALS = {
    "DONE": (staging.DONE, "The request was carried out."),
    "NO_SUCH_SLOT": (staging.NO_SUCH_SLOT, "The slot does not exist, or has nothing to remove."),
    "NOT_FINITE": (staging.NOT_FINITE, "A number is NaN, or larger than 1e30."),
    "NO_INTERIOR": (staging.NO_INTERIOR, "The set is empty or flat, or leaves no input."),
    "BAD_FACES": (staging.BAD_FACES, "No faces, more than a slot holds, or one with no normal."),
    "NOT_FREE": (staging.NOT_FREE, "The body does not fit at the goal."),
    "BAD_MOTION": (staging.BAD_MOTION, "A time or a doubt is out of range, or it cannot coast."),
    "BAD_CALL": (BAD_CALL, "A null pointer, a wrong count, no shape, or no init."),
}


class Export:
    """A library that has been written. `Supervisor(bank, policy, **arguments)` flies its bits."""

    def __init__(
        self, folder: Path, library: Library, supervisor: Supervisor, options: Options
    ) -> None:
        self._library, self.folder, self.prefix = library, folder, options.prefix
        self._supervisor = supervisor
        self.policy, self.arguments = supervisor.policy, options.arguments()
        self.files, self.sources = sorted(library.files), library.sources

    @functools.cached_property
    def footprint(self) -> Footprint:
        """Compiles the library for a Cortex-M7, if Arm's GCC is installed."""
        tables, entries = self._library.tables, self._library.translation.code.entries
        return footprint(self.folder, self.sources, entries, tables.state_bytes, tables.fixed_bytes)

    @functools.cached_property
    def bounds(self) -> dict[str, Bound]:
        """The work of a step, a recovery, the guard, a request and, in the background, a slice."""
        return bounds(self._supervisor)


def export(
    bank: Bank, folder: str | os.PathLike[str], policy: str | None = None, **options: Any
) -> Export:
    """Verify a bank, and write its supervisor to a folder as a C99 library.

    The options are `prefix`, `faces`, `caches`, and the keywords that `Supervisor` takes.
    """
    chosen = Options(policy, **options)
    check_folder(Path(folder), chosen.prefix)
    supervisor = chosen.supervisor(bank)
    result = verify(bank)
    if not result.ok:
        raise DesignError(
            f"the bank fails verification, so it is not exported: {result.failures[0]}"
        )
    library = library_of(supervisor, chosen)
    write_folder(Path(folder), library.files, bank, replace(chosen, policy=supervisor.policy))
    return Export(Path(folder), library, supervisor, chosen)


def library_of(supervisor: Supervisor, options: Options) -> Library:
    """The library whose state starts as this supervisor's, which must not have flown."""
    m, bank, prefix = supervisor._m, supervisor.bank, options.prefix
    heads = dict.fromkeys(FIXED_FOR_OWN_NODES, m.arrival)
    if m.redundant:  # narrowed limits shift every node's input
        del heads["node_u"]
    try:
        translation = Translation(Memory, _values(m), [*interface.FUNCTIONS], prefix, heads)
        library = Library(translation, lambda entry: _spelt(interface.FUNCTIONS[entry], prefix))
    except SubsetError as error:
        raise DesignError(f"a kernel cannot be written as C: {error}") from None
    names = {
        "bank": bank,
        "m": m,
        "options": options,
        "policy": supervisor.policy,
        "statuses": _statuses(),
        "refusals": _REFUSALS,
        "flags": " ".join(FLAGS),
        "cortex_m7": " ".join(CORTEX_M7),
    }
    library.add("api.h", f"{prefix}.h", **names)
    library.add_self_test(record(copy.copy(supervisor)))
    for path in BELOW:
        library.add(path, path, sources=library.sources, **names)
    return library


def _statuses() -> dict[Status, str]:
    """With their meanings, which stand under them in the source."""
    (definition,) = ast.parse(inspect.getsource(Status)).body
    texts = [node.value for node in ast.walk(definition) if isinstance(node, ast.Expr)]
    return dict(zip(Status, map(inspect.cleandoc, map(ast.literal_eval, texts[1:])), strict=True))


def _spelt(result: str, prefix: str) -> str:
    return f"{prefix.upper()}_{result}" if result.isidentifier() else result


def _values(m: Memory) -> dict[str, Any]:
    """What each field starts as."""
    return {name: copy.copy(getattr(m, name)) for name in fields(Memory)}
