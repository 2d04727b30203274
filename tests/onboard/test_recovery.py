"""Outside every set or with no route: RECOVERING, HOLDING, and UNSAFE as the last resort."""

import numpy as np
import pytest
from free_space import body_fits, extent, free_point
from internals import graph_of
from plant import Flight, at_rest, corner_errors
from zoo import bank_named

from onboard import Ball, Box, Status, Supervisor

POLICIES = ["sequential", "greedy", "lookahead"]
WALL = Box([-np.inf, 100], [np.inf, 120])  # between the docking start and its goal


def in_some_set(supervisor, x):
    controllers = filter(None, map(supervisor.controller, range(len(supervisor.bank))))
    return any((x - x_bar) @ P @ (x - x_bar) <= 1 for x_bar, _, _, P in controllers)


def speed(flight):
    return np.linalg.norm(flight.x[2:])


@pytest.mark.parametrize("policy", POLICIES)
@pytest.mark.parametrize("name", ["docking", "disturbed", "fixed"])
def test_a_start_outside_every_set_recovers_and_arrives(name, policy, request):
    bank, rng = bank_named(name, request), np.random.default_rng(0)
    start = np.array([700, 700, -1.0, -2.8])
    flight = Flight(Supervisor(bank, policy), start, corner_errors(rng, hold=10))
    assert not in_some_set(flight.supervisor, start)
    assert flight.step() == Status.RECOVERING and flight.supervisor.route()
    assert flight.arrives() and not flight.violations()
    assert Status.UNSAFE not in flight.statuses


@pytest.mark.parametrize("name", ["disturbed", "yard-time", "tripod", "rooms"])
def test_once_a_manoeuvre_is_claimed_it_ends_in_a_set_and_breaks_nothing(name, request):
    bank, rng = bank_named(name, request), np.random.default_rng(0)
    supervisor, recovered = Supervisor(bank), 0
    for node in rng.integers(len(bank), size=150):
        x_bar, _, _, P = bank.controller(node)
        z = rng.normal(size=len(P)) * np.sqrt(np.diag(np.linalg.inv(P)))
        supervisor.reset()
        start = x_bar + z * rng.uniform(1, 3) / np.sqrt(z @ P @ z)
        flight = Flight(supervisor, start, corner_errors(rng, hold=10))
        if flight.step() == Status.RECOVERING:
            recovered += 1
            assert any(flight.step() != Status.RECOVERING for _ in range(bank.manoeuvres.horizon))
            assert Status.UNSAFE not in flight.run(5) + flight.statuses
            assert not flight.violations()
    assert recovered >= 15


@pytest.mark.parametrize("policy", POLICIES)
@pytest.mark.parametrize("name", ["docking", "disturbed"])
def test_a_sudden_obstacle_that_takes_every_set_away_is_dodged(name, policy, request):
    bank, rng = bank_named(name, request), np.random.default_rng(0)
    flight = Flight(Supervisor(bank, policy), [800, 800, 0, -1.5], corner_errors(rng, hold=10))
    flight.step()
    notice = 1.2 * speed(flight) ** 2 / (2 * 0.01) + 15 * speed(flight)  # to brake; half a step
    ahead = Flight(Supervisor(bank, policy), flight.states[0])
    while np.linalg.norm(ahead.y - flight.y) < notice + 50 or not ahead.states:
        ahead.step()
    flight.supervisor.set_obstacle("new", Ball(ahead.y, 50))
    assert not in_some_set(flight.supervisor, flight.x)
    assert flight.step() == Status.RECOVERING
    assert flight.arrives() and not flight.violations()
    assert Status.UNSAFE not in flight.statuses


