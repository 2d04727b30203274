"""At the very edge of what the supervisor will claim, the worst errors still break nothing.

Random flights seldom come within a margin of a limit. These tests search for the edge.
"""

from dataclasses import replace

import numpy as np
import pytest
from free_space import directions
from plant import Flight, corner_errors, errors_towards
from zoo import bank_named

from onboard import Ball, Status, Supervisor

# Points on the walls of the docking map, each with the direction into it
WALLS = {"keep-in": ([1000, 0], [1, 0]), "debris": ([300, 450], [0, -1])}


def edge(claims, yes, no):
    """Bisect between a number that is claimed and one that is not."""
    assert claims(yes) and not claims(no)
    for _ in range(20):
        middle = (yes + no) / 2
        yes, no = (middle, no) if claims(middle) else (yes, middle)
    return yes


def approach(supervisor, wall, gap, speed):
    """A new flight straight at a wall, with errors that push it on and hide that."""
    point, way = np.array(WALLS[wall], float)
    supervisor.reset()
    return Flight(supervisor, np.r_[point - gap * way, speed * way], errors_towards(lambda y: way))


@pytest.mark.parametrize("speed", [0.6, 0.8])
def test_the_nearest_pass_that_the_guard_allows(disturbed, speed):
    """A ball is passed halfway through a step, while both samples are well clear of it."""
    supervisor, center = Supervisor(disturbed), np.array([700.0, 0])
    supervisor.set_obstacle("ball", Ball(center, 2))
    wanted = disturbed.manoeuvres.rest_u @ center - [2 * disturbed.model.mean_motion * speed, 0]

    def flown(gap):
        supervisor.reset()
        start = np.r_[center + np.array([gap, -15 * speed]), 0, speed]
        flight = Flight(supervisor, start, errors_towards(lambda y: np.array([-1, 0])))
        flight.step(lambda x: supervisor.guard(x, wanted))
        return flight

    gap = edge(lambda gap: flown(gap) and not supervisor.intervened, 60, 0)
    assert gap < 3 and not flown(gap).violations()


@pytest.mark.parametrize("wall", WALLS)
@pytest.mark.parametrize("speed", [0.15, 0.45, 1.05])
def test_the_latest_braking_that_is_claimed(disturbed, wall, speed):
    supervisor = Supervisor(disturbed)
    gap = edge(lambda gap: approach(supervisor, wall, gap, speed).step() != Status.UNSAFE, 200, 0)
    flight = approach(supervisor, wall, gap, speed)
    assert gap < speed**2 / 0.01 + 5  # twice the braking distance
    assert Status.UNSAFE not in flight.run(40) and not flight.violations()


@pytest.mark.parametrize("name", ["disturbed", "yard-sdp", "rooms"])
def test_once_arrived_no_errors_can_leave_the_tightest_tolerance(name, request):
    """h' C z_k is at most h' C G^k z plus the sum of each error's worst effect, G = A + B F."""
    bank, rng = bank_named(name, request), np.random.default_rng(0)
    tolerance = 1.02 * bank.shapes.accuracy[bank.nodes.shape[-1]]
    bank = replace(bank, mission=replace(bank.mission, tolerance=tolerance))
    A, B, D, E = bank.model.A, bank.model.B, bank.limits.disturbance, bank.limits.navigation
    flight = Flight(Supervisor(bank), errors=corner_errors(rng, hold=8))
    assert flight.arrives()
    goal, _, F, _ = flight.supervisor.controller(flight.supervisor.active)
    seen, pushed = directions(len(bank.model.C)) @ bank.model.C, 0
    for _ in range(300):
        assert (seen @ (flight.x - goal) + pushed).max() <= tolerance
        pushed += np.abs(seen @ B) @ D + np.abs(seen @ B @ F) @ E
        seen = seen @ (A + B @ F)
    assert pushed.max() > 0.6 * tolerance
