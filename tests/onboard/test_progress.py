"""The supervisor says when it has no plan, will be late, or starts outside a limit."""

import numpy as np
import pytest
from plant import Flight
from zoo import HALL_ERRORS, bank_named, hall

from ground import build
from onboard import Box, Status, Supervisor


@pytest.mark.parametrize("policy", ["sequential", "greedy"])
def test_the_sets_are_known_to_be_late_long_before_the_deadline(policy):
    flight = Flight(Supervisor(bank_named("hall"), policy))
    assert flight.arrives()
    seconds = 0.1 * (len(flight.states) - 1)
    for deadline, late in ((seconds - 0.15, True), (seconds + 0.15, False)):
        flight = Flight(Supervisor(build(hall(deadline=deadline)), policy))
        flight.run(len(flight.states) + 20)
        while flight.statuses[-1] != Status.ARRIVED:
            assert flight.supervisor.late == late and flight.supervisor.arrival_time is None
            flight.step()


def test_with_no_way_it_is_late_and_says_why_it_has_no_plan():
    flight = Flight(Supervisor(build(hall(deadline=500)), "lookahead"))
    flight.run(5)
    assert flight.supervisor.no_plan is None and not flight.supervisor.late
    flight.supervisor.set_obstacle("wall", Box([8, -1], [9, 9]))
    flight.run(400)
    assert "no route" in flight.supervisor.no_plan and flight.supervisor.late
    assert flight.supervisor.arrival_time is None
    flight.supervisor.remove_obstacle("wall")
    flight.run(10)
    assert flight.supervisor.no_plan is None and not flight.supervisor.late
    assert flight.arrives() and flight.supervisor.no_plan is None


def test_the_guard_and_a_lost_measurement_are_reasons_to_have_no_plan():
    supervisor = Supervisor(bank_named("hall-errors"), "lookahead")
    supervisor.guard(supervisor.bank.mission.start, [0, 0])
    assert "another controller" in supervisor.no_plan
    supervisor.step(None)
    assert "no usable measurement" in supervisor.no_plan
    assert Supervisor(bank_named("hall"), "greedy").no_plan is None


@pytest.mark.parametrize("policy", ["greedy", "lookahead"])
@pytest.mark.parametrize(
    "limits",
    [{}, HALL_ERRORS, {"state": None, "speed_limit": [{"max": 1.0}]}],
    ids=["state", "errors", "speed"],
)
def test_a_start_or_a_kick_beyond_a_limit_is_unsafe_at_that_sample(policy, limits):
    flight = Flight(Supervisor(build(hall(**limits)), policy), [3, 4, 1.1, 0])
    first, *rest = flight.run(30)
    assert first == Status.UNSAFE and Status.UNSAFE not in rest
    flight.x = np.array([8, 4, 0, -1.1])
    first, *rest = flight.run(30)
    assert first == Status.UNSAFE and Status.UNSAFE not in rest
    flight.supervisor.reset()
    flight.supervisor.guard([3, 4, 1.1, 0], [-2, 0])
    assert flight.supervisor.status == Status.UNSAFE
    flight.supervisor.reset()
    assert Flight(flight.supervisor, [3, 4, 0.99, 0]).step() != Status.UNSAFE
