"""A mission ends in contact within both tolerances, and can abort until it is committed."""

import copy
import functools

import numpy as np
import pytest
from plant import Flight, corner_errors, errors_towards
from zoo import hall

from ground import build
from onboard import Ball, Box, Status, Supervisor

VELOCITY, PORT = np.array([0.8, 0.0]), np.array([15.75, 4.0])  # the body touches the wall there
ERRORS = {"disturbance": [0.02] * 2, "navigation": [0.002] * 4}


@functools.cache
def port(**changes):
    keys = {"start": [10, 2], "goal": PORT, "velocity": VELOCITY, "velocity_tolerance": 0.08}
    return build(hall(**keys, **ERRORS, **changes))


def to_contact(flight, until=lambda supervisor: supervisor.status == Status.CONTACT):
    for _ in range(1000):
        flight.step()
        if until(flight.supervisor):
            return flight
    raise AssertionError(f"still {flight.statuses[-1].name} at {flight.y}")


def check_contact(flight):
    """The last step began at the port. What follows it is not the model's to say."""
    x = flight.x = flight.states.pop()
    del flight.inputs[-1], flight.pushes[-1], flight.worlds[-1]
    assert np.linalg.norm(x[:2] - PORT) <= 0.1 and np.linalg.norm(x[2:] - VELOCITY) <= 0.08
    assert not flight.violations() and set(flight.statuses[:-1]) == {Status.CRUISING}


@pytest.mark.parametrize("policy", ["sequential", "greedy", "lookahead"])
def test_every_policy_makes_contact_under_the_worst_errors(policy):
    rng, supervisor = np.random.default_rng(0), Supervisor(port(), policy)
    pushes = [errors_towards(lambda y, way=way: np.array(way)) for way in ([1, 1], [-1, 1])]
    for errors in [*pushes, corner_errors(rng), corner_errors(rng, 10)]:
        supervisor.reset()
        check_contact(to_contact(Flight(supervisor, errors=errors)))


def test_under_a_delay_contact_is_told_at_its_own_sample():
    errors = corner_errors(np.random.default_rng(0), 10)
    check_contact(to_contact(Flight(Supervisor(port(delay=2), "lookahead"), errors=errors)))


@pytest.mark.parametrize("policy", ["greedy", "lookahead"])
def test_until_it_is_committed_it_can_abort(policy):
    """From each of the last samples before, the port is blocked, and nothing is touched."""
    flight = Flight(Supervisor(port(), policy), errors=corner_errors(np.random.default_rng(0)))
    before = []
    while not flight.supervisor.committed:
        before = [*before[-3:], (copy.deepcopy(flight.supervisor), flight.x)]
        flight.step()
    assert PORT[0] - flight.y[0] < 0.4
    for supervisor, x in before:
        supervisor.set_goal([10, 2])
        abort = Flight(supervisor, x, errors_towards(lambda y: VELOCITY))
        assert Status.UNSAFE not in abort.run(15) and not abort.violations()


def test_a_blocked_port_is_waited_for():
    flight = Flight(Supervisor(port(), "lookahead"))
    flight.run(30)
    flight.supervisor.set_obstacle("hatch", Ball([16, 4], 0.15))
    assert flight.run(150)[-1] == Status.HOLDING and Status.UNSAFE not in flight.statuses
    flight.supervisor.remove_obstacle("hatch")
    assert not to_contact(flight, lambda supervisor: supervisor.committed).violations()


def test_an_obstacle_after_the_last_point_of_abort_is_unsafe():
    flight = to_contact(Flight(Supervisor(port(), "lookahead")), lambda s: s.committed)
    flight.supervisor.set_obstacle("hatch", Ball([16, 4], 0.06))
    assert flight.step() == Status.UNSAFE and not flight.supervisor.committed


def test_a_kick_at_the_last_moment_is_not_called_contact():
    flight = to_contact(Flight(Supervisor(port(), "lookahead")))
    steps, again = len(flight.states), Flight(flight.supervisor)
    flight.supervisor.reset()
    again.run(steps - 1)
    again.x = again.x + np.array([0, 0, 0, 0.1])
    assert again.step() != Status.CONTACT


