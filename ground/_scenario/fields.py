"""The check of each of a scenario's values on its own, given the model."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ground._errors import ScenarioError
from ground._scenario.inputs import input_limits
from ground._scenario.maps import occupancy
from ground._scenario.numbers import not_negative, output_or_state, positive, scalar, vector, whole
from ground._scenario.sets import region
from ground._scenario.speeds import contact_velocity, speed_limits
from ground._scenario.weights import weight
from ground._scenario.words import checked_name, choice
from onboard._arrays import Array
from onboard._bank.tables import METHODS, OBJECTIVES, POLICIES, Model
from onboard._limits import MAX_NODES
from onboard._sets.checks import is_everything
from onboard._sets.shapes import Region

_FEWEST_NODES = 4


def field_checks(model: Model) -> dict[str, Callable[[Any], Any]]:
    """Return, for each keyword, what turns the caller's value into the scenario's."""
    (nx, nu), ny = model.B.shape, len(model.C)
    return {
        "name": lambda v: checked_name(v, "name") or "scenario",
        "input": lambda v: input_limits(v, nu),
        "state": lambda v: _state(v, nx),
        "radius": lambda v: not_negative(v, "limits.radius"),
        "speed_limit": lambda v: speed_limits(v, model),
        "Q": lambda v: weight(v, nx, "cost.Q", definite=False),
        "R": lambda v: weight(v, nu, "cost.R", definite=True),
        "objective": lambda v: choice(v, OBJECTIVES, "cost.objective"),
        "start": lambda v: output_or_state(v, nx, ny, "mission.start"),
        "goal": lambda v: vector(v, ny, "mission.goal"),
        "tolerance": lambda v: positive(v, "mission.tolerance"),
        "velocity": lambda v: contact_velocity(v, model),
        "velocity_tolerance": lambda v: (
            None if v is None else positive(v, "mission.velocity_tolerance")
        ),
        "deadline": lambda v: None if v is None else positive(v, "mission.deadline"),
        "policy": lambda v: None if v is None else choice(v, POLICIES, "mission.policy"),
        "clearance": lambda v: not_negative(v, "mission.clearance"),
        "method": lambda v: choice(v, METHODS, "design.method"),
        "grid": lambda v: None if v is None else positive(v, "design.grid"),
        "contraction": _contraction,
        "max_nodes": _max_nodes,
        "disturbance": lambda v: _bounds(v, nu, "uncertainty.disturbance"),
        "navigation": lambda v: _bounds(v, nx, "uncertainty.navigation"),
        "map": lambda v: None if v is None else occupancy(v, ny),
    }


def _state(value: object, nx: int) -> Region | None:
    if value is None:
        return None
    limits = region(value, nx, "limits.state")
    return None if is_everything(limits) else limits


def _max_nodes(value: object) -> int | None:
    return None if value is None else whole(value, _FEWEST_NODES, MAX_NODES, "design.max_nodes")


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
