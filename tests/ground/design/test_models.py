"""Models, limits, starts and methods other than those of the examples, with no tuning."""

import numpy as np
import pytest

from ground import build, linear
from onboard import Ball, Box, Polytope
from tests.ground.design.maps import ERRORS, cube, docking_with, flown, plant, room

MAP = {"keep_out": [Box([3, -1], [4, 7]), Ball([7, 7], 1)]}
PAIRS = np.array([[1, -1, 0, 0], [0, 0, 1, -1]])
INF = np.inf


def on_both_axes(A, B, C, **changes):
    return plant(*(np.kron(M, np.eye(2)) for M in (A, B, C)), **MAP, **changes)


def one_sided_thrusters(thrust, **changes):
    model = docking_with().model
    paired = linear(model.Ac, model.Bc @ PAIRS, model.C, step=30, time="continuous")
    errors = {"disturbance": None, "navigation": None}
    return docking_with(model=paired, input=cube(4, 0, thrust), R=[2e7] * 4, **errors, **changes)


SCENARIOS = {
    "A is zero": lambda: on_both_axes([[0]], [[1]], [[1]], time="discrete", input=cube(2, -11, 11)),
    "a step of delay": lambda: on_both_axes(
        [[1, 0.2, 0.02], [0, 1, 0.2], [0, 0, 0]], [[0], [0], [1]], [[1, 0, 0]], time="discrete"
    ),
    "a single integrator": lambda: on_both_axes([[0]], [[1]], [[1]]),
    "unstable": lambda: on_both_axes([[0, 1], [0.08, 0]], [[0], [1]], [[1, 0]]),
    "stiff": lambda: on_both_axes(
        [[0, 1, 0], [0, 0, 1], [0, 0, -1e4]], [[0], [0], [1e4]], [[1, 0, 0]]
    ),
    "a pole on a cart": lambda: plant(
        [[0, 1, 0, 0], [0, 0, -1, 0], [0, 0, 0, 1], [0, 0, 22, 0]],
        [[0], [10], [0], [-20]],
        [[1, 0, 0, 0]],
        step=0.02,
        state=Box([-INF, -INF, -0.2, -INF], [INF, INF, 0.2, INF]),
    ),
    "one output": lambda: room(1),
    "four outputs": lambda: room(4, keep_out=[cube(4, 3, 7)]),
    "one-sided thrusters": lambda: one_sided_thrusters(0.01),
    "one-sided thrusters that barely hold": lambda: one_sided_thrusters(
        1e-3, start=[0, 650], keep_out=[Box([-500, 300], [265, 320])]
    ),
    "places that cannot be held": lambda: docking_with(
        input=cube(2, -1e-3, 1e-3), start=[0, 650], keep_out=[Box([-500, 300], [200, 320])]
    ),
    "unequal inputs": lambda: room(input=Box([-0.05, -5], [2, 0.1]), **MAP),
    "a triangle of inputs": lambda: room(
        input=Polytope([[1, 0], [-1, 2], [-1, -2]], [1, 1, 2]), **MAP
    ),
    "a speed limit": lambda: room(state=Box([-INF, -INF, -0.2, -0.2], [INF, INF, 0.2, 2]), **MAP),
    "no weight on the state": lambda: room(Q=[0] * 4, **MAP),
    "a moving start": lambda: docking_with(start=[450, 650, -1.2, -1.5]),
    "a start a millimetre from a wall": lambda: docking_with(start=[350.001, 400]),
    "a start near a wall, with errors": lambda: docking_with(start=[352, 400], **ERRORS),
    "a goal near a wall": lambda: docking_with(goal=[249.99, 400]),
    "a start at the goal": lambda: docking_with(start=[0, 0]),
    "a moving start at the goal": lambda: docking_with(start=[0, 0, 0.5, 0.5]),
    "least time": lambda: docking_with(objective="time"),
    "least fuel": lambda: docking_with(objective="fuel"),
    "fixed, with no grid": lambda: room(method="fixed", **MAP),
    "sdp, with no grid": lambda: docking_with(method="sdp", **ERRORS),
    "sdp-fixed-gain, with no grid": lambda: docking_with(method="sdp-fixed-gain"),
}


@pytest.mark.parametrize("case", SCENARIOS)
def test_it_builds_and_arrives(case):
    flown(build(SCENARIOS[case]()))