@pytest.mark.parametrize("policy", POLICIES)
@pytest.mark.parametrize("name", ["docking", "disturbed", "sdp"])
def test_with_no_route_it_parks_and_then_resumes(name, policy, request):
    bank, rng = bank_named(name, request), np.random.default_rng(0)
    flight = Flight(Supervisor(bank, policy), errors=corner_errors(rng, hold=10))
    flight.run(4)
    flight.supervisor.set_obstacle("wall", WALL)
    assert set(flight.run(100)) <= {Status.RECOVERING, Status.HOLDING}
    assert set(flight.run(200)) == {Status.HOLDING} and flight.supervisor.route() == []
    hold = flight.supervisor.active
    steady = np.array(flight.states[-50:]) - flight.supervisor.controller(hold)[0]
    accuracy = bank.shapes.accuracy[graph_of(flight.supervisor).shape[hold]]
    assert np.linalg.norm(steady[:, :2], axis=1).max() < accuracy + 0.5
    flight.supervisor.remove_obstacle("wall")
    assert flight.step() in (Status.CRUISING, Status.RECOVERING)
    assert flight.arrives() and not flight.violations()


def test_a_covered_goal_is_waited_for(docking):
    flight = Flight(Supervisor(docking))
    flight.supervisor.set_obstacle("visitor", Ball([5, 5], 20))
    assert set(flight.run(50)) == {Status.HOLDING}
    flight.supervisor.set_obstacle("visitor", Ball([-200, -200], 20))
    assert flight.arrives() and not flight.violations()


def test_a_change_far_away_leaves_an_arrival_alone(disturbed):
    flight = Flight(Supervisor(disturbed), errors=corner_errors(np.random.default_rng(0)))
    assert flight.arrives()
    flight.supervisor.set_obstacle("far", Ball([900, 900], 30))
    assert set(flight.run(20)) == {Status.ARRIVED}


@pytest.mark.parametrize("policy", POLICIES)
def test_too_fast_to_stop_is_unsafe_and_brakes_at_full_thrust(docking, policy):
    """At 4 m/s it takes 800 m to stop, and the wall is 300 m away."""
    flight = Flight(Supervisor(docking, policy), [700, -100, 0, -4])
    assert flight.run(12) == [Status.UNSAFE] * 12
    assert np.array(flight.inputs)[:, 1].min() > 0.0099
    assert speed(flight) < 0.6 and flight.violations().keys() == {"free space"}


def test_inside_an_obstacle_nothing_is_claimed_until_it_goes(docking):
    flight = Flight(Supervisor(docking))
    flight.run(8)
    flight.supervisor.set_obstacle("cloud", Ball(flight.y, 5000))
    assert set(flight.run(30)) == {Status.UNSAFE} and speed(flight) < 0.01
    assert flight.supervisor.active is None and "input" not in flight.violations()
    flight.supervisor.remove_obstacle("cloud")
    assert flight.arrives()


@pytest.mark.parametrize("policy", ["greedy", "lookahead"])
@pytest.mark.parametrize("name", ["docking", "disturbed", "yard-time", "rooms"])
def test_whatever_appears_only_an_unsafe_step_breaks_a_limit(name, policy, request):
    """Obstacles come with any notice, or none. A claim must last until the world next changes."""
    bank, rng = bank_named(name, request), np.random.default_rng(0)
    span, seen = np.ptp(extent(bank), axis=0).min(), set()
    supervisor = Supervisor(bank, policy)
    for _ in range(12):
        supervisor.reset()
        x = bank.mission.start
        for _ in range(4):
            flight = Flight(supervisor, x, corner_errors(rng, hold=10))
            seen |= set(flight.run(rng.integers(2, 12)))
            if flight.statuses[0] != Status.UNSAFE:
                assert Status.UNSAFE not in flight.statuses and not flight.violations()
            x = flight.x
            center = flight.y + rng.uniform(1, 8) * (flight.y - bank.model.C @ flight.states[-1])
            center += 0.03 * span * rng.normal(size=len(center))
            supervisor.set_obstacle("new", Ball(center, span * rng.uniform(0.005, 0.04)))
        supervisor.remove_obstacle("new")
    assert seen >= {Status.CRUISING, Status.RECOVERING}


