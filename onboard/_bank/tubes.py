"""How far errors can take the vehicle from a nominal path, step by step.

The path starts at the measurement, so z_0 = x_0 - nominal lies in E and the first input needs no
correction. From then on u = u_k + K (z + e), so z+ = (A + B K) z + B K e + B d. Each bound is the
exact support of that sum of boxes.
"""

from typing import NamedTuple

import numpy as np

from onboard._arrays import Array
from onboard._bank.tables import Limits, Manoeuvres, Model

_ROOM = 0.01  # of the input's range: the disturbance that stands for an inexact model
_ROUND_OFF = 1e-9


class Tube(NamedTuple):
    box: Array  # steps x nx: on z at the step's start
    input: Array  # steps x input faces, and one column more for the norm if the limit is a ball
    state: Array  # steps x state faces: at the step's end
    pad: Array  # steps: on the output's distance over the step


def rates(model: Model) -> tuple[Array, Array]:
    """The matrices of v: the state's derivative, or for a discrete model its change."""
    if model.Ac is None or model.Bc is None:
        return model.A - np.eye(len(model.A)), model.B
    return model.Ac, model.Bc


def navigation(model: Model, limits: Limits) -> Array:
    """E, the box of errors of the state that inputs are chosen from.

    Under a delay that state is a prediction, `delay` steps on from the measurement. Its error is
    the measurement's, carried forward, and the disturbances on the way.
    """
    power, pushed = np.eye(len(model.A)), np.zeros(len(model.A))
    for _ in range(model.delay):
        pushed += np.abs(power @ model.B) @ limits.disturbance
        power = model.A @ power
    return np.asarray(np.abs(power) @ limits.navigation + pushed)


def input_room(limits: Limits) -> Array:
    """The distance from the centre of the input set to each face."""
    return limits.input_K - limits.input_H @ limits.input_center


def input_range(limits: Limits) -> Array:
    """How far each input can go from the centre of its set, either way; 0 if it is pinned."""
    lean = (np.abs(limits.input_H) / input_room(limits)[:, None]).max(axis=0)
    lean[list(limits.pinned)] = np.inf
    return np.asarray(1 / lean)


def disturbance(limits: Limits, roomy: bool) -> Array:
    return np.maximum(limits.disturbance, (_ROOM if roomy else _ROUND_OFF) * input_range(limits))


def tube(model: Model, limits: Limits, moves: Manoeuvres, K: Array, D: Array, steps: int) -> Tube:
    A, B, E = model.A, model.B, navigation(model, limits)
    powers = np.empty((steps + 1, *A.shape))
    powers[0] = np.eye(len(A))
    for k in range(steps):
        powers[k + 1] = (A + B @ K) @ powers[k]

    def support(M: Array) -> Array:
        """Row k bounds |M z_k|."""
        seen = M @ powers[:-1]
        later = np.abs(seen @ A) @ E + np.cumsum(np.abs(seen @ B) @ D, axis=0)
        later[1:] += np.cumsum(np.abs(seen[:-1] @ B @ K) @ E, axis=0)
        return np.vstack([np.abs(M) @ E, later]) * (1 + 1e3 * _ROUND_OFF)

    def over_step(Mx: Array, Mu: Array, pushed: Array = D) -> Array:
        """Row k bounds |Mx z_k + Mu (u - u_k + d)|."""
        bound = support(Mx + Mu @ K)[:-1] + np.abs(Mu @ K) @ E
        bound[0] = np.abs(Mx) @ E
        return np.asarray(bound + np.abs(Mu) @ pushed)

    Av, Bv = rates(model)
    corners = [over_step(model.C + hull @ Av, hull @ Bv) for hull in (0 * model.C, *moves.hull)]
    pad = np.linalg.norm(corners, axis=2).max(axis=0)
    pad += np.linalg.norm(over_step(Av, Bv) @ moves.bulge.T, axis=1)
    inputs = over_step(np.zeros((len(limits.input_H), len(A))), limits.input_H, 0 * D)
    if limits.input_radius:
        each = over_step(0 * K, np.eye(len(K)), 0 * D)
        inputs = np.column_stack([inputs, np.linalg.norm(each, axis=1)])
    return Tube(support(powers[0])[:-1], inputs, support(limits.state_H)[1:], pad)
