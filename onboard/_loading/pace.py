"""How fast the vehicle can go, for the planner's first guesses. Nothing here bears on safety.

Lengths are the output's, and time is in steps.
"""

import numpy as np

from onboard._arrays import Array
from onboard._bank import tubes
from onboard._bank.bank import Bank
from onboard._loading.values import Values

_LONGEST_MOVE = 128  # steps
_LONGEST_LAG = 512


@np.errstate(all="ignore")
def tables(bank: Bank) -> Values:
    model, limits, still = bank.model, bank.limits, np.eye(len(bank.model.A))
    state_room = (limits.state_K - bank.nodes.x @ limits.state_H.T).max(axis=0)
    states = limits.state_H / state_room[:, None]
    inputs = limits.input_H / (limits.input_K - limits.input_H @ bank.nodes.u[-1])[:, None]
    cruise_x, cruise_u = _cruise(bank)
    use = np.vstack([states @ cruise_x, inputs @ cruise_u])
    felt = np.abs(states @ np.hstack([cruise_x, bank.manoeuvres.rest_x])).max(axis=1, initial=0.0)
    acceleration = _acceleration(bank, inputs, states[felt <= 1e-6 * felt.max(initial=0.0)])
    return {
        "state_room": state_room,
        "cruise_x": cruise_x,
        "cruise_use": use,
        "acceleration": acceleration,
        "top_speed": 1 / max(np.abs(use).max(), (acceleration * map_size(bank)) ** -0.5),
        "travel": model.C @ (model.A - still) @ (still - bank.manoeuvres.rest_x @ model.C),
        "lag": _lag(bank),
    }


def map_size(bank: Bank) -> float:
    return np.float64(np.ptp(bank.nodes.x @ bank.model.C.T, axis=0).max() + bank.mission.tolerance)


def _cruise(bank: Bank) -> tuple[Array, Array]:
    """At a steady speed v, x = rest + X v and u = rest + U v. Return X and U."""
    model, (nx, nu), ny = bank.model, bank.model.B.shape, len(bank.model.C)
    widths = np.sqrt(np.diag(np.linalg.inv(bank.shapes.P[bank.nodes.shape[-1]])))
    unit = np.r_[widths, tubes.input_range(bank.limits)]
    balance = np.block([[model.A - np.eye(nx), model.B], [model.C, np.zeros((ny, nu))]]) * unit
    moved = np.vstack([bank.manoeuvres.rest_x, np.zeros((ny, ny))])
    size = np.maximum(np.abs(balance).max(axis=1, keepdims=True), 1e-300)
    both = unit[:, None] * np.linalg.lstsq(balance / size, moved / size, rcond=None)[0]
    return both[:nx], both[nx:]


def _acceleration(bank: Bank, inputs: Array, states: Array) -> float:
    """That of a point which takes as long as the vehicle to cross a quarter of the map.

    The vehicle goes from rest to rest with the least effort. The rows give the share that it uses
    of each limit on the input, and on states other than the speed, such as a tilt. A point that
    moves so by d in N steps peaks at 6 d / N^2; a sixth is kept in reserve.
    """
    reach = tubes.input_range(bank.limits)
    A, B, inputs = bank.model.A, bank.model.B * reach, inputs * reach
    P = bank.shapes.P[bank.nodes.shape[-1]]
    P = 1e7 * P / np.linalg.norm(B.T @ P @ B)
    gains: list[Array] = []
    steps, found = 2 * len(A) // len(reach) + 2, 0.0
    while True:
        for _ in range(len(gains), steps):
            gains.append(-np.linalg.solve(np.eye(len(reach)) + B.T @ P @ B, B.T @ P @ A))
            closed = A + B @ gains[-1]
            P = closed.T @ P @ closed + gains[-1].T @ gains[-1] + states.T @ states
        x, peak = bank.manoeuvres.rest_x, 1e-300
        for K in gains[::-1]:
            peak = max(peak, np.abs(np.vstack([inputs @ K, states]) @ x).max())
            x = (A + B @ K) @ x
        found = max(found, 5 / (peak * steps**2))
        if peak * map_size(bank) <= 4 or 2 * steps > _LONGEST_MOVE:
            return found if 0 < found < np.inf else 1.0
        steps *= 2


def _lag(bank: Bank) -> float:
    """The steps by which the LQR trails a goal that moves steadily."""
    model, x, lag = bank.model, bank.manoeuvres.rest_x, 0.0
    closed = model.A + model.B @ bank.manoeuvres.pilots[0]
    for _ in range(min(bank.manoeuvres.horizon, _LONGEST_LAG)):
        x, lag = closed @ x, lag + np.linalg.norm(model.C @ x, axis=0)
    return max(float(np.max(lag)), 1.0)