@pytest.mark.parametrize("name", ["docking", "sdp", "fixed", "yard", "tripod", "rail"])
def test_any_free_point_can_be_the_goal(name, request):
    """Each goal is set in flight, on the way to another. None of them is a node."""
    bank, rng = bank_named(name, request), np.random.default_rng(0)
    flight = Flight(Supervisor(bank))
    obstacles, span = bank.world.keep_out, np.ptp(extent(bank), axis=0).min()
    for _ in range(3 if name == "fixed" else 12):
        for steps in (5, 0):
            flight.supervisor.set_goal(goal := free_point(bank, obstacles, rng, 0.001 * span))
            flight.run(steps)
        assert flight.arrives(20_000), f"{goal}: {flight.supervisor.status.name}"
    assert Status.UNSAFE not in flight.statuses and not flight.violations()


@pytest.mark.parametrize("policy", ["greedy", "lookahead"])
@pytest.mark.parametrize(
    "goal", [(249, 400), (350.1, 450.1), (300, 349.99), (-399, -399), (999.9, 17), (999, 1099.9)]
)
def test_a_goal_beside_a_wall_is_reached_and_left_again(docking, goal, policy):
    flight = Flight(Supervisor(docking, policy))
    for y in (goal, (0, 0)):
        flight.supervisor.set_goal(y)
        assert flight.arrives(), f"{y}: {flight.supervisor.status.name}"
    assert Status.UNSAFE not in flight.statuses and not flight.violations()


def test_a_goal_too_near_a_wall_for_the_errors_is_held_from_within_its_tolerance(disturbed):
    flight = Flight(Supervisor(disturbed), errors=corner_errors(np.random.default_rng(0), 10))
    flight.supervisor.set_goal([249.9, 400])
    assert flight.arrives() and set(flight.run(100)) == {Status.ARRIVED}
    assert np.linalg.norm(np.array(flight.states[-100:])[:, :2] - [249.9, 400], axis=1).max() < 5
    assert not flight.violations()


def test_a_goal_in_a_slot_too_narrow_for_the_errors_is_not_flown_to(disturbed):
    flight = Flight(Supervisor(disturbed), errors=corner_errors(np.random.default_rng(0), 10))
    flight.supervisor.set_obstacle("lid", Box([200, 350], [249.8, 450]))
    flight.supervisor.set_goal([249.9, 400])
    assert set(flight.run(100)) == {Status.HOLDING} and not flight.violations()


@pytest.mark.parametrize("name", ["docking", "yard", "tripod"])
def test_any_free_point_can_be_the_start(name, request):
    bank, rng = bank_named(name, request), np.random.default_rng(0)
    supervisor, (low, high) = Supervisor(bank), extent(bank)
    span = (high - low).min()
    points = rng.uniform(low - 0.1 * span, high + 0.1 * span, (3000, len(low)))
    clear, roomy = (body_fits(bank, supervisor.obstacles, points, r * span) for r in (0.001, 0.01))
    for y in points[clear & ~roomy][:25]:  # beside a wall, where the sets are few
        supervisor.reset()
        flight = Flight(supervisor, at_rest(bank, y))
        assert flight.arrives() and not flight.violations(), y
        assert Status.UNSAFE not in flight.statuses, y


@pytest.mark.parametrize("goal", [[249.9, 400], [300, 450.05], [999.9, 0]])
def test_a_change_far_away_keeps_the_way_to_a_goal_beside_a_wall(docking, goal):
    flight = Flight(Supervisor(docking))
    flight.supervisor.set_goal(goal)
    for k in range(4):
        flight.supervisor.set_obstacle("far", Box([-390, -390], [-389 + k, -389]))
        assert flight.step() == Status.CRUISING
    assert flight.arrives() and not flight.violations()
