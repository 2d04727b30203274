"""The sets that ground and onboard share: their one check, their motion and maps."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.linalg import expm
from scipy.optimize import linprog

from ground import double_integrator, hcw, linear
from onboard._sets.checks import check_obstacle
from onboard._sets.motion import advanced, center, check_motion, offsets
from onboard._sets.occupancy import Occupancy
from onboard._sets.polytopes import bounds, chebyshev, interior
from onboard._sets.shapes import Ball, Box, Moving, Polytope, describe, from_description

ORBIT, BALL = hcw(2, 1.1e-3, 30), Ball([100, 200], 5)
WEDGE = Polytope([[-1, 0], [0, -1], [1, 2]], [0, 0, 40])
MOTIONS = [
    Moving(BALL),
    Moving(Box([0, 0], [1, 2]), [1, -2], spread=0.1, until=900),
    Moving(WEDGE, [0.3, -0.1], coasting=True),
    Moving(BALL, track=([10, 50, 400], [[1, 0], [5, 5], [0, 9]]), margin=2),
]


def test_the_linear_programs_agree_with_highs():
    rng = np.random.default_rng(0)
    for trial in range(150):
        n, rows = rng.integers(1, 7), rng.integers(1, 65)
        H, K = rng.normal(size=(rows, n)), rng.normal(rng.choice([0, 1, 3]), 1, rows)
        if trial % 2:  # many faces through one corner, and many parallel
            H, K = np.sign(H) * rng.integers(1, 3, H.shape), K.round()
        H, K = Polytope(H, K).faces()
        best = linprog(-np.eye(n + 1)[n], np.c_[H, np.ones(rows)], K, bounds=(None, None))
        radius = -best.fun if best.status == 0 else np.inf
        assert chebyshev(H, K)[1] == pytest.approx(radius, abs=1e-7)
        assert interior(H, K) == np.sign(round(radius, 9))
        if radius > 1e-6:
            far = linprog(-np.eye(n)[0], H, K, bounds=(None, None))
            assert bounds(H, K)[1][0] == pytest.approx(-far.fun if far.status == 0 else np.inf)


@pytest.mark.parametrize(
    ("shape", "message"),
    [
        (Polytope(*(-part for part in Box([58, 469], [118, 529]).faces())), "is empty"),
        (Polytope([[1, 1], [-1, -1]], [1, -1]), "is flat"),
        (Box([0, 1], [1, 1]), "is flat on axis 2"),
        (Ball([0, 0], 0), "radius is 0"),
        (Ball([1e40, 0], 1), "beyond the limit"),
        (Box([-np.inf] * 2, [np.inf] * 2), "covers all of space"),
        (Polytope(np.ones((65, 2)), np.ones(65)), "65 faces"),
        (Moving(Ball([0, 0, 0], 1), [1, 1, 1]), "3 axes, not 2"),
    ],
)
def test_a_bad_obstacle_is_named(shape, message):
    with pytest.raises(ValueError, match=f"rock.*{message}"):
        check_obstacle(shape, 2, "rock")


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"velocity": [1, np.nan]}, "NaN"),
        ({"velocity": [1, 2, 3]}, "3 numbers"),
        ({"velocity": ["a", "b"]}, "not text"),
        ({"coasting": "no"}, "true or false"),
        ({"track": ([1, 1], [[0, 0], [1, 1]])}, "must increase"),
        ({"track": ([-1], [[0, 0]])}, "start at -1"),
        ({"track": ([1, 2], [[0, 0]])}, "one row of 2"),
        ({"track": (np.arange(65), np.zeros((65, 2)))}, "the limit is 64"),
        ({"track": ([1], [[0, 0]]), "velocity": [1, 1]}, "give no velocity"),
        ({"track": 3}, "times and offsets"),
        ({"spread": -1}, "not be negative"),
        ({"until": 0}, "above 0"),
    ],
)
def test_a_bad_motion_is_named(keys, message):
    with pytest.raises(ValueError, match=message):
        Moving(BALL, **keys)


def test_coasting_needs_a_velocity_a_centre_and_sometimes_an_end():
    coasting, eye = Moving(BALL, [1, 0], coasting=True), np.eye(2)
    check_motion(coasting, double_integrator(2, 1), "rock")
    with pytest.raises(ValueError, match="output and its velocity"):
        check_motion(coasting, linear(-eye, eye, eye, step=1, time="continuous"), "rock")
    with pytest.raises(ValueError, match="give `until`"):
        check_motion(coasting, linear(ORBIT.Ac, ORBIT.Bc, ORBIT.C, step=1, time="continuous"), "x")
    with pytest.raises(ValueError, match="needs a centre"):
        check_motion(Moving(Polytope([[1, 1]], [0]), coasting=True), ORBIT, "rock")


def test_offsets_follow_the_model_and_the_track():
    times, start = [0, 30, 6000], np.array([20, 10, 0.3, -0.1])
    due = [ORBIT.C @ (expm(ORBIT.Ac * t) @ start - start) for t in times]
    assert_allclose(offsets(MOTIONS[2], ORBIT, times), due, rtol=1e-10)
    assert_allclose(offsets(MOTIONS[3], ORBIT, [5, 30, 999]), [[0.5, 0], [3, 2.5], [0, 9]])


@pytest.mark.parametrize("moving", MOTIONS)
def test_a_prediction_is_the_same_when_described_or_restated_later(moving):
    assert repr(from_description(describe(moving))) == repr(moving)
    times = np.linspace(0, 800, 41)
    for seconds in (5, 50, 500):
        later = advanced(moving, ORBIT, seconds)
        due = center(moving.shape) + offsets(moving, ORBIT, times + seconds)
        assert_allclose(center(later.shape) + offsets(later, ORBIT, times), due, atol=1e-8)
        assert later.margin == moving.margin + seconds * moving.spread
    assert (advanced(moving, ORBIT, 900) is None) == (moving.until == 900)


@pytest.mark.parametrize("shape", [(1, 1), (17, 23), (5, 7, 9)])
@pytest.mark.parametrize("share", [0, 0.7, 1])
def test_a_maps_boxes_tile_its_blocked_cells(shape, share):
    blocked = np.random.default_rng(0).random(shape) < share
    grid = Occupancy.from_plain(Occupancy(blocked, 0.5, np.ones(len(shape)), 0.3).to_plain())
    covered = np.zeros(shape, int)
    for low, high in zip(*grid.boxes(), strict=True):
        covered[tuple(map(slice, (2 * low).astype(int), (2 * high).astype(int)))[::-1]] += 1
    assert_array_equal(covered, blocked)
    assert share < 1 or len(grid.boxes()[0]) == 1


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([[0, 100]],), "threshold"),
        (([True],), "2 or 3 axes"),
        ((np.broadcast_to(False, (10**5, 10**5)),), "past the limit"),
        ((np.indices((700, 700)).sum(axis=0) % 2,), "too scattered"),
        (([[True]], 0), "above 0"),
        (([[True]], 1, [0, np.nan]), "NaN"),
    ],
)
def test_a_bad_map_is_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        Occupancy(*arguments)