def test_after_contact_the_input_is_off_until_a_reset():
    supervisor = to_contact(Flight(Supervisor(port(), "lookahead"))).supervisor
    for x in (None, [15.75, 4, 0, 0], [1e9] * 4):
        assert not supervisor.step(x).any() and not supervisor.guard(x, [1, 1]).any()
        assert supervisor.status == Status.CONTACT and supervisor.committed
    assert supervisor.contradictions == 0
    supervisor.reset()
    assert Flight(supervisor).step() == Status.CRUISING and not supervisor.committed


def nearing():
    """Under a delay, a flight whose next step is the one before contact."""
    steps = len(to_contact(Flight(Supervisor(port(delay=2), "lookahead"))).states)
    flight = Flight(Supervisor(port(delay=2), "lookahead"))
    flight.run(steps - 2)
    return flight


def test_a_new_goal_does_not_vouch_for_inputs_that_were_chosen_for_after_contact():
    flight = nearing()
    flight.step()
    flight.supervisor.set_goal([10, 2])
    assert flight.step() == Status.UNSAFE


def test_a_surprise_while_the_last_inputs_wait_is_not_called_contact():
    kicked, blocked, blind = nearing(), nearing(), nearing()
    kicked.x = kicked.x + np.array([0, 0, -0.4, 0.5])
    assert Status.CONTACT not in kicked.run(3) and kicked.supervisor.contradictions == 1
    blocked.supervisor.set_obstacle("hatch", Ball([16, 4], 0.15))
    assert blocked.step() == Status.UNSAFE
    blind.step(lambda x: blind.supervisor.step(None))
    assert blind.step() == Status.CONTACT


def test_after_a_missed_contact_it_tries_again():
    flight = to_contact(Flight(Supervisor(port(), "greedy")))
    again = Flight(flight.supervisor)
    flight.supervisor.reset()
    again.run(len(flight.states) - 1)
    again.x = np.array([15, 4, 0, 0.0])
    assert again.step() != Status.CONTACT and to_contact(again)


def test_under_a_delay_contact_outlasts_a_skip():
    supervisor = to_contact(Flight(Supervisor(port(delay=2), "lookahead"))).supervisor
    supervisor.skip(1)
    supervisor.step([*PORT, 0, 0])
    assert supervisor.status == Status.CONTACT


@pytest.mark.parametrize("policy", ["sequential", "greedy", "lookahead"])
def test_a_new_goal_in_open_space_is_a_place_to_rest_and_the_port_is_still_a_contact(policy):
    flight = Flight(Supervisor(port(), policy))
    flight.run(20)
    flight.supervisor.set_goal([8, 5])
    assert flight.arrives() and Status.CONTACT not in flight.statuses + flight.run(100)
    flight.supervisor.set_goal(PORT)
    check_contact(to_contact(Flight(flight.supervisor, flight.x)))


def test_a_goal_whose_wall_is_taken_away_becomes_a_place_to_rest():
    flight = Flight(Supervisor(port(), "greedy"))
    flight.supervisor.set_obstacle("buoy", Ball([13, 6], 0.5))
    flight.supervisor.set_goal([12.25, 6])
    flight.supervisor.remove_obstacle("buoy")
    assert flight.arrives() and Status.CONTACT not in flight.statuses


@pytest.mark.parametrize("policy", ["greedy", "lookahead"])
def test_a_port_that_jitters_is_met_and_stays_met(policy):
    flight, rng = Flight(Supervisor(port(), policy)), np.random.default_rng(0)

    def jitter(supervisor):
        supervisor.set_goal(PORT + rng.uniform(-0.002, 0.002, 2))
        return supervisor.status == Status.CONTACT

    check_contact(to_contact(flight, jitter))
    assert flight.step() == Status.CONTACT


def test_a_goal_beside_a_wall_that_the_contact_would_slide_along_is_a_place_to_rest():
    flight = Flight(Supervisor(port(), "greedy"))
    flight.supervisor.set_goal([12, 0.33])
    assert flight.arrives() and Status.CONTACT not in flight.statuses
    other_port = PORT + np.array([0, 2])
    flight.supervisor.set_goal(other_port)
    assert np.linalg.norm(to_contact(flight).states[-1][:2] - other_port) <= 0.1


