"""Where the vehicle rests near a start or a goal at which no set fits, and before a contact."""

import itertools

import numpy as np

from ground._errors import ScenarioError
from ground._scenario.nearby import places_near
from ground._scenario.numbers import listed
from ground._space.free_space import FreeSpace
from onboard._arrays import Array
from onboard._bank.tables import Mission, Model

_ON_EDGE = 1e-3  # of the tolerance: a goal with less clearance counts as on the edge
_DEPTHS = (0.5, 0.65, 0.8, 0.35, 0.9, 0.2)  # shares of the tolerance by which a goal may move
_DEPARTURE = 0.02  # of the map's extent: how far from an edge a start's first node may be
_RUN_UPS = (1.0, 1.5, 2.25, 3.5, 5.0, 8.0, 0.7, 0.5)  # multiples of the usual one
_THRUST = 0.3  # of the input, for the run-up
_LINE_UP = 10  # steps at the velocity of contact
_HALVINGS = 8


def check_fits(space: FreeSpace, key: str, y: Array) -> None:
    if space.clearance(y)[0] < -space.tolerance:
        how = f"within limits.radius ({space.radius:g}) of" if space.radius else "on"
        raise ScenarioError(
            f"mission.{key} {listed(y)} is {how} {space.names_near(y)}; move it clear"
        )


def first_rest(space: FreeSpace, start: Array, uncertain: bool) -> Array:
    """The start, or a point inside that a manoeuvre can reach if the start is on the edge."""
    if space.clearance(start)[0] > 2 * space.tolerance:
        return start
    if uncertain:
        raise ScenarioError(
            f"mission.start {listed(start)} is on {space.names_near(start)}, so the errors under "
            "[uncertainty] can put the body past it before any input acts; move it clear"
        )
    depths = _DEPARTURE * space.extent / 2.0 ** np.arange(12)
    inside = _with_room(space, np.array([_inward(space, start, depth) for depth in depths]))
    if not len(inside):
        raise _no_room(space, "start", start)
    steepness = space.clearance(inside) / np.linalg.norm(inside - start, axis=1)
    return np.asarray(inside[np.argmax(steepness > 0.8 * steepness.max())])


def last_rests(space: FreeSpace, mission: Mission, model: Model, thrust: Array) -> Array:
    """Outputs for the arrival nodes, the most wanted first. `thrust` is each input's range."""
    goal, tolerance = mission.goal, mission.tolerance
    if mission.velocity is not None:
        check_fits(space, "goal", goal)
        return _hold_points(space, mission, _run_up(model, thrust, mission))
    room = space.clearance(goal)[0]
    if room < -space.tolerance:
        return _beside(space, goal, tolerance)
    if room > 4 * tolerance:  # moving would gain little
        return goal[None]
    inside = _with_room(space, np.array([_inward(space, goal, k * tolerance) for k in _DEPTHS]))
    inside = inside[space.clearance(inside) > room] if len(inside) else inside
    if room > _ON_EDGE * tolerance or (room > space.tolerance and not len(inside)):
        return np.vstack([goal, inside])
    if not len(inside):
        raise _no_room(space, "goal", goal)
    return inside


def _beside(space: FreeSpace, goal: Array, tolerance: float) -> Array:
    """For a goal that is grazed: the roomiest place at each distance, the best balanced first."""
    places = _with_room(space, places_near(goal, tolerance))
    if not len(places):
        check_fits(space, "goal", goal)
    room, left = space.clearance(places), tolerance - np.linalg.norm(places - goal, axis=1)
    by_room = np.argsort(-room, kind="stable")
    best = by_room[np.unique((left[by_room] / tolerance).round(3), return_index=True)[1]]
    return np.asarray(places[best[np.argsort(-np.minimum(room, left)[best], kind="stable")]])


def _no_room(space: FreeSpace, key: str, y: Array) -> ScenarioError:
    return ScenarioError(
        f"mission.{key} {listed(y)} is on {space.names_near(y)}, and there is no room beside it "
        "for the vehicle to rest; move it clear"
    )


def _with_room(space: FreeSpace, outputs: Array) -> Array:
    return np.asarray(outputs[space.clearance(outputs) > space.tolerance])


def _in_sight(space: FreeSpace, y: Array, outputs: Array) -> Array:
    """Each output's clearance, or minus infinity if the straight way from y is not free."""
    room = space.clearance(np.linspace(y, outputs, 17)).reshape(17, -1)
    return np.where(room.min(axis=0) >= -2 * space.tolerance, room[-1], -np.inf)


def _inward(space: FreeSpace, y: Array, depth: float) -> Array:
    """The output at this distance from y that has the most clearance, by a pattern search."""
    pattern = np.array([*itertools.product((0.0, 1.0, -1.0), repeat=len(y))])
    tried = np.vstack([pattern[1:], np.random.default_rng(0).normal(size=(64 * len(y), len(y)))])
    for halving in range(1, _HALVINGS + 1):
        tried /= np.linalg.norm(tried, axis=1, keepdims=True)
        room = _in_sight(space, y, y + depth * tried)
        best = tried[np.argmax(room >= room.max() - 1e-9 * depth)]
        tried = best + pattern * 0.7 / 2**halving
    return np.asarray(y + depth * best) if np.isfinite(room.max()) else y


def _run_up(model: Model, thrust: Array, mission: Mission) -> float:
    """The way in which a part of the input brings the output from rest to the contact's speed."""
    assert model.Ac is not None and mission.velocity is not None
    speed = float(np.linalg.norm(mission.velocity))
    seen, gained, steps = mission.velocity / speed @ model.C @ model.Ac, 0.0, 0
    while gained < speed and steps < 1000:
        gained += _THRUST * float(np.linalg.norm(seen @ model.B * thrust))
        seen, steps = seen @ model.A, steps + 1
    return max(speed * model.step * (steps + _LINE_UP + model.delay), 4 * mission.tolerance)


def _hold_points(space: FreeSpace, mission: Mission, run_up: float) -> Array:
    """Back along the line of approach, where that line is free."""
    assert mission.velocity is not None
    back = -run_up * mission.velocity / np.linalg.norm(mission.velocity)
    points = mission.goal + np.outer(_RUN_UPS, back)
    points = points[_in_sight(space, mission.goal, points) > space.tolerance]
    if not len(points):
        raise ScenarioError(
            f"mission.velocity {listed(mission.velocity)} needs a clear run of about {run_up:.3g} "
            f"up to the goal, and the way from {listed(mission.goal + back)} is not free; check "
            "its direction, which is that of the motion at contact, or lower it"
        )
    return np.asarray(points)
