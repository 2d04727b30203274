"""Clearance, in worlds where the answer is known."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy.optimize import minimize

from ground._flight.clearance import Space
from ground._flight.geometry import distances
from ground._flight.geometry.union import depth_in_union
from onboard import Ball, Box, Occupancy, Polytope
from onboard._bank.tables import World

ELL = [Box([0, 0], [4, 1]), Box([0, 1], [1, 4])]  # they only touch


def space(regions, obstacles=(), radius=0.0, cells=None):
    bank = SimpleNamespace(
        world=World({str(i): region for i, region in enumerate(regions)}, [], {}, cells),
        limits=SimpleNamespace(radius=radius),
        model=SimpleNamespace(C=np.eye(2)),
        mission=SimpleNamespace(tolerance=1.0),
    )
    return Space(bank, {str(i): shape for i, shape in enumerate(obstacles)})


def depth_in_ell(y):
    notch = np.linalg.norm(np.maximum(1 - y, 0), axis=1)
    return np.minimum(np.minimum(y, 4 - y).min(axis=1), notch)


def points_in_ell():
    y = np.random.default_rng(0).uniform(0, 2, (400, 2))
    return y[depth_in_ell(y) > 0]


def test_depth_in_a_union_is_exact_however_it_is_turned():
    turn, y = np.array([[0.8, -0.6], [0.6, 0.8]]), points_in_ell()
    regions = [Polytope(box.faces()[0] @ turn.T, box.faces()[1]).faces() for box in ELL]
    found = [depth_in_union(regions, turn @ point, 2.0) for point in y]
    assert found == pytest.approx(depth_in_ell(y), abs=1e-6)


def test_the_radius_applies_to_the_union_and_obstacles_still_count():
    y, ball = points_in_ell(), Ball([0.1, 1.2], 0.1)
    due = np.minimum(depth_in_ell(y), np.linalg.norm(y - ball.center, axis=1) - 0.1) - 0.3
    found = space(ELL, [ball], radius=0.3).clearances(y)
    assert ((found >= 0) == (due >= 0)).all()
    assert (found <= due + 1e-6).all()
    assert ((due > 0) & (np.abs(y[:, 1] - 1) < 0.3)).any()


def test_a_gap_between_keep_ins_is_a_wall():
    rooms = space([Box([0, 0], [1, 1]), Box([1.001, 0], [2, 1])], radius=0.2)
    assert rooms.clearances(np.array([0.9, 0.5]))[0] == pytest.approx(-0.1)


def test_a_thin_wall_between_two_points_is_hit():
    world = space([Box([-9, -9], [99, 9])], [Box([33, -5], [33.1, 5])])
    arc = np.c_[np.linspace(0, 50, 11), np.zeros(11)]
    assert world.clearances(arc).min() > 1
    assert np.flatnonzero(world.along(arc, 10) < 0).tolist() == [7]


@pytest.mark.parametrize(("ceiling", "hits"), [(-0.1, True), (0.1, False)])
def test_an_arc_bulges_beyond_its_chords(ceiling, hits):
    t = np.arange(11.0)
    arc = np.c_[t, -((t - 4.5) ** 2)]
    assert (space([Box([-9, -99], [99, ceiling])]).along(arc, 10).min() < 0) == hits


@pytest.mark.parametrize("axes", [2, 3, 4])
def test_the_distance_to_polytopes_is_that_of_a_quadratic_program(axes):
    rng = np.random.default_rng(axes)
    shapes = [Polytope(H, 1 + H @ rng.normal(size=axes)) for H in rng.normal(size=(3, 12, axes))]
    points = 4 * rng.normal(size=(40, axes))

    def distance(shape, y):
        inside = {"type": "ineq", "fun": lambda p: shape.K - shape.H @ p, "jac": lambda p: -shape.H}
        best = minimize(lambda p: (p - y) @ (p - y), y, constraints=inside, tol=1e-13)
        return np.sqrt(best.fun)

    found = distances.nearest(*distances.grouped(shapes), points)
    due = [min(distance(shape, y) for shape in shapes) for y in points]
    assert found.clip(0) == pytest.approx(due, abs=1e-5)


@pytest.mark.parametrize(("shape", "yaw"), [((50, 70), 0.0), ((50, 70), 0.7), ((9, 12, 15), -2.0)])
def test_a_map_is_as_far_as_its_nearest_cell(shape, yaw):
    rng, axes = np.random.default_rng(0), len(shape)
    cells = Occupancy(rng.random(shape) < 0.1, 0.5, [3.0, -2.0, 1.0][:axes], yaw)
    own = cells.size * np.abs(np.sin(np.outer(np.linspace(0, 9, 1500), [1, 1.7, 0.6][:axes])))
    centers = 0.5 * (np.argwhere(cells.blocked)[:, ::-1] + 0.5)
    due = np.linalg.norm((np.abs(own[:, None] - centers) - 0.25).clip(0), axis=2).min(axis=1)
    found = distances.nearest(distances.Cells(cells), cells.origin + own @ cells.rotation.T)
    assert found.clip(0) == pytest.approx(due) and (found < 0).sum() > 50


def test_the_seam_between_blocked_cells_is_wall():
    world = space([Box([-9, -9], [9, 9])], cells=Occupancy([[1, 1, 1], [1, 1, 0]]))
    inside, outside = world.clearances(np.array([[1.0, 1.0], [2.5, 1.0]]))
    assert inside < 0 and outside == 0
