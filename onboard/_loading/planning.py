"""The planner's workspace, and what it knows of how fast the vehicle can go."""

import math

import numpy as np

from onboard import _tubes
from onboard._arrays import Array
from onboard._bank import Bank
from onboard._kernels.search.planning.pace import PIECES
from onboard._kernels.search.planning.seeds import NEVER
from onboard._kernels.search.planning.solver import STAGE_WORK
from onboard._kernels.search.planning.walls import DRIFT_PARTS
from onboard._loading.rules import free_rate
from onboard._loading.values import Sizes, Values

_FEWEST_STEPS, _USUAL_STEPS, _MOST_STEPS = 256, 512, 1024  # in the longest plan
_WORK = 31_000  # in one step
_VERTICES, _NEARBY, _OBSTACLE_WALLS = 64, 48, 20
_WALL_ROWS = 24  # a stage, on average


def deadline(bank: Bank) -> int:
    """The last step whose input is chosen for a state at or before the deadline."""
    if bank.mission.deadline is None:
        return NEVER
    steps = min(bank.mission.deadline / bank.model.step * (1 + 1e-12), NEVER - 1)
    return math.floor(steps) - bank.model.delay


def longest_plan(bank: Bank) -> int:
    usual = min(max(bank.manoeuvres.horizon, _FEWEST_STEPS), _USUAL_STEPS)
    return usual if bank.mission.deadline is None else min(max(deadline(bank), usual), _MOST_STEPS)


def tables(bank: Bank) -> tuple[Sizes, Values]:
    model, limits = bank.model, bank.limits
    nx, nu, ny, steps = *model.B.shape, len(model.C), longest_plan(bank)
    reach = _tubes.input_range(limits)
    state_room = (limits.state_K - bank.nodes.x @ limits.state_H.T).max(axis=0)
    cruise_x, use = _cruise(bank, state_room)
    acceleration = _acceleration(bank, state_room, steps)
    moving = np.eye(nx) - bank.manoeuvres.rest_x @ model.C
    rows = len(limits.input_K) + len(limits.state_K) + (nu + 1) * bool(limits.input_radius)
    iterations = 12 if bank.cost.objective == "quadratic" else 18
    usual_work = (rows + STAGE_WORK + 8) * iterations + 200 * len(bank.world.passive)
    rows += max(nx, nu) + 1 + (ny + 1) * len(limits.speed_limits) + _WALL_ROWS
    rows += 2 * DRIFT_PARTS * len(bank.world.passive)
    sizes = {
        "stages": steps + 2,
        "rows": rows * (steps + 1),
        "cone": max(nx, nu, ny) + 1,
        "vertices": _VERTICES,
        "pieces": PIECES + 1,
        "cruise_limits": len(use),
        "walls": _OBSTACLE_WALLS + max(len(region.faces()[1]) for region in bank.world.regions),
        "nearby": _NEARBY,
    }
    return sizes, {
        "planning": 1,
        "work_limit": _WORK,
        "usual_work": usual_work,
        "dynamics": np.hstack([model.A, model.B]),
        "step_seconds": model.step,
        "acceleration": acceleration,
        "travel": model.C @ (model.A - np.eye(nx)) @ moving,
        "cruise_x": cruise_x,
        "cruise_use": use,
        "top_speed": 1.2 / max(np.abs(use).max(), 4 / (acceleration * steps)),
        "lag": _lag(bank, steps),
        "state_room": state_room,
        "at_rest": -model.C @ free_rate(model)[:, -1],
        "input_range": np.where(reach > 0, reach, 1.0),
        "unit_input": reach.max(),
        "preferred": bank.mission.clearance,
        **_contact(bank),
    }


def _contact(bank: Bank) -> Values:
    velocity, tolerance = bank.mission.velocity, bank.mission.velocity_tolerance
    if velocity is None:
        return {}
    return {"contacts": 1, "contact_velocity": velocity, "velocity_tolerance": tolerance}


def _input_room(bank: Bank) -> Array:
    """From the input that holds the goal to each face."""
    return np.asarray(bank.limits.input_K - bank.limits.input_H @ bank.nodes.u[-1])


def _cruise(bank: Bank, state_room: Array) -> tuple[Array, Array]:
    """At a steady speed v, x = rest + X v and u = rest + U v. Return X, and each limit's use."""
    model, limits, (nx, nu) = bank.model, bank.limits, bank.model.B.shape
    widths = np.sqrt(np.diag(np.linalg.inv(bank.shapes.P[bank.nodes.shape[-1]])))
    unit = np.r_[widths, _tubes.input_range(limits)]
    balance = np.block([[model.A - np.eye(nx), model.B], [model.C, np.zeros((len(model.C), nu))]])
    moved = np.vstack([bank.manoeuvres.rest_x, np.zeros((len(model.C),) * 2)])
    size = np.maximum(np.abs(balance * unit).max(axis=1, keepdims=True), 1e-300)
    both = unit[:, None] * np.linalg.lstsq(balance * unit / size, moved / size, rcond=None)[0]
    states = limits.state_H @ both[:nx] / state_room[:, None]
    return both[:nx], np.vstack([states, limits.input_H @ both[nx:] / _input_room(bank)[:, None]])


def _acceleration(bank: Bank, state_room: Array, most: int) -> float:
    """That of a point which moves a quarter of the map in as many steps as the vehicle needs.

    The vehicle moves from rest to rest with the least effort, which leaves a third of the input
    unused. Limits on its speed are counted elsewhere.
    """
    model, limits, rest_x = bank.model, bank.limits, bank.manoeuvres.rest_x
    A, B = model.A, model.B * _tubes.input_range(limits)
    use = np.abs(_cruise(bank, state_room)[1][: len(state_room)]).max(axis=1, initial=0.0)
    others = (limits.state_H / state_room[:, None])[use <= 1e-6 * use.max(initial=0.0)]
    others = others[np.abs(others @ rest_x).max(axis=1, initial=0.0) < 1e-12]
    P = bank.shapes.P[bank.nodes.shape[-1]]
    P = 1e7 * P / np.linalg.norm(B.T @ P @ B)
    gains: list[Array] = []
    distance = np.ptp(bank.nodes.x @ model.C.T, axis=0).max() / 4 + bank.mission.tolerance
    inputs = limits.input_H * _tubes.input_range(limits) / _input_room(bank)[:, None]
    steps, found = 2 * len(A) // B.shape[1] + 2, 0.0
    while True:
        for _ in range(len(gains), steps):
            gains.append(-np.linalg.solve(np.eye(B.shape[1]) + B.T @ P @ B, B.T @ P @ A))
            closed = A + B @ gains[-1]
            P = closed.T @ P @ closed + gains[-1].T @ gains[-1] + others.T @ others
        x, peak = rest_x, 1e-300
        for K in gains[::-1]:
            peak = max(peak, np.abs(inputs @ K @ x).max(), np.abs(others @ x).max(initial=0.0))
            x = (A + B @ K) @ x
        found = max(found, 5 / (peak * steps**2))
        if distance * peak <= 1 or 2 * steps > min(most, 128):
            return found
        steps *= 2


def _lag(bank: Bank, steps: int) -> float:
    model, x, lag = bank.model, bank.manoeuvres.rest_x, 0.0
    closed = model.A + model.B @ bank.manoeuvres.pilots[0]
    for _ in range(steps):
        x, lag = closed @ x, lag + np.linalg.norm(model.C @ x, axis=0)
    return float(np.max(lag))
