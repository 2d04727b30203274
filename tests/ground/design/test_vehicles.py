"""Vehicles as they are: constant forces, delays, odd inputs, ends on a wall and approach rules."""

import numpy as np
import pytest
from free_space import body_fits
from plant import corner_errors

from ground import NoRouteError, ScenarioError, build, double_integrator, linear, verify
from ground._design import library, rules, sdp
from ground._design.problem import Problem
from onboard import Ball, Box, Moving, Status, Supervisor
from tests.ground.design.maps import docking_with, flown, plant, room

POST = {"post": Ball([5, 5], 1)}
SMALL = {"disturbance": [0.01] * 2, "navigation": [0.002] * 4, "tolerance": 0.3}
SPARE = np.array([[0, 0, 0], [0, 0, 0], [1, 0, 0.5], [0, 1, -0.5]])


def falling(delay=0):
    return double_integrator(2, 0.2, offset=[0, 0, 0, -2], delay=delay)


def with_a_spare_thruster(at):
    model = linear(np.eye(4, k=2), SPARE, np.eye(2, 4), step=0.2, time="continuous")
    return room(model=model, input=Box([-1, -1, at], [1, 1, at]), keep_out=POST)


def in_a_gust(fading):
    A = [[0, 1, 0], [0, 0, 1], [0, 0, -fading]]
    return plant(A, [[0], [1], [0]], [[1, 0, 0]], start=[1, 0, 0.05], Q=[1, 1, 0])


SCENARIOS = {
    "gravity": lambda: room(model=falling(), input=Box([-1, 0], [1, 2.5]), keep_out=POST),
    "gravity, discrete": lambda: room(
        model=linear([[0.9]], [[1]], [[1]], step=1, time="discrete", offset=[-3]),
        input=Box([2.5], [4.5]),
        axes=1,
    ),
    "a landing on a ball of thrust, late and disturbed": lambda: room(
        model=falling(delay=2), input=Ball([0, 2], 1.5), goal=[9, 0.1], radius=0.1, **SMALL
    ),
    "a moving start, late": lambda: room(
        model=double_integrator(2, 0.2, delay=3), start=[1, 1, 0.5, -0.3]
    ),
    "a dead thruster": lambda: with_a_spare_thruster(0),
    "a stuck thruster": lambda: with_a_spare_thruster(0.8),
    "a gust": lambda: in_a_gust(0.5),
    "a gust that barely fades": lambda: in_a_gust(1e-3),
    "from corner to corner": lambda: room(start=[0, 0], goal=[10, 10]),
    "onto an obstacle": lambda: room(keep_out=POST, goal=[5, 6]),
    "a slow zone": lambda: room(speed_limit=[{"max": 0.2, "within": Box([6, -1], [11, 11])}]),
    "slower when nearer": lambda: room(speed_limit=[{"max": 0.1, "slope": 0.1, "origin": [9, 9]}]),
}


def fly(scenario, bank):
    """The states and inputs up to 30 steps after ARRIVED, by the scenario's own model."""
    model, supervisor, x = scenario.model, Supervisor(bank), bank.mission.start
    errors = corner_errors(np.random.default_rng(0), hold=10)
    offset = 0 * x if model.offset is None else model.offset
    waiting, states, inputs, left = [bank.nodes.u[0]] * model.delay, [], [], 30
    while left and len(states) < 3000:
        d, e = errors(bank, x)
        waiting.append(supervisor.step(x + e))
        states.append(x)
        inputs.append(waiting.pop(0))
        x = model.A @ x + model.B @ (inputs[-1] + d) + offset
        assert supervisor.status != Status.UNSAFE and not supervisor.contradictions
        left -= supervisor.status == Status.ARRIVED
    assert not left
    return np.array(states), np.array(inputs)


@pytest.mark.parametrize("case", SCENARIOS)
def test_it_builds_and_flies_within_what_the_scenario_states(case):
    scenario = SCENARIOS[case]()
    bank, limit = build(scenario), scenario.input
    states, inputs = fly(scenario, bank)
    outputs = states @ scenario.model.C.T
    assert np.linalg.norm(outputs[-30:] - scenario.goal, axis=1).max() <= scenario.tolerance
    assert body_fits(bank, scenario.keep_out, outputs[1:]).all()
    if isinstance(limit, Ball):
        assert np.linalg.norm(inputs - limit.center, axis=1).max() <= limit.radius
    else:
        assert ((limit.low <= inputs) & (inputs <= limit.high)).all()
    for rule in scenario.speed_limit:
        share = np.linalg.norm(states[:, 2:], axis=1)
        share /= rule.max + rule.slope * np.linalg.norm(outputs - rule.origin, axis=1)
        assert 0.4 < share[outputs[:, 0] >= 6].max() <= 1
    assert (verify(bank).steps or np.inf) >= len(states) - 29


