"""The exported library behind the Supervisor's interface, so that it can be flown and judged."""

import functools
import os
from pathlib import Path
from typing import Any, cast

import numpy as np

from ground._errors import ScenarioError
from ground._export.binding import Binding
from ground._export.exporting import library_of
from ground._export.folders import options_of
from ground._export.options import Options, Trimmed
from onboard import Bank
from onboard._kernels import entries
from onboard._kernels.control.executive import UNFIT


class CompiledSupervisor(Trimmed):
    """A supervisor whose every decision is made by the C library, built with this computer's `cc`.

    Given the `folder` of an export, it compiles those files, with that export's options. Otherwise
    it translates the bank afresh, and takes the options of `export`.
    """

    def __init__(
        self,
        bank: Bank,
        policy: str | None = None,
        *,
        folder: str | os.PathLike[str] | None = None,
        **options: Any,
    ) -> None:
        place, chosen = None if folder is None else Path(folder), Options(policy, **options)
        if place:
            chosen = options_of(place, bank)
            if options or policy not in (None, chosen.policy):
                raise ScenarioError(
                    f"{place} was exported with its own options and the policy {chosen.policy}; "
                    "leave them out here, or export again"
                )
        twin = chosen.supervisor(bank)
        self._binding = Binding(library_of(twin, chosen), place)
        vars(self).update(vars(twin))
        self._bind()

    def _bind(self) -> None:
        self._m, self._cruise = cast(Any, _Fields(self._binding)), self._step
        self._calls = {name: functools.partial(self._call, name) for name in entries.REQUESTS}
        self._bytes = np.empty(0, np.uint8)  # which C does not need

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in super().__getstate__().items() if name != "_m"}

    def _call(self, name: str, *arguments: Any) -> int:
        return self._binding.call(name, *arguments)

    def _step(self, _: object, x: Any, out: Any) -> int:
        for array, size in (x, self._nx), (out, self._nu):
            plain = type(array) is np.ndarray and array.dtype == float and array.flags.carray
            if not plain or array.shape != (size,):
                return UNFIT
        return self._binding.call("step", x, out)

    def compiled(self) -> Any:
        raise TypeError("this supervisor is C; call its library, or use a Supervisor from Numba")


class _Fields:
    def __init__(self, binding: Binding) -> None:
        self._binding = binding

    def __getattr__(self, name: str) -> Any:
        return self._binding.field(name)
