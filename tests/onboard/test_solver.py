"""Where the problem is convex, the planner finds what a general cone solver finds."""

from dataclasses import replace

import cvxpy as cp
import numpy as np
import pytest
from plant import Flight
from zoo import bank_named

from onboard import Supervisor

STEPS = 45


@pytest.mark.parametrize("name", ["docking", "docking-fuel"])
def test_with_no_obstacle_it_flies_the_optimum(name, request):
    bank = bank_named(name, request)
    bank = replace(bank, mission=replace(bank.mission, deadline=STEPS * bank.model.step))
    flight = Flight(Supervisor(bank, "lookahead"), [700, -200, 0.3, 0.2])
    flight.supervisor.remove_obstacle("debris")
    flight.run(STEPS)

    units, thrust = np.array([100, 100, 1, 1]), 0.01
    z, v = cp.Variable((STEPS + 1, 4)), cp.Variable((STEPS, 2))
    x, u = z @ np.diag(units), thrust * v
    if name == "docking":
        parts = ((x[:-1], bank.cost.Q), (u, bank.cost.R))
        cost = sum(cp.sum_squares(w @ np.sqrt(M / 1e9)) for w, M in parts)
    else:
        cost = cp.sum(cp.norm(v, axis=1))
    motion = x[1:] == x[:-1] @ bank.model.A.T + u @ bank.model.B.T
    limits = [cp.abs(v) <= 1, x[:, :2] >= -400, x[0] == flight.states[0], z[-1] == 0]
    least = cp.Problem(cp.Minimize(cost), [motion, *limits]).solve(cp.CLARABEL)
    z.value, v.value = (
        np.array([*flight.states, flight.x]) / units,
        np.array(flight.inputs) / thrust,
    )
    assert np.linalg.norm(flight.y) <= 1 and 0.99 * least < cost.value < 1.02 * least
