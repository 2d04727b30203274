"""The best flight round one box: a QP for each order and timing of the regions beside it.

Only the samples are held to the regions, so a flight may cut the box's corner between two of
them. The optimum is thus a lower bound for any controller that is safe at all times.
"""

import itertools
from collections.abc import Iterator

import cvxpy as cp
import numpy as np
from peers import HORIZON, Controller, condensed, predictions, sides

from onboard import Bank, Box
from onboard._arrays import Array

_STEPS, _LATEST_SWITCH = 80, 40
Order = tuple[Box, Box]


def orders(bank: Bank) -> Iterator[Order]:
    """A region that holds the start, then one that holds the goal."""
    (debris,) = bank.world.keep_out.values()

    def holding(y: Array) -> list[Box]:
        return [r for r in sides(bank, debris) if (r.low <= y).all() and (y <= r.high).all()]

    return itertools.product(holding(bank.model.C @ bank.mission.start), holding(bank.mission.goal))


def corridor(order: Order, switch: int, steps: int) -> tuple[Array, Array]:
    """Bounds on the next outputs: `switch` of them in the first region, the rest in the second."""
    regions = [order[k >= switch] for k in range(steps)]
    return np.array([r.low for r in regions]), np.array([r.high for r in regions])


def best_inputs(bank: Bank) -> Array:
    """The optimal inputs, with the LQR's cost-to-go after the last."""
    model, cost, thrust = bank.model, bank.cost, bank.limits.input_K.min()
    unit = np.sqrt(bank.mission.start @ cost.riccati @ bank.mission.start)
    scale = unit / np.sqrt(np.diag(cost.riccati))
    z, v = cp.Variable((_STEPS + 1, len(scale))), cp.Variable((_STEPS, len(cost.R)))
    x, u = z @ np.diag(scale), thrust * v
    low, high = (cp.Parameter((_STEPS, len(model.C))) for _ in range(2))
    parts = ((x[:-1], cost.Q), (u, cost.R), (x[-1], cost.riccati))
    problem = cp.Problem(
        cp.Minimize(sum(cp.sum_squares(w @ np.linalg.cholesky(M) / unit) for w, M in parts)),
        [
            z[0] == bank.mission.start / scale,
            z[1:] == (x[:-1] @ model.A.T + u @ model.B.T) @ np.diag(1 / scale),
            cp.abs(v) <= 1,
            low <= x[1:] @ model.C.T,
            x[1:] @ model.C.T <= high,
        ],
    )
    found = []
    for order, switch in itertools.product(orders(bank), range(_LATEST_SWITCH)):
        low.value, high.value = corridor(order, switch, _STEPS)
        problem.solve(cp.CLARABEL)
        if problem.status == cp.OPTIMAL:
            found.append((problem.value, thrust * v.value.clip(-1, 1)))
    return np.asarray(min(found, key=lambda pair: pair[0])[1])


def obstacle_mpc(bank: Bank) -> Controller:
    """DAQP on every order and timing at first; then on the timings next to the last best."""
    import daqp

    H, G, thrust = condensed(bank)
    free, forced = (bank.model.C @ M[1:] for M in predictions(bank.model.A, bank.model.B, HORIZON))
    solver, ones, nu = daqp.Model(), np.ones(len(H)), len(bank.cost.R)
    rows = thrust * forced.reshape(-1, len(H))
    wide = np.r_[ones, np.full(len(rows), 1e9)]
    solver.setup(H, np.zeros(len(H)), rows, wide, -wide)
    choices = list(itertools.product(orders(bank), range(HORIZON + 1)))

    def step(x: Array) -> Array:
        found, drift = [], free @ x
        for order, switch in choices:
            low, high = ((bound - drift).ravel() for bound in corridor(order, switch, HORIZON))
            bounds = np.concatenate((ones, high)), np.concatenate((-ones, low))
            solver.update(f=G @ x, bupper=bounds[0], blower=bounds[1])
            inputs, value, flag, _ = solver.solve()
            if flag > 0:
                found.append((value, thrust * inputs[:nu].clip(-1, 1), order, switch))
        _, u, order, switch = min(found, key=lambda result: result[0])
        choices[:] = [(order, k) for k in range(max(switch - 2, 0), switch + 1)]
        return np.asarray(u)

    return step
