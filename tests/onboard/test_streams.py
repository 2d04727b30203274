"""Goals that are sent again, corrected or grazed, and streams of requests that change little."""

import copy
import functools

import numpy as np
import pytest
from plant import Flight, corner_errors
from zoo import HALL_ERRORS, hall

from ground import build
from onboard import Ball, Box, Moving, Status, Supervisor

GOAL = np.array([15.0, 4.0])
PILLAR = {"pillar": Ball([8, 4.2], 1)}
KINDS = {
    "time": {},
    "fuel": {"objective": "fuel", "deadline": 40},
    "errors": HALL_ERRORS,
    "late": {"delay": 2, "objective": "quadratic", **HALL_ERRORS},
    "wide": {"tolerance": 0.5},
}


@functools.cache
def bank(kind):
    return build(hall(keep_out=PILLAR, **KINDS[kind]))


def steps_to_arrive(supervisor, request=lambda supervisor, k: None):
    flight = Flight(supervisor, errors=corner_errors(np.random.default_rng(0), 5))
    for k in range(3000):
        request(supervisor, k)
        if flight.step() == Status.ARRIVED:
            assert flight.misses()[-1] <= supervisor.bank.mission.tolerance
            assert not flight.violations() and Status.UNSAFE not in flight.statuses
            return k
    raise AssertionError(f"still {flight.statuses[-1].name} at {flight.y}")


def jitter(size):
    rng = np.random.default_rng(1)
    return lambda supervisor, k: supervisor.set_goal(GOAL + rng.uniform(-size, size, 2))


def renamed(supervisor, k):
    gone = {name: None for name in supervisor.obstacles if name != "pillar"}
    supervisor.update_obstacles(gone | {f"track {k}": Moving(Ball([40, 4], 1), velocity=[1, 0])})


STREAMS = {
    "the same goal": lambda: lambda supervisor, k: supervisor.set_goal(GOAL),
    "2 mm of jitter": lambda: jitter(0.002),
    "2 cm of jitter": lambda: jitter(0.02),
    "a renamed track": lambda: renamed,
    "the same limits": lambda: lambda supervisor, k: supervisor.limit_inputs(None),
    "a far box": lambda: lambda s, k: s.set_obstacle("far", Box([30, k % 7], [31, 9])),
}


@pytest.mark.parametrize("stream", STREAMS)
@pytest.mark.parametrize("kind", ["time", "fuel", "errors", "late"])
@pytest.mark.parametrize("policy", ["greedy", "lookahead"])
def test_a_stream_of_harmless_requests_costs_little_time(policy, kind, stream):
    alone = steps_to_arrive(Supervisor(bank(kind), policy))
    allowed = 1.25 if stream == "2 cm of jitter" else 1.15  # that leaves less of the tolerance
    assert steps_to_arrive(Supervisor(bank(kind), policy), STREAMS[stream]()) <= allowed * alone


@pytest.mark.parametrize("kind", ["time", "fuel"])
def test_a_goal_that_jitters_by_more_than_its_tolerance_is_still_approached(kind):
    supervisor, request = Supervisor(bank(kind), "lookahead"), jitter(0.3)
    flight = Flight(supervisor)
    for k in range(1000):
        request(supervisor, k)
        flight.step()
    assert np.linalg.norm(flight.y - GOAL) < 1 and not flight.violations()


def test_an_unchanged_goal_changes_nothing():
    flights = [Flight(Supervisor(bank("fuel"), "lookahead")) for _ in range(2)]
    for _ in range(450):
        flights[0].supervisor.set_goal(GOAL)
        assert flights[0].step() == flights[1].step()
    assert np.array_equal(flights[0].inputs, flights[1].inputs)
    assert flights[0].supervisor.arrival_time == flights[1].supervisor.arrival_time


def test_a_correction_keeps_the_deadline_and_a_new_goal_starts_it_again():
    flight = Flight(Supervisor(bank("fuel"), "lookahead"))
    flight.run(100)
    flight.supervisor.set_goal([15, 4.08])
    assert flight.arrives(301) and len(flight.states) > 350
    flight.supervisor.set_goal([12, 6])
    flight.run(100)
    assert 35 < flight.supervisor.arrival_time <= 40


@pytest.mark.parametrize("policy", ["sequential", "greedy", "lookahead"])
@pytest.mark.parametrize("bag", [Ball([15, 4.54], 0.3), Ball(GOAL, 0.02), Box([15.24, 0], [16, 8])])
@pytest.mark.parametrize("later", [False, True])
def test_it_rests_within_the_tolerance_of_a_goal_that_is_grazed(policy, bag, later):
    flight = Flight(Supervisor(bank("wide"), policy))
    if later:
        flight.supervisor.set_goal([3, 4])
    flight.supervisor.set_obstacle("bag", bag)
    flight.supervisor.set_goal(GOAL)
    assert flight.arrives() and not flight.violations()


def test_a_goal_with_no_room_within_its_tolerance_is_refused_or_waited_for():
    flight = Flight(Supervisor(bank("wide")))
    flight.supervisor.set_obstacle("crate", Ball(GOAL, 0.4))
    with pytest.raises(ValueError, match="not in free space"):
        flight.supervisor.set_goal(GOAL + 0.01)
    assert flight.run(300)[-1] == Status.HOLDING
    flight.supervisor.set_obstacle("crate", Ball([15, 4.6], 0.4))
    assert flight.arrives() and not flight.violations()


def test_under_a_delay_arrival_is_for_the_goal_as_it_was_corrected():
    bank = build(hall(delay=4, goal=[5, 4], tolerance=0.3, Q=[10, 10, 1, 1]))
    flight, misses = Flight(Supervisor(bank, "greedy")), []
    while flight.y[0] < 4.95:
        for shift in (0.03, 0.15, 0.29) * (flight.y[0] > 4).item():
            twin = copy.deepcopy(flight.supervisor)
            twin.set_goal([5 + shift, 4])
            twin.step(flight.x)
            misses += [np.linalg.norm(flight.y - twin.goal)] * (twin.status == Status.ARRIVED)
        flight.step()
    assert 0 < max(misses) <= 0.3
