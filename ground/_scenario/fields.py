"""The check of each of a scenario's values on its own, given the model."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ground._errors import ScenarioError
from ground._scenario.numbers import output_or_state, positive, scalar, vector
from ground._scenario.sets import bounded_region, region
from ground._scenario.weights import weight
from ground._scenario.words import checked_name, choice
from ground._scenario.world import keep_ins, keep_outs
from onboard._arrays import Array
from onboard._set_checks import is_everything
from onboard._sets import Region
from onboard._tables import METHODS, OBJECTIVES, Model


def field_checks(model: Model) -> dict[str, Callable[[Any], Any]]:
    """Return, for each keyword, what turns the caller's value into the scenario's."""
    (nx, nu), ny = model.B.shape, len(model.C)
    return {
        "name": lambda v: checked_name(v, "name") or "scenario",
        "input": lambda v: bounded_region(v, nu, "limits.input"),
        "state": lambda v: _state(v, nx),
        "radius": _radius,
        "Q": lambda v: weight(v, nx, "cost.Q", definite=False),
        "R": lambda v: weight(v, nu, "cost.R", definite=True),
        "objective": lambda v: choice(v, OBJECTIVES, "cost.objective"),
        "start": lambda v: output_or_state(v, nx, ny, "mission.start"),
        "goal": lambda v: vector(v, ny, "mission.goal"),
        "tolerance": lambda v: positive(v, "mission.tolerance"),
        "method": lambda v: choice(v, METHODS, "design.method"),
        "grid": lambda v: None if v is None else positive(v, "design.grid"),
        "contraction": _contraction,
        "disturbance": lambda v: _bounds(v, nu, "uncertainty.disturbance"),
        "navigation": lambda v: _bounds(v, nx, "uncertainty.navigation"),
        "keep_in": lambda v: keep_ins(v, ny),
        "keep_out": lambda v: keep_outs(v, ny),
    }


def _state(value: object, nx: int) -> Region | None:
    if value is None:
        return None
    limits = region(value, nx, "limits.state")
    return None if is_everything(limits) else limits


def _radius(value: object) -> float:
    radius = scalar(value, "limits.radius")
    if radius < 0:
        raise ScenarioError(f"limits.radius is {radius:g}, but must be 0 or more")
    return radius


def _contraction(value: object) -> float | None:
    if value is None:
        return None
    contraction = scalar(value, "design.contraction")
    if not 0 < contraction <= 1:
        raise ScenarioError(
            f"design.contraction is {contraction:.10g}, but must be above 0 and at most 1"
        )
    return contraction


def _bounds(value: object, length: int, where: str) -> Array:
    bounds = vector(np.zeros(length) if value is None else value, length, where)
    if (bounds < 0).any():
        raise ScenarioError(f"{where} holds {bounds.min():g}; give each bound as a size, 0 or more")
    return bounds
