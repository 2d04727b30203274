"""Each check of a flight can fail, and passes just short of failing."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from ground import Event, ScenarioError
from ground._scenario import hcw
from onboard import Ball, Box, Moving, Status
from onboard._bank.tables import SpeedLimit

REST = [0.0, -200.0]  # on the orbit, so it needs no input
STILL = np.zeros((4, 2))


def hits(flight):
    return np.flatnonzero(flight.step_clearances < 0).tolist()


def coasted(model, x, seconds):
    rates = lambda _, x: model.Ac @ x  # noqa: E731
    return solve_ivp(rates, (0, seconds), x, rtol=1e-11, atol=1e-11, dense_output=True).sol


@pytest.mark.parametrize(("miss", "due"), [(0.9, [1]), (1.1, [])])
def test_a_fast_obstacle_hits_between_the_points_of_a_step(docking, script, miss, due):
    bullet = Moving(Ball([-20 * 40.3, -200 + miss], 1.0), velocity=[20, 0])
    flight = script(docking, STILL, start=REST, events=[Event.set_obstacle(0, "b", bullet)])
    assert hits(flight) == due and flight.summary.certified_violations == len(due)


def test_a_track_that_darts_out_and_back_between_two_points_hits(docking, script):
    track = [30.5, 31.0, 31.5], [[0, 0], [-50, 0], [0, 0]]
    arm = Moving(Box([48, -201], [52, -199]), track=track)
    assert hits(script(docking, STILL, start=REST, events=[Event.set_obstacle(0, "a", arm)])) == [1]


@pytest.mark.parametrize(("until", "due"), [(69.8, []), (70.2, [2]), (None, [2, 3])])
def test_doubt_grows_until_the_obstacle_is_gone(docking, script, until, due):
    cloud = Moving(Ball([40, -200], 3.0), spread=0.5, margin=2.0, until=until)
    assert hits(script(docking, STILL, start=REST, events=[Event(0, "c", cloud)])) == due


def test_a_coasting_obstacle_follows_the_orbit_from_the_time_of_its_event(docking, script):
    before = coasted(docking.model, [*REST, 0.5, 0.1], -1000)(-1000)
    stage = Moving(Ball(before[:2], 1.0), before[2:], coasting=True)
    flight = script(docking, np.zeros((40, 2)), start=REST, events=[Event(10, "stage", stage)])
    assert hits(flight) == [1010 // 30] and "stage" not in flight.obstacles_at(0)
    assert flight.obstacles_at(33)["stage"].shape.center == pytest.approx([-10, -202], abs=0.3)


def test_a_violation_under_unsafe_is_not_a_broken_promise(docking, script):
    rock = Event(0, "rock", Moving(Ball(REST, 1.0), until=100))
    statuses = [Status.UNSAFE] * 3 + [Status.HOLDING]
    summary = script(docking, STILL, statuses, start=REST, events=[rock]).summary
    assert (summary.space_violations, summary.certified_violations) == (4, 1)


def test_a_command_acts_late_and_the_start_is_held_until_then(restated, script):
    bank, inputs = restated(model={"delay": 2}), np.full((4, 2), 0.005)
    flight = script(bank, inputs, start=[100, 0])
    assert flight.states[:3] == pytest.approx(np.tile([100, 0, 0, 0], (3, 1)), abs=1e-9)
    assert flight.states[3] == pytest.approx(
        bank.model.A @ [100, 0, 0, 0] + bank.model.B @ inputs[0]
    )
    assert flight.acting_inputs[1:3, 0] == pytest.approx([-3 * 0.0011**2 * 100, 0.005])


@pytest.mark.parametrize("truth", ["linear", "nonlinear"])
def test_an_offset_is_a_force_that_an_input_can_cancel(restated, script, truth):
    bank = restated(model=vars(hcw(2, 0.0011, 30, offset=[0, 0, 0.002, 0])))
    options = {"start": [0, 0, 0, 0], "truth": truth}
    assert np.abs(script(bank, [[-0.002, 0]] * 3, **options).arc).max() < 1e-6
    assert script(bank, [[0, 0]], **options).arc[5, 0] == pytest.approx(0.001 * 15**2, rel=1e-3)


@pytest.mark.parametrize(
    ("limits", "good", "bad"),
    [
        ({"input_radius": 0.01}, [0.007, 0.007], [0.008, 0.007]),
        ({"pinned": (1,)}, [0.01, 0], [0, 1e-6]),
    ],
)
def test_a_ball_and_a_pinned_input_are_limits(restated, script, limits, good, bad):
    summary = script(restated(limits=limits), [good, bad, good], start=REST).summary
    assert (summary.input_violations, summary.first_violation) == (1, 30)


def test_a_failed_thruster_gives_no_more_than_is_left(docking, script):
    events = [Event.limit_inputs(30, Box([0, -np.inf], [0, 0.001])), Event.limit_inputs(90, None)]
    flight = script(docking, np.full((4, 2), 0.002), start=REST, events=events)
    acted = (flight.states[1:] - flight.states[:-1] @ docking.model.A.T) @ np.linalg.pinv(
        docking.model.B
    ).T
    assert acted == pytest.approx(0.001 * np.array([[2, 2], [0, 1], [0, 1], [2, 2]]), abs=1e-12)
    assert flight.acting_inputs == pytest.approx(acted, abs=1e-12)
    assert flight.summary.input_violations == 2


@pytest.mark.parametrize(
    ("rule", "broken"),
    [
        (SpeedLimit(0.29, 0.0, np.zeros(2)), 1),
        (SpeedLimit(0.31, 0.0, np.zeros(2)), 0),
        (SpeedLimit(0.1, 0.0011, np.zeros(2)), 0),
        (SpeedLimit(0.1, 0.0011, np.array([0.0, -100])), 1),
        (SpeedLimit(0.1, 0.0, np.zeros(2), Box([-9, -196], [9, 0])), 1),
        (SpeedLimit(0.1, 0.0, np.zeros(2), Box([-9, -195], [9, 0])), 0),
    ],
)
def test_speed_limits_by_range_and_by_region(restated, script, rule, broken):
    summary = script(restated(limits={"speed_limits": [rule]}), [[0, 0.01]], start=REST).summary
    assert summary.speed_violations == summary.violations == broken
    assert ("broke a speed limit" in summary.verdict) == bool(broken)


@pytest.mark.parametrize(("seconds", "broken"), [(2000, 1), (1000, 0)])
def test_a_drift_is_measured_for_as_long_as_stated(docking, restated, script, seconds, broken):
    start = [*REST, 0.2, 0.0]
    drift = coasted(docking.model, start, 2100)
    target = Ball(drift(1502.5)[:2], 0.1)
    bank = restated(world={"keep_out": {"target": target}, "passive": {"target": seconds}})
    flight = script(bank, [[0, 0]], start=start)
    assert flight.summary.passive_violations == flight.summary.violations == broken
    if not broken:
        due = np.linalg.norm(drift([1000, 1030])[:2].T - target.center, axis=1) - 0.1
        assert flight.miss_distances == pytest.approx(due)


@pytest.mark.parametrize(("speed", "y", "false"), [(0.1, -3, 0), (0.2, -6, 1), (0.1, -5, 1)])
def test_contact_ends_the_flight_at_its_sample(restated, script, speed, y, false):
    bank = restated(
        mission={"velocity": np.array([0, 0.1]), "velocity_tolerance": 0.02},
        world={"keep_in": {"hall": Box([-9, -9], [9, 0.5])}},
    )
    statuses = [Status.CRUISING, Status.CONTACT, Status.CONTACT]
    summary = script(bank, np.zeros((3, 2)), statuses, start=[0, y, 0, speed]).summary
    assert (summary.ending, summary.steps, summary.violations) == ("contact", 1, false)
    assert (summary.verdict == "made contact with no violation") == summary.ok == (not false)


@pytest.mark.parametrize(("deadline", "overdue"), [(90, 0), (80, 10)])
def test_a_deadline_is_judged_by_the_true_arrival(restated, script, deadline, overdue):
    statuses = [Status.CRUISING] * 3 + [Status.ARRIVED]
    bank = restated(mission={"deadline": deadline})
    summary = script(bank, STILL, statuses, start=[0, -2.7, 0, 0.02]).summary
    assert (summary.arrived, summary.overdue, summary.ok) == (True, overdue, not overdue)
    assert ("missed the deadline of 80 s by 10 s" in summary.verdict) == summary.late


@pytest.mark.parametrize(
    ("event", "message"),
    [
        (Event.update_obstacles(0, ["debris"]), "give a dict"),
        (Event.update_obstacles(0, {"rock": None}), "no obstacle 'rock'"),
        (Event.update_obstacles(0, {"a b": Ball(REST, 1), "a  b": Ball(REST, 1)}), "twice"),
        (Event.limit_inputs(0, Box([0], [1])), "give a box with 2"),
        (Event(0, "a", goal=np.zeros(2)), "an event for each"),
        (Event(1, "a", Moving(Ball(REST, 1), until=5)), "gone again"),
        (Event(0, "a", Moving(Ball([0, 0, 0], 1))), "event 1"),
    ],
)
def test_a_bad_event_is_refused(docking, script, event, message):
    with pytest.raises(ScenarioError, match=message):
        script(docking, STILL, events=[event])
