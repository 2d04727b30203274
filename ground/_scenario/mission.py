"""Whether the start and the goal are places where the vehicle can be."""

import numpy as np

from ground._errors import ScenarioError
from ground._scenario.equilibria import check_holdable
from ground._scenario.numbers import listed
from ground._scenario.polytopes import within
from ground._scenario.statement import Statement
from ground._scenario.world import label
from onboard._arrays import Array
from onboard._sets import Ball, Box, Obstacle, Region


def start_output(scenario: Statement) -> Array:
    model, start = scenario.model, scenario.start
    return model.C @ start if len(start) == len(model.A) else start


def check_mission(scenario: Statement) -> None:
    model, start, state = scenario.model, scenario.start, scenario.state
    _check_free(scenario, start_output(scenario), "mission.start")
    _check_free(scenario, scenario.goal, "mission.goal")
    if len(start) != len(model.A):
        check_holdable(model, scenario.input, state, start, "mission.start")
    elif state and not _contains(state, start):
        raise ScenarioError(
            f"mission.start {listed(start)} is outside limits.state; change it, or widen the limits"
        )
    check_holdable(model, scenario.input, state, scenario.goal, "mission.goal")


def _check_free(scenario: Statement, y: Array, where: str) -> None:
    if not any(_contains(region, y) for region in scenario.keep_in.values()):
        raise ScenarioError(
            f"{where} {listed(y)} is outside every keep_in set; move it into one, or extend the map"
        )
    for name, shape in scenario.keep_out.items():
        if _touches(shape, y, scenario.radius):
            near = f"within limits.radius ({scenario.radius:g}) of"
            how = "inside" if _touches(shape, y, 0.0) else near
            raise ScenarioError(
                f"{where} {listed(y)} is {how} {label('keep_out', name)}; move it clear of that set"
            )


def _contains(region: Region, point: Array) -> bool:
    """Allow for round-off, so that a point on a face that two sets share is in at least one."""
    H, K = region.faces()
    return bool((H @ point - K <= 1e-14 * (np.abs(H) @ np.abs(point))).all())


def _touches(shape: Obstacle, y: Array, radius: float) -> bool:
    if isinstance(shape, Ball):
        return bool(np.linalg.norm(y - shape.center) <= shape.radius + radius)
    if isinstance(shape, Box):
        return bool(np.linalg.norm(y - np.minimum(np.maximum(y, shape.low), shape.high)) <= radius)
    return within(*shape.faces(), y, radius)
