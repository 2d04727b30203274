"""The vbar agent, told what a scenario tells it. vbar itself needs a newer Python."""

import runpy
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from ground import hcw
from onboard import Status

N, STEP, THRUST = 0.0011, 10.0, 0.02
APEX, HALF_ANGLE, REACH = np.array([0, -1.4, 0]), 0.17, 40


@pytest.fixture(scope="module")
def tool():
    return SimpleNamespace(**runpy.run_path(Path(__file__).parents[2] / "tools" / "vbar_agent.py"))


def told(steps, goal, *constraints):
    common = {"action_mode": "normalized", "max_accel": THRUST, "thrust_limit": "box"}
    goal = {"target": {"mode": "passive"}, **goal}
    return SimpleNamespace(
        n=N, dt=STEP, max_steps=steps, goal=goal, constraints=constraints, **common
    )


def test_it_docks_through_the_corridor_within_the_speed_limit(tool):
    goal = {"task": "dock", "port": (0, -2, 0), "port_axis": (0, -1, 0), "lateral_limit": 0.1}
    goal |= {"lateral_speed_limit": 0.03, "axial_speed_window": (0.05, 0.1)}
    cone = {"half_angle": HALF_ANGLE, "axis": (0, -1, 0), "apex": APEX, "active_range": REACH}
    rules = [
        {"type": "approach_cone", **cone},
        {"type": "keep_out", "radius": 2},
        {"type": "speed_limit", "v0": 0.1, "v1": 4 * N},
    ]
    agent, model, states = tool.SafehopAgent(), hcw(3, N, STEP), [np.array([60.0, 30, 20, 0, 0, 0])]
    agent.reset(told(300, goal, *rules))
    while len(states) <= 300:
        action = agent.act(states[-1], {"time_s": STEP * (len(states) - 1)})
        assert np.abs(action).max() <= 1
        if agent.statuses[Status.CONTACT]:
            break
        states.append(model.A @ states[-1] + model.B @ (THRUST * action))
    y, v = np.split(np.array(states), 2, axis=1)
    assert y[-1] == pytest.approx([0, -2, 0], abs=0.05) and 0.05 < v[-1, 1] < 0.1
    assert (np.linalg.norm(v, axis=1) <= 0.1 + 4 * N * np.linalg.norm(y, axis=1)).all()
    ranges = np.linalg.norm(y - APEX, axis=1)
    assert ((ranges > REACH) | ((APEX - y)[:, 1] >= ranges * np.cos(HALF_ANGLE))).all()
    assert not agent.statuses[Status.UNSAFE]


def test_a_polytope_holds_its_ellipsoid(tool):
    ways = np.random.default_rng(0).normal(size=(500, 3))
    surface = [1, 2, 3] + ways / np.linalg.norm(ways, axis=1, keepdims=True) * [10, 20, 5]
    zone = tool.around([1, 2, 3], [10, 20, 5])
    assert (surface @ zone.H.T - zone.K).max(axis=1).min() > -0.2
    assert (surface @ zone.H.T <= zone.K).all()


def test_a_port_that_turns_is_declined(tool):
    (agent := tool.SafehopAgent()).reset(told(9, {"task": "dock", "target": {"rate": -N}}))
    with pytest.raises(ValueError, match="the port turns"):
        agent.act(np.zeros(6), {"time_s": 0.0})
