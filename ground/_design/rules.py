"""Speed limits and passive safety, as limits for shapes to fit."""

import numpy as np

from ground._design.problem import Problem, directions
from ground._space.free_space import nearest_points
from onboard._arrays import Array
from onboard._bank.tables import Model
from onboard._limits import MAX_NUMBER

_LEVEL = 2.0  # the ratio of one speed that shapes are made for to the next
_MOST_LEVELS = 4
_DRIFT_ROWS = 12  # for each passive keep-out


def speed_allowed(problem: Problem, outputs: Array) -> Array:
    allowed = np.full(len(outputs), np.inf)
    for rule in problem.limits.speed_limits:
        most = rule.max + rule.slope * np.linalg.norm(outputs - rule.origin, axis=1)
        if rule.within is not None:
            H, K = rule.within.faces()
            most[(outputs @ H.T > K).any(axis=1)] = np.inf
        allowed = np.minimum(allowed, most)
    return allowed


def speed_rows(problem: Problem, speed: float) -> Array:
    """The limit on the speed as |row x| <= 1, in many directions."""
    model = problem.model
    if model.Ac is None or np.isinf(speed):
        return np.zeros((0, len(model.A)))
    return np.asarray(directions(len(model.C)) @ model.C @ model.Ac / speed)


def at_goal(problem: Problem) -> Array:
    """Every rule as it bears on a set at the goal, as |row x| <= 1."""
    rows = [speed_rows(problem, _goal_speed(problem))]
    x = problem.equilibria.at(problem.ends[1:])[0][0]
    for name, seconds in problem.space.world.passive.items():
        seen, outputs = _drift(problem.model, x, seconds)
        toward = nearest_points(problem.space.world.keep_out[name], outputs) - outputs
        distance = np.linalg.norm(toward, axis=1)
        room = np.maximum(distance - problem.space.radius, problem.space.tolerance)
        planes = (
            np.einsum("ky,kyx->kx", toward, seen) / np.maximum(distance * room, room**2)[:, None]
        )
        rows.append(planes[np.unique(np.linspace(0, len(planes) - 1, _DRIFT_ROWS).astype(int))])
    return np.vstack(rows)


def _goal_speed(problem: Problem) -> float:
    """A limit may fall to nothing at the goal, so take it a little way off."""
    ny = len(problem.model.C)
    around = problem.mission.tolerance * np.vstack([np.eye(ny), -np.eye(ny)])
    return float(speed_allowed(problem, problem.ends[1] + around).min())


def elsewhere(problem: Problem) -> list[tuple[Array, float]]:
    """Rows for each other speed that a part of the map allows, and that part's widest clearance."""
    if not (problem.limits.speed_limits or problem.space.world.passive):
        return []
    outputs = problem.samples[0]
    speeds = np.maximum(speed_allowed(problem, outputs), 1e-300)
    base = _goal_speed(problem)
    base = base if np.isfinite(base) else float(np.nan_to_num(speeds.min(), posinf=1.0))
    levels = base * _LEVEL ** np.floor(np.log(speeds / base) / np.log(_LEVEL))
    found, counts = np.unique(levels, return_counts=True)
    commonest = found[np.argsort(-counts, kind="stable")[:_MOST_LEVELS]]
    return [
        (speed_rows(problem, speed), float(problem.space.clearance(outputs[levels == speed]).max()))
        for speed in commonest
        if speed != _goal_speed(problem) or problem.space.world.passive
    ]


def _drift(model: Model, x: Array, seconds: float) -> tuple[Array, Array]:
    """dy/dx at each sample of a drift with no input, and the outputs from x."""
    offset = np.zeros(len(x)) if model.offset is None else model.offset
    seen: list[Array] = []
    outputs, flow = [], np.eye(len(x))
    while len(seen) <= seconds / model.step and np.abs([x, *flow]).max() < MAX_NUMBER:
        seen.append(model.C @ flow)
        outputs.append(model.C @ x)
        flow, x = model.A @ flow, model.A @ x + offset
    return np.array(seen), np.array(outputs)
