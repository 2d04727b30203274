"""The scenario itself."""

import copy
import os
from collections.abc import Mapping, Sequence, Sized
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ground._errors import ScenarioError
from ground._scenario.assumptions import check_assumptions, warn_if_no_orbit, warn_if_not_discrete
from ground._scenario.fields import field_checks
from ground._scenario.huge import naming_huge_sets
from ground._scenario.inputs import pinned, without_pinned
from ground._scenario.mission import check_mission
from ground._scenario.models import checked_model, restated, stated_offset
from ground._scenario.passive import passive_times
from ground._scenario.reader import keywords
from ground._scenario.statement import Statement
from ground._scenario.text import read_text
from ground._scenario.toml import parse_toml
from ground._scenario.words import nearest, numbered, refusing
from ground._scenario.world import ReadOnly, keep_ins, keep_outs, parted
from onboard._arrays import Array
from onboard._sets.occupancy import Occupancy
from onboard._sets.shapes import Moving, Obstacle, Region

_OF_DESIGN = {"name", "Q", "R", "objective", "method", "grid", "contraction", "max_nodes"}
_OF_MODEL = {"model", "step", "offset", "delay"}
_KeepOut = Obstacle | Moving | Mapping[str, Any]


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Scenario(Statement):
    """A model, its limits, a map and a mission. It is checked when made, and never changes.

    `model` is a Model, or a python-control or SciPy state-space system with `step` if it has no
    sample time. `keep_in` and `keep_out` are dicts by name, or lists. Q and R are matrices or
    diagonals. `map` is an Occupancy, a Boolean array or a file's path. `offset` and `delay` take
    the place of the model's own. Anything wrong raises ScenarioError, which names the key and
    the fix.
    """

    _stated: tuple[str, ...] = ()  # keywords given, that the model or the map would else supply

    def __init__(
        self,
        *,
        model: Any,
        input: Obstacle,
        keep_in: Mapping[str, Region] | Sequence[Region] | Region | None = None,
        Q: ArrayLike,
        R: ArrayLike,
        start: ArrayLike,
        goal: ArrayLike,
        tolerance: float,
        keep_out: Mapping[str, _KeepOut] | Sequence[_KeepOut] | Obstacle | Moving | None = None,
        moving: Mapping[str, Moving] | Sequence[Moving] | Moving | None = None,
        passive: Mapping[str, float] | None = None,
        map: Occupancy | ArrayLike | os.PathLike[str] | None = None,
        name: str = "scenario",
        step: float | None = None,
        offset: ArrayLike | None = None,
        delay: int | None = None,
        state: Region | None = None,
        radius: float = 0.0,
        speed_limit: Sequence[Mapping[str, Any]] | Mapping[str, Any] | None = None,
        objective: str = "quadratic",
        velocity: ArrayLike | None = None,
        velocity_tolerance: float | None = None,
        deadline: float | None = None,
        policy: str | None = None,
        clearance: float = 0.0,
        method: str = "library",
        grid: float | None = None,
        contraction: float | None = None,
        max_nodes: int | None = None,
        disturbance: ArrayLike | None = None,
        navigation: ArrayLike | None = None,
    ) -> None:
        given = {key: value for key, value in locals().items() if key != "self"}
        self._take(
            {k: v for k, v in given.items() if v is not None or k not in ("offset", "delay")}
        )

    @property
    def offset(self) -> Array | None:
        """What the model adds to A x + B u, in its own kind of time."""
        return stated_offset(self.model)

    @property
    def delay(self) -> int:
        """The steps from choosing an input until it acts."""
        return self.model.delay

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Scenario":
        """Read a TOML file. The files that it names are sought relative to it."""
        text = read_text(path, "scenario")
        try:
            return cls.from_toml(text, Path(path).parent)
        except ScenarioError as error:
            raise ScenarioError(f"{os.fspath(path)}: {error}") from None

    @classmethod
    def from_toml(cls, text: str, folder: str | os.PathLike[str] = ".") -> "Scenario":
        """Read TOML text. The files that it names are sought relative to `folder`."""
        return cls(**keywords(parse_toml(text, "the scenario"), Path(folder)))

    def replace(self, **changes: Any) -> "Scenario":
        """Return a copy with these keywords changed. Only what they bear on is checked again.

        A new `keep_out` leaves the moving obstacles that it does not name, and the passive rules
        of those that it does; `moving` and `passive` replace those.
        """
        known = [*(field.name for field in fields(Statement)), "step", "offset", "delay"]
        for key in changes:
            if key not in known:
                guess = nearest(key, known)
                fix = f"did you mean {guess!r}?" if guess else f"the keys are {', '.join(known)}"
                raise ScenarioError(f"unknown key {key!r}; {fix}")
        other, kept = copy.copy(self), {}
        if changes.keys() & _OF_MODEL:
            unstated = {"step", "offset", "delay", "keep_in", "moving", "passive"} - set(
                self._stated
            )
            kept = {key: getattr(self, key) for key in known if key not in unstated}
        other._take(kept | changes)
        return other

    def _take(self, given: dict[str, Any]) -> None:
        with np.errstate(all="ignore"):  # an overflow fails its check
            if "model" in given:
                model = checked_model(given["model"], given.get("step"))
                offset = given.get("offset", stated_offset(model))
                vars(self)["model"] = restated(model, offset, given.get("delay", model.delay))
                warn_if_not_discrete(model)
                warn_if_no_orbit(model)
                check_assumptions(model)
            for key, check in field_checks(self.model).items():
                if key in given:
                    vars(self)[key] = check(given[key])
            if "input" in given:
                self._check_free_inputs()
            self._take_keep_in(given)
            if given.keys() & {"keep_out", "moving", "passive"}:
                self._take_keep_out(given)
            if given.keys() - _OF_DESIGN:
                with naming_huge_sets(self):
                    check_mission(self)

    def _check_free_inputs(self) -> None:
        if len(fixed := np.flatnonzero(pinned(self.input))):
            with refusing(f"with {numbered('input', fixed)} pinned by limits.input, "):
                check_assumptions(without_pinned(self.model, self.input)[0])

    def _take_keep_in(self, given: dict[str, Any]) -> None:
        own, stated = vars(self), {*self._stated, *given.keys() & {"offset", "delay", "keep_in"}}
        keep_in = given.get("keep_in", own.get("keep_in"))
        if keep_in is None or (isinstance(keep_in, Sized) and not len(keep_in)):
            stated.discard("keep_in")
        own["_stated"] = tuple(sorted(stated))
        if "keep_in" not in stated:
            keep_in = self.map and {"map": self.map.outline()}
        if given.keys() & {"keep_in", "map"}:
            own["keep_in"] = keep_ins(keep_in, len(self.model.C))

    def _take_keep_out(self, given: dict[str, Any]) -> None:
        own = vars(self)
        named, rules = keep_outs(given.get("keep_out", own.get("keep_out")), self.model)
        others = {name: shape for name, shape in own.get("moving", {}).items() if name not in named}
        moving, more = keep_outs(given.get("moving", others), self.model, "moving")
        own["keep_out"], own["moving"] = parted(named, moving)
        passive = given.get(
            "passive", {n: t for n, t in own.get("passive", {}).items() if n in named}
        )
        passive = passive_times({} if passive is None else passive, self)
        own["passive"] = ReadOnly(passive_times(passive | rules | more, self))

    def __repr__(self) -> str:
        sets = (
            f"{len(self.keep_in)} keep-in and {len(self.keep_out) + len(self.moving)} keep-out sets"
        )
        sets += " on a map" * (self.map is not None)
        return f"<Scenario {self.name!r}: {self.model.kind} model, {sets}>"
