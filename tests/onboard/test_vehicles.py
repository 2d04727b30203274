"""On board: delay, balls of inputs, redundant and failed thrusters, edges, and wrong models."""

import functools

import numpy as np
import pytest
from plant import Flight, corner_errors, errors_towards
from scipy.optimize import linprog
from zoo import bank_named, example, hall

from ground import Scenario, build, fly, linear
from onboard import Ball, Box, Polytope, Status, Supervisor

POLICIES = ["greedy", "lookahead"]
OPPOSED = np.array([[1.0, -1, 0, 0], [0, 0, 1, -1]])
SKEW = np.array([np.cos([0.3, 1.9, 2.8, 4.0, 5.2]), np.sin([0.3, 1.9, 2.8, 4.0, 5.2])])


@functools.cache
def thrusters(layout, most=(2.0,)):
    push = {"opposed": OPPOSED, "skew": SKEW}[layout]
    nu = push.shape[1]
    model = linear(
        np.eye(4, k=2), np.vstack([0 * push, push]), np.eye(2, 4), step=0.1, time="continuous"
    )
    return build(hall(model=model, input=Box([0] * nu, np.resize(most, nu)), R=[1] * nu))


@pytest.mark.parametrize("policy", POLICIES)
def test_under_a_delay_the_worst_errors_break_nothing_and_arrival_is_not_early(policy):
    bank = bank_named("hall-late")
    flight = Flight(
        Supervisor(bank, policy), errors=errors_towards(lambda y: np.array([8, 3.5]) - y)
    )
    flight.supervisor.set_obstacle("pillar", Ball([8, 3.5], 1))
    flight.run(900)
    arrived = np.array(flight.statuses) == Status.ARRIVED
    assert arrived[-1] and (flight.misses()[arrived] <= bank.mission.tolerance).all()
    assert not flight.violations() and flight.supervisor.contradictions == 0
    assert Status.UNSAFE not in flight.statuses


def test_an_obstacle_on_the_steps_that_wait_is_unsafe_at_once():
    """The state after them is clear of it, so only a check of those steps can tell."""
    bank = build(example("docking", delay=3))
    flight = Flight(Supervisor(bank))
    flight.run(12)
    flight.supervisor.set_obstacle("speck", Ball(flight.y + 30 * flight.x[2:], 3))
    assert flight.step() == Status.UNSAFE and flight.run(5)[-1] == Status.CRUISING


def test_waiting_inputs_can_be_stated_and_are_unknown_after_a_skip():
    bank = bank_named("hall-late")
    flight = Flight(Supervisor(bank))
    flight.run(20)
    np.testing.assert_array_equal(flight.supervisor.waiting, flight.inputs[-2:])
    flight.supervisor = Supervisor(bank)
    flight.supervisor.reset(flight.inputs[-2:])
    assert Status.UNSAFE not in flight.run(20) and flight.supervisor.contradictions == 0
    flight.supervisor.skip(1)
    assert flight.supervisor.waiting is None
    assert flight.run(3) == [Status.UNSAFE, Status.UNSAFE, Status.CRUISING]
    with pytest.raises(ValueError, match="2 finite inputs of 2 numbers"):
        flight.supervisor.reset([[0, 0]])


@pytest.mark.parametrize("policy", POLICIES)
def test_a_ball_of_inputs_holds_for_the_guard_and_for_absurd_states(policy):
    bank, rng = build(example("docking", input=Ball([0.001, 0], 0.01))), np.random.default_rng(0)
    flight = Flight(supervisor := Supervisor(bank, policy))
    flight.run(30, lambda x: supervisor.guard(x, rng.normal(size=2) * 0.02))
    assert flight.arrives() and not flight.violations()
    wild = [supervisor.step(rng.normal(size=4) * [500, 500, 5, 5]) for _ in range(50)]
    lengths = np.linalg.norm(np.vstack([flight.inputs, wild]) - [0.001, 0], axis=1)
    assert 0.00999 < lengths.max() <= 0.01


@pytest.mark.parametrize("policy", POLICIES)
@pytest.mark.parametrize("layout", ["opposed", "skew"])
def test_each_force_is_had_for_the_least_fuel(layout, policy):
    flight = Flight(Supervisor(bank := thrusters(layout), policy))
    assert flight.arrives() and not flight.violations()
    flight.run(400)
    push = bank.model.Bc[2:]
    for u in flight.inputs[::25]:
        least = linprog(np.ones(len(u)), A_eq=push, b_eq=push @ u, bounds=(0, 2)).fun
        assert u.sum() == pytest.approx(least, abs=1e-6)
    assert flight.inputs[-1].sum() < 1e-6 and flight.supervisor.contradictions == 0