def test_the_mission_reaches_the_bank():
    keep_out = {**POST, "cart": Moving(Ball([8, 2], 0.5), velocity=[0, 0.1])}
    stated = {"deadline": 60.0, "policy": "lookahead", "clearance": 0.2}
    bank = build(room(keep_out=keep_out, passive={"post": 2}, **stated))
    assert {key: getattr(bank.mission, key) for key in stated} == stated
    assert (list(bank.world.moving), bank.world.passive) == (["cart"], {"post": 2})
    assert bank.mission.rest is None and "Clarabel" in bank.solver


def test_a_start_on_the_edge_is_refused_if_errors_are_stated():
    with pytest.raises(ScenarioError, match=r"mission.start \[0, 1\] is on .*\[uncertainty\]"):
        build(room(start=[0, 1], **SMALL))


def test_contact_is_made_from_a_hold_point_on_the_line_of_approach():
    contact = {"goal": [10, 5], "velocity_tolerance": 0.05}
    rest = build(room(velocity=[0.3, 0.1], **contact)).mission.rest
    seconds = ([10, 5] - rest) / [0.3, 0.1]
    assert seconds[0] == pytest.approx(seconds[1]) and 1 < seconds[0] < 10
    with pytest.raises(ScenarioError, match=r"mission.velocity .* check its direction"):
        build(room(velocity=[-0.3, 0], **contact))


def test_a_contact_that_the_errors_rule_out_is_refused():
    with pytest.raises(NoRouteError, match=r"no approach was found .*velocity_tolerance"):
        build(room(1, goal=[10], velocity=[0.3], velocity_tolerance=1e-3, navigation=[0, 0.002]))


def test_under_greedy_each_objective_does_best_by_its_own_measure(docking):
    others = (build(docking_with(objective=name, policy=None)) for name in ("time", "fuel"))
    flights = [flown(bank) for bank in (docking, *others)]
    steps = [np.flatnonzero(flight.misses() > 1)[-1] for flight in flights]
    burnt = [np.linalg.norm(flight.inputs, axis=1).sum() for flight in flights]
    assert (np.argmin(steps), np.argmin(burnt)) == (1, 2)


def lagging(order, axes=3):
    """Each axis is a mass behind a chain of lags."""
    A = np.eye(order, k=1)
    A[2:, 2:] = 4 * (np.eye(order - 2, k=1) - np.eye(order - 2))
    B, C = 4 * np.eye(order)[:, -1:], np.eye(1, order)
    return plant(*(np.kron(M, np.eye(axes)) for M in (A, B, C)))


def semi_axis(scenario, fixed_gain):
    """The mean semi-axis of the SDP's set, as a multiple of its first guess."""
    problem = Problem(scenario)
    (A, B), rung = (
        (problem.plant.A, problem.plant.B),
        library.ladder(problem, rules.at_goal(problem), 4)[1],
    )
    F, P = sdp.solve(sdp.Program(A, B, rung.rows, rung.rate, rung.guess, fixed_gain))
    L = np.linalg.cholesky(P).T
    assert np.linalg.norm(L @ (A + B @ F) @ np.linalg.inv(L), 2) < rung.rate + 1e-4
    return np.exp((np.linalg.slogdet(rung.guess[1])[1] - np.linalg.slogdet(P)[1]) / (2 * len(A)))


@pytest.mark.parametrize("fixed_gain", [False, True])
def test_the_sdp_is_solved_at_the_most_states(fixed_gain):
    assert semi_axis(lagging(8), fixed_gain) > 2


def test_a_model_with_many_states_builds_by_sdp():
    bank = build(lagging(12, axes=1).replace(method="sdp", start=[4], goal=[6], grid=0.5))
    assert "Clarabel" in bank.solver and "first guess" not in bank.solver
    flown(bank)
