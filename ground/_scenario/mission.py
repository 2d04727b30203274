"""Whether the start and the goal are places where the vehicle can be."""

import contextlib

import numpy as np

from ground._errors import ScenarioError
from ground._scenario.equilibria import check_holdable, rest_state
from ground._scenario.inputs import without_pinned
from ground._scenario.nearby import places_near
from ground._scenario.numbers import listed
from ground._scenario.overlaps import blocks_at, is_shut_in, overlaps
from ground._scenario.passive import check_drift
from ground._scenario.speeds import check_speeds
from ground._scenario.statement import Statement
from ground._scenario.words import label
from onboard._arrays import Array
from onboard._bank.tables import Model
from onboard._sets.motion import offsets
from onboard._sets.occupancy import Occupancy
from onboard._sets.shapes import Obstacle, Region


def start_output(scenario: Statement) -> Array:
    model, start = scenario.model, scenario.start
    return model.C @ start if len(start) == len(model.A) else start


def check_mission(scenario: Statement) -> None:
    (model, input), start, state = (
        without_pinned(scenario.model, scenario.input),
        scenario.start,
        scenario.state,
    )
    _check_free(scenario, start_output(scenario), "mission.start")
    _check_moving(scenario, start_output(scenario))
    goal = _near_goal(scenario)
    if len(start) != len(model.A):
        check_holdable(model, input, state, start, "mission.start")
    elif state and not _contains(state, start):
        raise ScenarioError(
            f"mission.start {listed(start)} is outside limits.state; change it, or widen the limits"
        )
    check_holdable(model, input, state, scenario.goal, "mission.goal")
    _check_rules(scenario, model, goal)


def _near_goal(scenario: Statement) -> Array:
    """The goal, or for a place of rest that is only grazed, a free one within its tolerance."""
    try:
        _check_free(scenario, scenario.goal, "mission.goal")
    except ScenarioError:
        if scenario.velocity is None:
            for y in places_near(scenario.goal, scenario.tolerance):
                with contextlib.suppress(ScenarioError):
                    _check_free(scenario, y, "")
                    return np.asarray(y)
        raise
    return scenario.goal


def _check_rules(scenario: Statement, model: Model, goal: Array) -> None:
    start = scenario.start
    check_speeds(scenario)
    if scenario.passive:
        first = start if len(start) == len(model.A) else rest_state(model, start)
        check_drift(scenario, first, f"mission.start {listed(start)}")
        last = rest_state(model, goal)
        if scenario.velocity is not None and model.Ac is not None:
            seen = np.r_[model.C, model.C @ model.Ac]
            last += np.linalg.lstsq(seen, np.r_[0 * goal, scenario.velocity])[0]
        check_drift(scenario, last, f"mission.goal {listed(scenario.goal)}")


def _check_free(scenario: Statement, y: Array, where: str) -> None:
    if not any(_contains(region, y) for region in scenario.keep_in.values()):
        raise ScenarioError(
            f"{where} {listed(y)} is outside every keep_in set; move it into one, or extend the map"
        )
    for name, shape in scenario.keep_out.items():
        _check_clear(scenario, shape, y, where, label("keep_out", name))
    if scenario.map is not None:
        _check_clear(scenario, scenario.map, y, where, "a blocked cell of the map")
    shapes = [*scenario.keep_out.values(), *(blocks_at(scenario.map, y) if scenario.map else ())]
    if not scenario.radius and is_shut_in(y, scenario.keep_in.values(), shapes):
        raise ScenarioError(
            f"{where} {listed(y)} is on a seam between walls that touch, with no free space beside "
            "it; move it clear"
        )


def _check_moving(scenario: Statement, y: Array) -> None:
    for name, moving in scenario.moving.items():
        what = label("keep_out", name)
        if scenario.policy == "sequential":
            raise ScenarioError(
                f"{what} moves, and mission.policy sequential cannot avoid moving obstacles; "
                "choose greedy or lookahead"
            )
        seen = y - offsets(moving, scenario.model, 0.0)[0] if moving.track else y
        if overlaps(moving.shape, seen, scenario.radius + moving.margin):
            raise ScenarioError(
                f"at mission.start {listed(y)} the body overlaps {what}; move it clear of that set"
            )


def _check_clear(
    scenario: Statement, shape: Obstacle | Occupancy, y: Array, where: str, what: str
) -> None:
    if overlaps(shape, y, scenario.radius):
        near = f"within limits.radius ({scenario.radius:g}) of"
        how = "inside" if overlaps(shape, y, 0.0) else near
        raise ScenarioError(f"{where} {listed(y)} is {how} {what}; move it clear of that set")


def _contains(region: Region, point: Array) -> bool:
    """Allow for round-off, so that a point on a face that two sets share is in at least one."""
    H, K = region.faces()
    return bool((H @ point - K <= 1e-14 * (np.abs(H) @ np.abs(point))).all())
