"""Seeded plants with errors, whose limits are set by what a plain LQR needs to hold them."""

import numpy as np
from scipy.linalg import solve_discrete_are

from ground import Scenario, linear
from onboard import Box


def _unstable(draw):
    """A pole on a cart."""
    lean, fall, turn = draw(0.3, 3), draw(3, 30), draw(0.3, 2)
    A = [[0, 1, 0, 0], [0, 0, -lean, 0], [0, 0, 0, 1], [0, 0, fall + lean * turn, 0]]
    return A, [0, 1, 0, -turn], draw(0.02, 0.05)


def _flexible(draw):
    """The output is a mass on a spring, and the input pushes another."""
    k, ratio = draw(1, 30), draw(0.3, 3)
    c = draw(0.005, 0.1) * np.sqrt(k)
    coupling = np.array([-k, -c, k, c])
    return [[0, 1, 0, 0], coupling, [0, 0, 0, 1], -ratio * coupling], [0, 0, 0, 1], draw(0.03, 0.1)


def _lagging(draw):
    pace = draw(0.5, 10)
    return [[0, 1, 0], [0, -draw(0.01, 1), 1], [0, 0, -pace]], [0, 0, pace], draw(0.05, 0.2)


def _non_minimum_phase(draw):
    """The output first moves the wrong way."""
    zero, w = draw(0.5, 5), draw(0.7, 4)
    A = [[0, 1, -1 / zero], [0, 0, 1], [0, -w * w, -draw(0.4, 2) * w]]
    return A, [0, 0, w * w], draw(0.05, 0.2)


KINDS = {
    "unstable": _unstable,
    "flexible": _flexible,
    "lagging": _lagging,
    "non-minimum-phase": _non_minimum_phase,
}


def lqr_needs(model, Q, R, D, E):
    """The most input, and the most of each state, that errors can cause under the LQR."""
    A, B = model.A, model.B
    P = solve_discrete_are(A, B, np.diag(Q), np.diag(R))
    F = -np.linalg.solve(np.diag(R) + B.T @ P @ B, B.T @ P @ A)
    response, thrust, state = np.hstack([B * D, B @ F * E]), np.abs(F) @ E, 0.0
    for _ in range(4000):
        thrust, state = thrust + np.abs(F @ response).sum(1), state + np.abs(response).sum(1)
        response = (A + B @ F) @ response
    return thrust, state


def held_by_an_lqr(kind, seed, share=0.6):
    """The LQR takes exactly this share of the input limit, and of the tolerance."""
    rng = np.random.default_rng([list(KINDS).index(kind), seed])

    def draw(low, high, size=None):
        return np.exp(rng.uniform(np.log(low), np.log(high), size))

    A, B, step = KINDS[kind](draw)
    nx = len(B)
    model = linear(A, np.reshape(B, (nx, 1)), np.eye(1, nx), step=step, time="continuous")
    Q, R, D, E = draw(0.3, 10, nx), draw(0.1, 3, 1), draw(2e-3, 5e-2, 1), draw(2e-4, 5e-3, nx)
    thrust, state = (need / share for need in lqr_needs(model, Q, R, D, E))
    return Scenario(
        model=model,
        input=Box(-thrust, thrust),
        keep_in=Box(-10 * state[:1], 10 * state[:1]),
        Q=Q,
        R=R,
        start=-5 * state[:1],
        goal=5 * state[:1],
        tolerance=state[0],
        disturbance=D,
        navigation=E,
    )
