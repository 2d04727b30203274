"""Each public call on docking, for `--benchmark-autosave` and `--benchmark-compare`."""

import itertools

import numpy as np
import pytest

from onboard import Bank, Box, Status, Supervisor


@pytest.fixture
def supervisor(docking):
    return Supervisor(docking)


def test_load(benchmark, docking, docking_path):
    assert len(benchmark(Bank.load, docking_path)) == len(docking)


def test_supervisor(benchmark, docking, supervisor):
    assert benchmark(Supervisor, docking).policy == supervisor.policy


def test_step_at_the_goal(benchmark, supervisor):
    benchmark(supervisor.step, np.zeros(4), np.empty(2))
    assert supervisor.status == Status.ARRIVED


def test_guard(benchmark, docking, supervisor):
    benchmark(supervisor.guard, docking.mission.start, np.zeros(2))
    assert not supervisor.intervened


def test_move_obstacle(benchmark, supervisor):
    boxes = itertools.cycle([Box([100, 100], [180, 180]), Box([120, 100], [200, 180])])
    benchmark(lambda: supervisor.set_obstacle("new", next(boxes)))
    assert "new" in supervisor.obstacles


def test_move_goal(benchmark, supervisor):
    goals = itertools.cycle([[100, 0], [0, 100]])
    benchmark(lambda: supervisor.set_goal(next(goals)))
    assert supervisor.goal.any()