def test_a_pinned_input_stays_pinned_whatever_is_wanted():
    flight = Flight(supervisor := Supervisor(thrusters("skew", (2.0, 2.0, 0.0, 2.0, 2.0))))
    flight.run(20, lambda x: supervisor.guard(x, [0.1, 0, 0.5, 0, 0]))
    assert supervisor.intervened and flight.arrives()
    assert not np.array(flight.inputs)[:, 2].any() and supervisor.step(None)[2] == 0


@pytest.mark.parametrize("policy", POLICIES)
def test_narrowed_limits_are_kept_from_the_next_step_and_can_be_lifted(docking, policy):
    flight = Flight(supervisor := Supervisor(docking, policy))
    flight.run(3)
    supervisor.limit_inputs(box := Box([-0.005, -0.01], [0.01, 0.004]))
    assert flight.arrives() and not flight.violations() and supervisor.input_limits is box
    assert (box.low <= flight.inputs[3:]).all() and (flight.inputs[3:] <= box.high).all()
    supervisor.limit_inputs(None)
    np.testing.assert_array_equal(supervisor.controller(5)[3], Supervisor(docking).controller(5)[3])


def test_where_it_can_no_longer_be_held_the_status_says_so_at_once(docking):
    flight = Flight(supervisor := Supervisor(docking))
    flight.run(3)
    supervisor.limit_inputs(Box([-0.01, 0], [0.01, 0]))
    assert set(flight.run(5)) == {Status.UNSAFE} and not np.array(flight.inputs[3:])[:, 1].any()


def test_a_polytope_of_inputs_can_be_narrowed():
    flight = Flight(supervisor := Supervisor(bank := bank_named("tripod")))
    supervisor.limit_inputs(box := Box([-0.2, -0.7, -0.3], [1.5, 0.5, 1]))
    assert flight.arrives() and not flight.violations()
    inputs = np.array([*flight.inputs, supervisor.step(np.r_[5, 5, 9, -9, 0])])
    assert (box.low <= inputs).all() and (inputs <= box.high).all()
    assert (inputs @ bank.limits.input_H.T <= bank.limits.input_K).all()
    with pytest.raises(ValueError, match="leaves no input"):
        supervisor.limit_inputs(Box([1, 1, 1], [2, 2, 2]))
    assert supervisor.input_limits is box


@pytest.mark.parametrize("policy", POLICIES)
@pytest.mark.parametrize("start", [[-400, 100], [250, 400], [1000, 1100]])
def test_it_leaves_an_edge_and_rests_near_a_goal_on_one(docking, policy, start):
    flight = Flight(Supervisor(docking, policy), np.r_[start, 0.0, 0.0])
    flight.supervisor.set_goal([300, 350])
    assert flight.arrives() and Status.UNSAFE not in flight.statuses
    y = np.array(flight.states)[:, :2]
    assert (y >= -400).all() and (np.abs(y - [300, 400]).max(axis=1) >= 50).all()


def test_from_an_edge_while_moving_into_it_nothing_is_claimed(docking):
    assert Flight(Supervisor(docking), np.array([-400, 100, -1e-4, 0])).step() == Status.UNSAFE


@pytest.mark.parametrize("policy", ["sequential", *POLICIES])
@pytest.mark.parametrize("name", ["docking", "disturbed", "hall-late", "rooms"])
def test_nothing_contradicts_a_true_model(name, policy, request):
    rng = np.random.default_rng(0)
    flight = Flight(supervisor := Supervisor(bank_named(name, request), policy))
    flight.errors, most = corner_errors(rng), flight.bank.limits.input_K.max()
    for _ in range(10):
        flight.run(5, lambda x: supervisor.step(x.astype(np.float32)))
        flight.run(rng.integers(14), lambda x: supervisor.step(None))
        flight.run(3, lambda x: supervisor.guard(x, most * rng.normal(size=len(flight.inputs[0]))))
    assert supervisor.contradictions == 0


@pytest.mark.parametrize("policy", POLICIES)
def test_a_delay_that_was_not_stated_is_contradicted(disturbed, policy):
    flight = Flight(supervisor := Supervisor(disturbed, policy))
    flight.waiting = [np.zeros(2)]
    flight.run(40)
    assert supervisor.contradictions > 10
    supervisor.reset()
    assert supervisor.contradictions == 0


def test_one_kick_is_one_contradiction(docking):
    flight = Flight(Supervisor(docking))
    flight.run(10)
    flight.x = flight.x + np.array([0.01, 0, 0, 0])
    flight.run(10)
    assert flight.supervisor.contradictions == 1


