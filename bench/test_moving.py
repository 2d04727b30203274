"""Steps among twelve moving obstacles."""

import numpy as np
import pytest
from robots import robot
from timing import clock, closed_loop, dearest, in_turns, typical

from ground import build
from onboard import Ball, Box, Moving, Supervisor


@pytest.fixture(scope="module")
def hall():
    return build(robot([1, 5], [19, 5], keep_in=Box([0, 0], [20, 10])))


def crowd(seed):
    """Each crosses the hall about when a straight flight would be there."""
    rng, balls = np.random.default_rng(seed), {}
    while len(balls) < 12:
        heading, meeting = rng.uniform(0, 2 * np.pi), rng.uniform([3, 3], [17, 7])
        velocity = rng.uniform(0.3, 0.8) * np.array([np.cos(heading), np.sin(heading)])
        center = meeting - rng.uniform(1, 2) * meeting[0] * velocity
        if np.linalg.norm(center + np.outer(np.arange(5), velocity) - [1, 5], axis=1).min() > 2:
            balls[str(len(balls))] = Moving(Ball(center, 0.4), velocity)
    return balls


@pytest.mark.parametrize("policy", ["greedy", "lookahead"])
def test_steps_in_a_crowd(policy, hall, daqp, report):
    supervisor, crowds = Supervisor(hall, policy), [crowd(seed) for seed in range(6)]

    def flights():
        times = []
        for balls in crowds:
            supervisor.reset()
            supervisor.update_obstacles(balls)
            times += closed_loop(supervisor, [1, 5])
        return times

    times = in_turns({"DAQP": daqp, "ours": flights}, 7)
    step = np.median(times["DAQP"])
    median, most = float(np.median(times["ours"]) / step), float(dearest(times["ours"]) / step)
    report(f"12 moving obstacles, {policy}", median_in_DAQP=median, dearest_in_DAQP=most)
    assert median <= 1 and most <= 100


def test_a_correction(hall, daqp, report):
    """One that leaves the last prediction, so that the whole plan is checked against it."""
    supervisor, balls = Supervisor(hall, "lookahead"), crowd(0)
    corrected = [Moving(Ball([10, -9 - 0.01 * k], 0.4), [0, -1]) for k in range(50)]

    def corrections():
        supervisor.reset()
        supervisor.update_obstacles(balls)
        x = hall.mission.start
        for _ in range(20):
            x = hall.model.A @ x + hall.model.B @ supervisor.step(x)
        began = clock()
        for moving in corrected:
            supervisor.set_obstacle("tracked", moving)
        return [(clock() - began) / len(corrected)]

    times = in_turns({"DAQP": daqp, "ours": corrections}, 20)
    steps = float(typical(times["ours"]) / np.median(times["DAQP"]))
    report("a corrected prediction", mean_us=1e6 * typical(times["ours"]), in_DAQP=steps)
    assert supervisor.route() and steps <= 10
