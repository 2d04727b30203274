"""An exported library, compiled for this computer and called through ctypes."""

import ctypes
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from ground._errors import DesignError, ScenarioError
from ground._export.library import Library
from ground._export.reader.tree import FLOAT, INT, Table, Type
from ground._export.toolchain import as_one_file, host_compiler, run
from ground._export.translator.seal import MEMBERS

_ARGUMENTS: dict[Type, Any] = {INT: ctypes.c_int, FLOAT: ctypes.c_double}
_SIZE = "int size_of_state(void) {{ return (int)sizeof({0}); }}\n"


class Binding:
    """The functions of a library, and one state for them. A copy has a state of its own."""

    def __init__(self, library: Library, folder: Path | None) -> None:
        """Compile the files in the folder, or with none, those of `library`."""
        self._library, self._prefix = library, library.translation.prefix
        self._code = self._compile(folder)
        self._state = np.zeros((), library.tables.state)
        if self._code.size_of_state() != self._state.nbytes or self.call("self_test"):
            raise DesignError(
                "the library fails its self-test, or is of another release; export it again"
            )

    def _compile(self, folder: Path | None) -> ctypes.CDLL:
        compiler = host_compiler()
        if compiler is None:
            raise ScenarioError("there is no C compiler; install gcc or clang, or name one in CC")
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as name:
            scratch = Path(name)
            for path, content in {} if folder else self._library.files.items():
                if "/" not in path:
                    (scratch / path).write_text(content)
            whole = as_one_file(self._library.sources) + _SIZE.format(self._prefix)
            (scratch / "whole.c").write_text(whole)
            where, output = (folder or scratch).resolve(), scratch / "library.so"
            run(
                [*compiler, "-shared", "-fPIC", "-I", where, "whole.c", "-lm", "-o", output],
                scratch,
            )
            return ctypes.CDLL(str(output))

    def __deepcopy__(self, memo: object) -> "Binding":
        twin = object.__new__(Binding)
        vars(twin).update(vars(self), _state=self._state.copy())
        return twin

    def call(self, function: str, *arguments: Any) -> int:
        """Arrays must be contiguous float64, of the lengths that the header gives."""
        entry = self._library.entries.get(function)
        kinds = list(entry.parameters.values())[1:] if entry else []
        given = [
            ctypes.c_void_p(value.ctypes.data)
            if isinstance(kind, Table)
            else _ARGUMENTS[kind](value)
            for kind, value in zip(kinds, arguments, strict=True)
        ]
        state = ctypes.c_void_p(self._state.ctypes.data)
        return int(getattr(self._code, f"{self._prefix}_{function}")(state, *given))

    def field(self, name: str) -> Any:
        """A number or a table of the kernels' memory, as the library now holds it."""
        translation = self._library.translation
        stored, first = translation.storage.fields.get(name), translation.code.values[name]
        if stored is None or stored.changing is None:
            return first
        side = translation.owners[name]
        now = (self._state[MEMBERS[side]] if side in MEMBERS else self._state)[name]
        if not now.ndim:
            return now.item()
        whole = np.concatenate([first[: stored.head], now]) if stored.head else now
        return whole.ravel()[: first.size].reshape(first.shape).astype(first.dtype)
