"""The paper's docking example: known values, the paper's rules, and the default plan."""

import numpy as np
import pytest
from plant import Flight
from scipy.optimize import linprog

from ground import build, linear
from ground._design import lqr, sdp
from ground._design.problem import Problem
from onboard import Box, Supervisor
from tests.ground.design.maps import docking_with, flown, plant

THRUST = np.eye(6)[4:] / 0.01


def at_samples(**changes):
    """A discrete model has no margin for the motion between samples."""
    model = docking_with().model
    discrete = linear(model.A, model.B, model.C, step=30, time="discrete")
    return docking_with(model=discrete, **changes)


def node_at(bank, y):
    return int(np.flatnonzero(np.abs(bank.nodes.x @ bank.model.C.T - y).max(axis=1) < 1e-9)[0])


@pytest.fixture(scope="module")
def sampled():
    return build(at_samples(method="fixed", grid=10))


def test_the_lqr(fixed):
    row = [-1.039544e-4, 3.276390e-6, -3.479541e-2, -1.065488e-3]
    assert fixed.shapes.F[0, 0] == pytest.approx(row, rel=1e-6)
    assert fixed.shapes.P[0, 0, 0] == pytest.approx(1154.605, rel=1e-6)


@pytest.mark.parametrize(
    ("y", "rho"), [([0, 0], 911.604), ([450, 650], 762.693), ([300, 340], 336.114)]
)
def test_the_closed_form_scale(sampled, y, rho):
    assert sampled.nodes.scale[node_at(sampled, y)] == pytest.approx(rho, abs=1e-3)


@pytest.mark.parametrize(
    ("contraction", "fixed_gain", "log_det"), [(0.95, False, 26.701), (0.999999, True, 18.711)]
)
def test_the_ellipsoid_of_most_volume(contraction, fixed_gain, log_det):
    problem = Problem(at_samples())
    model, rate = problem.model, np.sqrt(contraction)
    rows = np.vstack([np.eye(6)[:2] / [[400], [350]], THRUST])
    guess = lqr.fitted(model, rows, rate, problem.inputs, problem.lqr[0] if fixed_gain else None)
    F, P = sdp.solve(sdp.Program(model.A, model.B, rows, rate, guess, fixed_gain))
    closed, limits = model.A + model.B @ F, rows @ np.vstack([np.eye(4), F])
    assert -np.linalg.slogdet(P)[1] == pytest.approx(log_det, abs=2e-3)
    assert (
        np.linalg.eigvals(np.linalg.solve(P, closed.T @ P @ closed)).real.max() < contraction + 1e-5
    )
    assert np.diag(limits @ np.linalg.inv(P) @ limits.T).max() <= 1 + 1e-9


def papers_lp(bank, y, walls):
    """The most rho over x_bar and u_bar, with each limit's slack at least rho times its norm."""
    (A, B, C), limits = (bank.model.A, bank.model.B, bank.model.C), bank.limits
    (nx, nu), X, (H, K) = B.shape, np.linalg.inv(bank.shapes.P[0]), walls.faces()
    on_x = np.vstack([H @ C, 0 * limits.input_H @ B.T])
    on_u = np.vstack([np.zeros((len(H), nu)), limits.input_H])
    seen = on_x + on_u @ bank.shapes.F[0]
    bounds = np.column_stack([on_x, on_u, np.sqrt(np.diag(seen @ X @ seen.T))])
    rest = np.block([[A - np.eye(nx), B, np.zeros((nx, 1))], [C, np.zeros((len(C), nu + 1))]])
    cost, held = -np.eye(nx + nu + 1)[-1], np.r_[np.zeros(nx), y]
    return -linprog(cost, bounds, np.r_[K, limits.input_K], rest, held, (None, None)).fun


@pytest.mark.parametrize("y", [[0, 0], [450, 650], [-300, 900], [990, -200]])
def test_the_lp_agrees_with_the_closed_form(sampled, y):
    region = Box([-400, -400], [1000, 1100])
    rho = sampled.nodes.scale[node_at(sampled, y)]
    assert rho == pytest.approx(papers_lp(sampled, y, region), rel=1e-6)


def test_of_many_equilibria_a_node_takes_the_one_with_the_largest_set():
    """A mass on a spring, with two one-sided thrusters of unequal strength."""
    A, B, thrust = [[1, 0.2], [-0.01, 1]], [[0, 0], [0.2, -0.1]], Box([0, 0], [1, 2])
    scenario = plant(A, B, [[1, 0]], time="discrete", input=thrust, method="fixed", grid=0.25)
    bank = build(scenario)
    best = [papers_lp(bank, x[:1], Box([0], [10])) for x in bank.nodes.x]
    assert bank.nodes.scale == pytest.approx(best, rel=1e-5)
    flown(bank)


def test_routes_follow_the_papers_edge_rule_and_weights(sdp):
    """An edge runs to each set that holds the node, weighs d' S d, and no route is cheaper."""
    nodes, shapes, model = sdp.nodes, sdp.shapes, sdp.model
    closed = model.A + model.B @ shapes.F
    stage = sdp.cost.Q + shapes.F.mT @ sdp.cost.R @ shapes.F
    assert np.allclose(closed.mT @ shapes.S @ closed + stage, shapes.S, rtol=1e-6)
    d = nodes.x[:, None] - nodes.x
    inside = np.einsum("ija,jab,ijb->ij", d, shapes.P[nodes.shape], d) < nodes.scale**2 * (1 - 2e-6)
    weights = np.where(inside, np.einsum("ija,jab,ijb->ij", d, shapes.S[nodes.shape], d), np.inf)
    cost = np.where(nodes.next == np.arange(len(sdp)), 0.0, np.inf)
    for _ in range(len(sdp)):
        cost = (weights + cost).min(axis=1)
    routed = np.flatnonzero(nodes.next >= 0)
    assert np.array_equal(routed, np.flatnonzero(np.isfinite(cost)))
    onward = nodes.next[routed]
    assert weights[routed, onward] + cost[onward] == pytest.approx(cost[routed], rel=1e-9)


@pytest.mark.parametrize("grid", [None, 47])
def test_there_are_nodes_at_the_start_and_the_goal(grid):
    start, goal = [451.3, 648.9], [3.3, -7.1]
    bank = build(docking_with(start=start, goal=goal, grid=grid))
    assert bank.nodes.next[node_at(bank, start)] >= 0
    assert bank.nodes.x[-1, :2] == pytest.approx(goal)


@pytest.mark.parametrize(("name", "most"), [("fixed", 1.3e10), ("sdp", 2.6e9)])
def test_the_papers_methods_cost_about_what_it_reports(request, name, most):
    flight = Flight(Supervisor(request.getfixturevalue(name), "sequential"))
    assert flight.arrives() and not flight.violations() and flight.cost() <= most


def test_the_default_docking_is_cheap_quick_and_well_damped(docking):
    flight = flown(docking, steps=100)
    flight.run(50)
    assert flight.cost() <= 1.6e9
    outputs = np.array(flight.states)[:, :2]
    approach = outputs[flight.misses() > 50][-1]
    assert (outputs @ approach).min() / np.linalg.norm(approach) > -docking.mission.tolerance
    assert (np.diff(flight.misses()[flight.misses() > 1]) <= 0).all()