@pytest.mark.parametrize("delay", [0, 3])
def test_a_goal_that_is_corrected_at_the_last_moment_is_met_or_there_is_no_contact(delay):
    flight, outcomes = Flight(Supervisor(port(delay=delay), "lookahead")), set()
    to_contact(flight, lambda supervisor: supervisor.committed)
    while flight.statuses[-1] != Status.CONTACT:
        for shift in np.array([[0, 0.099], [0, -0.099], [0.07, 0.07], [0, 0.001]]):
            twin = copy.deepcopy(flight)
            twin.supervisor.set_goal(PORT + shift)
            outcomes.add(touched := Status.CONTACT in twin.run(12))
            if touched:
                y = twin.states[twin.statuses.index(Status.CONTACT)][:2]
                assert np.linalg.norm(y - PORT - shift) <= 0.1
        flight.step()
    assert outcomes == {True, False}


@pytest.mark.parametrize("delay", [0, 3])
def test_a_sample_past_a_limit_is_unsafe_at_contact_and_after_it(delay):
    keys = {"start": [13, 4], "goal": PORT, "velocity": [0.2, 0], "velocity_tolerance": 0.1}
    bank = build(hall(**keys, tolerance=0.2, delay=delay, speed_limit={"max": 0.25}))
    flight = to_contact(Flight(Supervisor(bank, "lookahead")), lambda s: s.committed)
    while flight.statuses[-1] != Status.CONTACT:
        twin = copy.deepcopy(flight.supervisor)
        twin.step([*flight.y, 0.27, 0])
        assert twin.status == Status.UNSAFE
        flight.step()
    for x in [14, 4, -0.26, 0], [13.974, 4, -0.26, 0]:  # it bounces off
        flight.supervisor.step(x)
    flight.supervisor.set_goal([12, 4])
    flight.supervisor.step([13.948, 4, -0.26, 0])
    assert flight.supervisor.status == Status.UNSAFE


def test_a_contact_that_was_reached_blind_and_too_fast_is_unsafe():
    keys = {"start": [12, 4], "goal": PORT, "velocity": VELOCITY, "velocity_tolerance": 0.2}
    keys |= {"input": Box([-0.7] * 2, [0.7] * 2), "disturbance": [0.05] * 2}
    bank = build(hall(**keys, speed_limit={"max": 0.81}))
    flight = to_contact(Flight(Supervisor(bank, "lookahead")), lambda s: s.committed)
    steps = len(to_contact(copy.deepcopy(flight)).statuses) - len(flight.statuses)
    flight.errors = errors_towards(lambda y: np.array([1, 0]))
    flight.run(steps - 1, lambda x: flight.supervisor.step(None))
    assert np.linalg.norm(flight.x[2:]) > 0.81 and flight.step() == Status.UNSAFE


def test_a_goal_that_was_corrected_while_committed_is_met_at_the_next_try():
    supervisor = Supervisor(port(), "greedy")
    to_contact(Flight(supervisor), lambda supervisor: supervisor.committed)
    supervisor.set_goal(PORT + np.array([0, 0.099]))
    supervisor.reset()
    assert np.linalg.norm(to_contact(Flight(supervisor)).states[-1][:2] - supervisor.goal) <= 0.1


def test_a_kick_and_then_a_lost_measurement_just_before_contact_certify_no_overspeed():
    keys = {"start": [13, 4], "goal": PORT, "velocity": VELOCITY, "velocity_tolerance": 0.2}
    keys |= {"tolerance": 0.2, "speed_limit": {"max": 0.81}, "disturbance": [0.03] * 2}
    push, overspeeds = errors_towards(lambda y: np.array([1, 0])), []
    flight = Flight(Supervisor(build(hall(**keys, delay=1)), "lookahead"), errors=push)
    flight.run(len(to_contact(copy.deepcopy(flight)).statuses) - 3)
    for kick in np.arange(0.003, 0.1, 0.003):
        twin = copy.deepcopy(flight)
        twin.x[2] += kick
        twin.step()
        status = twin.step(lambda x, twin=twin: twin.supervisor.step(None))
        overspeeds += [status] * bool(np.linalg.norm(twin.states[-1][2:]) > 0.81)
    assert set(overspeeds) == {Status.UNSAFE}
