"""With `background`, calls do what safety needs, and `think` does the rest in bounded slices."""

import contextlib

import numpy as np
import pytest
from audit import audit
from internals import graph_of
from plant import Flight, corner_errors
from zoo import bank_named

from ground._export.bounds import bounds
from onboard import Ball, Box, Moving, Status, Supervisor

POLICIES = ["greedy", "lookahead"]


def think(supervisor, slices=100_000):
    """Tell whether it has finished."""
    return any(not supervisor.think() for _ in range(slices))


def thinking(supervisor, slices):
    def control(x):
        think(supervisor, slices)
        return supervisor.step(x)

    return control


def arrives(flight, slices, steps=1500, before=lambda k: None):
    control = thinking(flight.supervisor, slices)
    for k in range(steps):
        before(k)
        if flight.step(control) in (Status.ARRIVED, Status.CONTACT):
            return True
    return False


def test_without_it_there_is_nothing_to_think_about(docking):
    supervisor = Supervisor(docking)
    supervisor.set_goal([100, 0])
    assert not supervisor.background and not supervisor.think()
    with pytest.raises(TypeError, match="True or False"):
        Supervisor(docking, background="no")


@pytest.mark.parametrize("slices", [0, 1, 3, 40])
@pytest.mark.parametrize("policy", POLICIES)
@pytest.mark.parametrize("name", ["hall-errors", "hall-late"])
def test_however_little_it_thinks_no_limit_breaks(name, policy, slices):
    """Each wall comes across the route, far enough ahead to stop for."""
    supervisor = Supervisor(bank_named(name), policy, background=True)
    flight = Flight(supervisor, errors=corner_errors(np.random.default_rng(slices), 5))
    for wall in range(3):
        flight.run(25, thinking(supervisor, slices))
        ahead = flight.y + np.array([2.0, 0.0])
        supervisor.set_obstacle(str(wall), Box(ahead - [0, 1], ahead + np.array([0.3, 1])))
    flight.run(500 if slices == 40 else 150, thinking(supervisor, slices))
    assert not flight.violations() and Status.UNSAFE not in flight.statuses
    assert slices < 40 or flight.statuses[-1] == Status.ARRIVED


@pytest.mark.parametrize("seed", range(4))
def test_changes_in_the_middle_of_a_replanning_leave_the_right_graph(docking, seed):
    rng, supervisor = np.random.default_rng(seed), Supervisor(docking, background=True)
    obstacles, goal = dict(docking.world.keep_out), docking.mission.goal
    for _ in range(25):
        name, place = str(rng.integers(3)), rng.uniform(-300, 700, 2)
        if rng.random() < 0.2:
            with contextlib.suppress(ValueError):
                supervisor.set_goal(place)
                goal = place
        elif name in obstacles and rng.random() < 0.5:
            supervisor.remove_obstacle(name)
            del obstacles[name]
        elif np.linalg.norm(place - goal) > 150:
            obstacles[name] = Ball(place, rng.uniform(10, 90))
            supervisor.set_obstacle(name, obstacles[name])
        think(supervisor, rng.integers(60))
    assert think(supervisor)
    audit(supervisor, obstacles, goal)


def test_a_request_leaves_the_graph_to_think(docking):
    supervisor = Supervisor(docking, background=True)
    before = graph_of(supervisor).scale
    supervisor.set_obstacle("new", Ball([100, 200], 60))
    assert (graph_of(supervisor).scale == before).all()
    assert supervisor.think() and think(supervisor) and not supervisor.think()
    assert (graph_of(supervisor).scale < before).any()


@pytest.mark.parametrize("slices", [100, 100_000])
def test_with_enough_thought_a_plan_is_as_good(docking, slices):
    usual = Flight(Supervisor(docking, "lookahead"))
    ours = Flight(Supervisor(docking, "lookahead", background=True))
    assert usual.arrives() and arrives(ours, slices)
    assert ours.cost() < 1.1 * usual.cost() and not ours.violations()


@pytest.mark.parametrize("policy", POLICIES)
def test_requests_at_every_step_do_not_starve_it(policy):
    supervisor = Supervisor(bank_named("hall-errors"), policy, background=True)
    rng = np.random.default_rng(0)
    flight = Flight(supervisor, errors=corner_errors(rng))

    def scan(k):
        post = Ball(rng.normal([8, 4], 0.01), 1)
        supervisor.update_obstacles({"post": post, "cart": Moving(Ball([3, 7], 0.2), [0, 0.01])})
        supervisor.set_goal(rng.normal([15, 4], 0.002))

    assert arrives(flight, 100, 400, scan) and not flight.violations()


@pytest.mark.parametrize("policy", POLICIES)
@pytest.mark.parametrize("name", ["docking", "hall-late", "rooms"])
def test_no_call_overruns_its_allowance_by_more_than_a_piece(name, policy, request):
    found = bounds(Supervisor(bank_named(name, request), policy, background=True))
    assert found.keys() == {"step", "recovery", "guard", "request", "slice"}
    assert found["slice"].dearest > found["slice"].allowance
    assert not {kind: b for kind, b in found.items() if b.dearest > b.allowance + 50_000}


def test_a_planner_with_too_little_thought_says_so(drone):
    starved, greedy = (
        Flight(Supervisor(drone, "lookahead", background=True)),
        Flight(Supervisor(drone)),
    )
    reasons = set()
    assert arrives(starved, 5, before=lambda k: reasons.add(starved.supervisor.no_plan))
    assert any("`think`" in reason for reason in reasons if reason)
    assert greedy.arrives() and len(starved.inputs) < 1.3 * len(greedy.inputs)


def test_thought_never_runs_out_over_a_long_flight(docking):
    supervisor = Supervisor(docking, background=True)
    supervisor._m.thought = 2**30
    supervisor.step(docking.mission.start)
    supervisor.set_goal([100, 0])
    assert supervisor.think()
