"""The scenario itself."""

import copy
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ground._errors import ScenarioError
from ground._scenario.assumptions import check_assumptions
from ground._scenario.fields import field_checks
from ground._scenario.mission import check_mission
from ground._scenario.models import checked_model
from ground._scenario.reader import keywords
from ground._scenario.statement import Statement
from ground._scenario.text import read_text
from ground._scenario.toml import parse_toml
from ground._scenario.words import nearest
from onboard._sets import Obstacle, Region

_PLACES = {"input", "state", "radius", "keep_in", "keep_out", "start", "goal"}


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Scenario(Statement):
    """A model, its limits, a map and a mission. It is checked when made, and never changes.

    `model` is a Model, or a python-control or SciPy state-space system with `step` if it has no
    sample time. `keep_in` and `keep_out` are dicts by name, or lists. Q and R are matrices or
    diagonals. Anything wrong raises ScenarioError, which names the key and the fix.
    """

    def __init__(
        self,
        *,
        model: Any,
        input: Region,
        keep_in: Mapping[str, Region] | Sequence[Region] | Region,
        Q: ArrayLike,
        R: ArrayLike,
        start: ArrayLike,
        goal: ArrayLike,
        tolerance: float,
        keep_out: Mapping[str, Obstacle] | Sequence[Obstacle] | Obstacle | None = None,
        name: str = "scenario",
        step: float | None = None,
        state: Region | None = None,
        radius: float = 0.0,
        objective: str = "quadratic",
        method: str = "library",
        grid: float | None = None,
        contraction: float | None = None,
        disturbance: ArrayLike | None = None,
        navigation: ArrayLike | None = None,
    ) -> None:
        self._take({key: value for key, value in locals().items() if key != "self"})

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Scenario":
        """Read a TOML file. Its zone files are sought relative to it."""
        text = read_text(path, "scenario")
        try:
            return cls.from_toml(text, Path(path).parent)
        except ScenarioError as error:
            raise ScenarioError(f"{os.fspath(path)}: {error}") from None

    @classmethod
    def from_toml(cls, text: str, folder: str | os.PathLike[str] = ".") -> "Scenario":
        """Read TOML text. Its zone files are sought relative to `folder`."""
        return cls(**keywords(parse_toml(text, "the scenario"), Path(folder)))

    def replace(self, **changes: Any) -> "Scenario":
        """Return a copy with these keywords changed. Only what they bear on is checked again."""
        known = [*vars(self), "step"]
        for key in changes:
            if key not in known:
                guess = nearest(key, known)
                fix = f"did you mean {guess!r}?" if guess else f"the keys are {', '.join(known)}"
                raise ScenarioError(f"unknown key {key!r}; {fix}")
        other = copy.copy(self)
        other._take(vars(self) | changes if changes.keys() & {"model", "step"} else changes)
        return other

    def _take(self, given: dict[str, Any]) -> None:
        with np.errstate(all="ignore"):  # an overflow fails its check
            if "model" in given:
                vars(self)["model"] = checked_model(given["model"], given.get("step"))
                check_assumptions(self.model)
            for key, check in field_checks(self.model).items():
                if key in given:
                    vars(self)[key] = check(given[key])
            if given.keys() & _PLACES:
                check_mission(self)

    def __repr__(self) -> str:
        sets = f"{len(self.keep_in)} keep-in and {len(self.keep_out)} keep-out sets"
        return f"<Scenario {self.name!r}: {self.model.kind} model, {sets}>"
