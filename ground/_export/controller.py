"""The exported library behind the Supervisor's interface, so that it can be flown and judged."""

import os
from pathlib import Path
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from ground._errors import ScenarioError
from ground._export.binding import Binding
from ground._export.exporting import library_of
from ground._export.folders import options_of
from ground._export.options import Options, Trimmed
from onboard import Bank
from onboard._arrays import Array, real_vector
from onboard._kernels.control.staging import DONE
from onboard._kernels.control.stepping import UNFIT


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
        self._m, self._calls = cast(Any, _Fields(self._binding)), cast(Any, _Calls(self._binding))
        self._bytes = self._calls.bytes
        self._cruise = self._calls.step

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in super().__getstate__().items() if name != "_m"}

    def guard(self, x: ArrayLike | None, u_wanted: ArrayLike | None) -> Array:
        wanted, out = np.full(self._nu, np.nan), np.empty(self._nu)
        if u_wanted is not None:
            wanted = real_vector(u_wanted, self._nu, "the wanted input")
        self._binding.call("guard", self._state(x), wanted, out)
        self._intervened = self._binding.call("intervened") == 1
        return out

    def compiled(self) -> Any:
        raise TypeError("this supervisor is C; call its library, or use a Supervisor from Numba")


class _Fields:
    def __init__(self, binding: Binding) -> None:
        self._binding = binding

    def __getattr__(self, name: str) -> Any:
        return self._binding.field(name)


class _Calls:
    """The supervisor's calls to its kernels, made through the library's public functions."""

    bytes = np.empty(0, np.uint8)  # the memory that each call takes first, which C does not need

    def __init__(self, binding: Binding) -> None:
        self._binding, self._sizes = binding, (binding.field("nx"), binding.field("nu"))

    def _call(self, function: str, *arguments: Any) -> int:
        plain = (np.ascontiguousarray(a, float) if np.ndim(a) else a for a in arguments)
        return self._binding.call(function, *plain)

    def _change(self, function: str, *arguments: Any) -> int:
        self._call("defer")
        return self._call(function, *arguments)

    def step(self, _: object, x: Any, out: Any) -> int:
        for array, size in zip((x, out), self._sizes, strict=True):
            if type(array) is not np.ndarray or array.dtype != float or not array.flags.carray:
                return UNFIT
            if array.shape != (size,):
                return UNFIT
        return self._call("step", x, out)

    def restart(self, _: object) -> int:
        return self._call("reset")

    def state_waiting(self, _: object, inputs: Array) -> int:
        return self._call("set_waiting", inputs, len(inputs))

    def skip(self, _: object, steps: int) -> int:
        return self._call("skip", steps)

    def _stage(self, kind: str, *arguments: Any) -> int:
        """The library takes a shape with its slot or its motion, so keep it for the next call."""
        self._shape = kind, arguments
        return DONE

    def stage_ball(self, _: object, center: Array, radius: float) -> int:
        return self._stage("ball", center, radius)

    def stage_box(self, _: object, low: Array, high: Array) -> int:
        return self._stage("box", low, high)

    def stage_polytope(self, _: object, H: Array, K: Array) -> int:
        return self._stage("polytope", H, K, len(K))

    def set_still(self, _: object, slot: int) -> int:
        return self._change(f"set_{self._shape[0]}", slot, *self._shape[1])

    def _move(self, function: str, *arguments: Any) -> int:
        refusal = self._change(f"shape_{self._shape[0]}", *self._shape[1])
        return refusal or self._call(function, *arguments)

    def set_straight(self, _: object, *arguments: Any) -> int:
        return self._move("move_straight", *arguments)

    def set_coasting(self, _: object, *arguments: Any) -> int:
        return self._move("move_coasting", *arguments)

    def set_track(self, _: object, mover: int, times: Array, offsets: Array, *doubt: float) -> int:
        return self._move("move_on_track", mover, times, offsets, len(times), *doubt)

    def remove_mover(self, _: object, mover: int) -> int:
        return self._change("remove_mover", mover)

    def remove_obstacle(self, _: object, slot: int) -> int:
        return self._change("remove_obstacle", slot)

    def commit(self, _: object) -> int:
        return self._call("replan")

    def set_goal(self, _: object, y: Array) -> int:
        return self._call("set_goal", y)

    def limit_inputs(self, _: object, low: Array, high: Array) -> int:
        return self._call("limit_inputs", low, high)