def test_round_off_alone_ends_dead_reckoning_on_an_unstable_plant():
    model = linear([[0, 1], [9, 0]], [[0], [30]], [[1, 0]], step=0.2, time="continuous")
    mission = {"start": [0.5], "goal": [-0.3], "tolerance": 0.05, "Q": [1, 1], "R": [1]}
    bank = build(Scenario(model=model, input=Box([-1], [1]), keep_in=Box([-1], [1]), **mission))
    flight = Flight(supervisor := Supervisor(bank, dead_reckoning_steps=100))
    flight.step()
    flight.x = np.nextafter(flight.x, 1)
    claimed = np.array(flight.run(100, lambda x: supervisor.step(None))) == Status.DEAD_RECKONING
    y = np.array([*flight.states[2:], flight.x])[:, 0]
    assert claimed.sum() > 15 and np.abs(y).max() > 1 and (np.abs(y[claimed]) < 1).all()


@pytest.mark.parametrize("policy", POLICIES)
def test_gravity_a_thrust_cone_and_a_landing_combine(policy):
    cone = Polytope([[2, -1], [-2, -1], [0, 1], [0, -1]], [0, 0, 16, -3])
    model = linear(np.eye(4, k=2), np.eye(4, 2, k=-2), np.eye(2, 4), step=0.1, time="continuous")
    scenario = hall(
        model=model, offset=[0, 0, 0, -9.81], input=cone, start=[1, 0.25], goal=[9, 0.25]
    )
    flight = fly(build(scenario), policy)
    assert flight.summary.ok and flight.inputs.mean(axis=0) == pytest.approx([0, 9.81], abs=0.1)


@pytest.mark.parametrize("policy", POLICIES)
def test_a_weakened_thruster_among_opposed_ones_still_flies(policy):
    flight = Flight(supervisor := Supervisor(thrusters("opposed"), policy))
    flight.run(20)
    supervisor.limit_inputs(Box([0] * 4, [0.6, 2, 2, 0.8]))
    assert flight.arrives() and not flight.violations() and Status.UNSAFE not in flight.statuses
    assert (np.array(flight.inputs[20:]) <= [0.6, 2, 2, 0.8]).all()
    supervisor.limit_inputs(None)
    np.testing.assert_allclose(supervisor.controller(3)[1], supervisor.bank.controller(3)[1])


def test_a_measurement_after_a_skip_and_a_gap_counts_again(disturbed):
    flight = Flight(supervisor := Supervisor(disturbed))
    flight.run(5)
    supervisor.skip(1)
    assert flight.step(lambda x: supervisor.step(None)) == Status.UNSAFE
    flight.run(3)
    assert flight.step(lambda x: supervisor.step(None)) == Status.DEAD_RECKONING


@pytest.mark.parametrize("policy", POLICIES)
def test_under_a_delay_a_change_far_away_costs_no_certificate(policy):
    """Against a wall, the steps that wait would not pass a new check from a noisy sample."""
    rng = np.random.default_rng(0)
    flight = Flight(
        supervisor := Supervisor(bank_named("hall-late"), policy), errors=corner_errors(rng)
    )
    for k in range(200):
        supervisor.set_obstacle("far", Ball([14, 6 + 0.001 * k], 0.3))
        flight.step(lambda x: supervisor.guard(x, [0, -2]))
    assert flight.y[1] < 0.5 and Status.UNSAFE not in flight.statuses and not flight.violations()


def test_the_seam_between_two_obstacles_that_abut_is_not_free(docking):
    supervisor = Supervisor(docking)
    supervisor.update_obstacles({"lid": Box([250, 450], [350, 500])})
    assert Flight(supervisor, np.array([250, 450, 4.0, 0])).step() == Status.UNSAFE
    with pytest.raises(ValueError, match="not in free space"):
        supervisor.set_goal([300, 450])
    supervisor.reset()
    supervisor.set_goal([250, 450])
    assert Flight(supervisor).arrives()


def test_a_waiting_step_may_not_dip_into_a_seam_and_return():
    supervisor = Supervisor(build(hall(delay=1, radius=0.0)))
    supervisor.update_obstacles({"low": Box([12, 2], [13, 4]), "high": Box([12, 4], [13, 6])})
    speed = 0.4 * 0.1 * 2
    supervisor.reset([[-2 * speed / 0.1, 0]])
    supervisor.step([12, 4, speed, 0])
    assert supervisor.status == Status.UNSAFE


def test_nor_may_it_slide_along_a_seam_by_its_jerk_alone():
    model = linear(np.eye(6, k=2), np.eye(6, 2, k=-4), np.eye(2, 6), step=0.1, time="continuous")
    vehicle = {"model": model, "state": None, "Q": [1] * 6, "input": Box([-20, -20], [20, 20])}
    supervisor = Supervisor(build(hall(**vehicle, delay=1, radius=0.0, start=[10, 4], goal=[9, 4])))
    supervisor.update_obstacles({"low": Box([12, 2], [13, 4]), "high": Box([12, 4], [13, 6])})
    supervisor.reset([[-15, 0]])
    supervisor.step([12.002, 4, 0, 0, 0, 0])
    assert supervisor.status == Status.UNSAFE
