"""Planes, chords, boxes and the index never put an obstacle farther off than it is."""

from unittest import mock

import numpy as np
import pytest
from core import rig
from core.rig import INF, QUIET, RADIUS, memory, near, vec

from onboard._kernels.core import staging
from onboard._kernels.core.arcs import arc_is_clear
from onboard._kernels.core.model import EXACT
from onboard._kernels.core.staging import (
    BAD_FACES,
    DONE,
    NO_INTERIOR,
    NO_SUCH_SLOT,
    NOT_FINITE,
    stage_ball,
    stage_box,
    stage_polytope,
)
from onboard._kernels.core.world import empty_slot, place_staged
from onboard._kernels.geometry import bounds, index, planes, vectors
from onboard._kernels.geometry.chords import chord_plane
from onboard._kernels.geometry.planes import nearest_plane, obstacle_gap

pytestmark = QUIET
CORNERS = np.array([[1.0, -1], [4, 0.5], [2.5, 3], [0.5, 1.5]])  # anticlockwise


def polygon(m, corners, slot=0):
    H = (np.roll(corners, -1, axis=0) - corners) @ [[0, -1], [1, 0]]
    rig.polytope(m, H, (H * corners).sum(axis=1), slot)


def distances(points, corners=CORNERS):
    """To the polygon's edges."""
    sides, offsets = np.roll(corners, -1, axis=0) - corners, points[:, None] - corners
    shares = ((offsets * sides).sum(axis=2) / (sides * sides).sum(axis=1)).clip(0, 1)
    return np.linalg.norm(offsets - shares[..., None] * sides, axis=2).min(axis=1)


def within(m, y, reach):
    index.start_walk(m)
    return list(iter(lambda: index.next_obstacle(m, vec(*y), reach), -1))


@pytest.mark.parametrize("y", [(-1, -3), (6, 0.5), (4, 3), (0, 0), (2.5, 9), (1.6, -2)])
def test_the_nearest_plane_holds_the_obstacle_at_its_true_distance(y):
    m, y, normal = memory(), vec(*y), vec(7, 7)
    polygon(m, CORNERS, slot=2)
    m.multiplier[:] = 5
    gap = nearest_plane(m, 2, y, normal)
    assert near(gap, distances(y[None])[0]) and near(normal @ normal, 1)
    assert near(((y - CORNERS) @ normal).min(), gap) and 0 < obstacle_gap(m, 2, y) <= gap + 1e-9
    rig.ball(m, (1, 1), 0.5)
    assert near(nearest_plane(m, 0, y, normal), np.linalg.norm(y - 1) - 0.5)
    assert near(normal * np.linalg.norm(y - 1), y - 1)


def test_no_plane_is_made_of_noise():
    m, normal = memory(), vec(0, 0)
    rig.ball(m, (1, 1), 0.5)
    assert nearest_plane(m, 0, vec(1, 1), normal) == -INF
    polygon(m, CORNERS)
    assert nearest_plane(m, 0, vec(2, 1), normal) == -INF
    rig.polytope(m, [[1, 1e-6], [-1, 1e-6]], [-1, 0])  # two faces that all but cancel
    gap = nearest_plane(m, 0, vec(0, 0), normal)
    assert gap > 0 and near(gap, -normal @ (-0.5, -5e5)) and normal[1] > 1e-6 * abs(normal[0])
    with mock.patch.object(planes, "_blunt"):
        assert nearest_plane(m, 0, vec(0, 0), normal) == -INF


def test_a_huge_ball_is_kept_off_by_more_than_its_round_off():
    m = memory()
    rig.ball(m, (2.0**50 + 8, 0), 2.0**50)
    assert 0 < obstacle_gap(m, 0, vec(0, 0)) < 7
    rig.ball(m, (2.0**20 + 8, 0), 2.0**20)
    assert obstacle_gap(m, 0, vec(0, 0)) == 8


@pytest.mark.parametrize("kind", ["polygon", "ball"])
@pytest.mark.parametrize(
    "a, b",
    [
        ((-3, -2), (5, -1.5)),
        ((6, 5), (5, -4)),
        ((-1, 5), (-4, 9)),
        ((-4, 9), (-1, 5)),
        ((-3, 1), (4, 6)),
        ((5, 5), (5, 5)),
        ((-2, 0), (7, 2)),
        ((2, 1), (7, 2)),
    ],
)
def test_a_chords_plane_holds_the_obstacle_and_is_the_best(kind, a, b):
    m, a, b, normal = memory(), vec(*a), vec(*b), vec(0, 0)
    points = np.linspace(a, b, 400)
    if kind == "ball":
        rig.ball(m, (2, 1), 1)
    else:
        polygon(m, CORNERS)
    gap = chord_plane(m, 0, a, b, normal)
    true = (
        np.linalg.norm(points - (2, 1), axis=1) - 1 if kind == "ball" else distances(points)
    ).min()
    support = normal @ (2, 1) + 1 if kind == "ball" else (CORNERS @ normal).max()
    if gap > -INF:
        assert near(normal @ normal, 1) and gap <= min(a @ normal, b @ normal) - support + 1e-9
    assert near(gap, true, 1e-3) if true > 0.05 else gap <= 0


@pytest.mark.parametrize("shift", [(0, 0), (-12, -9)])
def test_an_obstacles_box_holds_it_closely(shift):
    m, corners = memory(), CORNERS + shift
    polygon(m, corners)
    rig.ball(m, shift, 2, slot=1)
    rig.box(m, (-INF, 1), (2, INF), slot=2)
    for slot, low, high in [
        (0, corners.min(axis=0), corners.max(axis=0)),
        (1, vec(*shift) - 2, vec(*shift) + 2),
    ]:
        spare = np.r_[low - m.tree_low[slot], m.tree_high[slot] - high]
        assert (spare > 0).all() and (spare < 0.1).all()
    assert near([m.tree_high[2, 0], m.tree_low[2, 1]], (2, 1))
    assert m.tree_low[2, 0] < -50 and m.tree_high[2, 1] > 50


def test_a_walk_meets_just_the_obstacles_in_reach_after_any_changes():
    m, rng, held = memory(), np.random.default_rng(1), {}
    for turn in range(40):
        slot = int(rng.integers(6))
        if slot in held and (turn % 3 == 0 or turn > 33):
            assert empty_slot(m, slot) == DONE
            del held[slot]
        else:
            held[slot] = rng.uniform(-8, 8, 2)
            rig.ball(m, held[slot], 0.5, slot)
        if turn == 20:
            rig.mover(m, (0, 0), 1)
            index.index_all(m)
        y = rng.uniform(-8, 8, 2)
        gaps = {o: np.linalg.norm((np.abs(y - c) - 0.5).clip(0)) for o, c in held.items()}
        found = within(m, y, 6.0)
        assert {o for o in held if gaps[o] <= 6} == set(found) or len(held) == 1
        assert all(o in within(m, c, 0.0) for o, c in held.items())
    assert sorted(within(m, (0, 0), np.nan)) == sorted(held)
    for slot in held:
        empty_slot(m, slot)
    assert within(m, (0, 0), INF) == []


def test_the_clearance_is_the_least_distance_less_the_body():
    m = memory()
    rig.box(m, (3, 4), (5, 6))
    rig.ball(m, (-3, 0), 1, slot=1)
    rig.ball(m, (-6, -6), 1, slot=2)
    for y, gap in [
        ((0, 0), 2),
        ((2.4, 3.2), 1),
        ((0, 7.5), 0.5),
        ((20, 1), 1),
        ((3.5, 5), -0.5),
        ((0, 9), -1),
        ((-4.8, -7.2), 0.6971),
        ((-4.9, -7.4), 0.6),
    ]:
        assert near(index.clearance(m, vec(*y)), gap - RADIUS, 1e-4)


def test_a_bad_shape_is_refused():
    m, one, rows = memory(), vec(1, 1), np.eye(2)
    for bad in (np.nan, INF, -INF):
        assert stage_ball(m, vec(0, bad), 1.0) == stage_ball(m, one, bad) == NOT_FINITE
        assert stage_polytope(m, rows * [1, bad], one) == NOT_FINITE
    assert stage_ball(m, one, 0.0) == NO_INTERIOR
    assert stage_box(m, vec(0, np.nan), one) == stage_box(m, -one, vec(1, -INF)) == NOT_FINITE
    for x in (1, -1, 0):
        assert stage_box(m, vec(x, 0), vec(x + 1e-13 * abs(x), 1)) == NO_INTERIOR
    assert stage_box(m, -INF * one, INF * one) == BAD_FACES
    assert (
        stage_polytope(m, rows, vec(1, -INF))
        == stage_polytope(m, rows, vec(1, np.nan))
        == NOT_FINITE
    )
    for H, K in [
        (0 * rows, 0 * one),
        (1e-20 * rows, -1e20 * one),
        (rows, INF * one),
        (rows[:0], one[:0]),
    ]:
        assert stage_polytope(m, H, K) == BAD_FACES
    many = len(m.staged) + 1
    assert stage_polytope(m, np.ones((many, 2)), np.ones(many)) == BAD_FACES
    assert stage_polytope(m, -1e29 * rows, vec(1, 1e31)) == NOT_FINITE


def test_a_bad_slot_is_refused():
    m = memory()
    rig.mover(m, (5, 5), 1)
    m.obstacle_faces[-1] = 0
    for slot in (-1, m.slots):
        assert place_staged(m, slot) == empty_slot(m, slot) == NO_SUCH_SLOT
    assert empty_slot(m, 0) == NO_SUCH_SLOT
    assert (
        stage_polytope(m, np.ones((6, 2)), np.ones(6)) == DONE and place_staged(m, 1) == BAD_FACES
    )


def test_a_shape_loses_only_faces_that_are_open_or_far_beyond_the_map():
    m = memory()

    def faces():
        return m.staged[: m.staged_faces].tolist()

    assert stage_box(m, vec(1, -INF), vec(1e12, 3)) == DONE and faces() == [[0, 1, 3], [-1, 0, -1]]
    assert stage_polytope(m, np.array([[2.0, 0], [0, 1], [0, -1]]), vec(4, INF, 1e12)) == DONE
    assert faces() == [[1, 0, 2]]
    assert stage_box(m, vec(1e12, 0), vec(2e12, 1)) == DONE and len(faces()) == 4
    assert stage_box(m, vec(-INF, -INF), vec(1e12, INF)) == DONE and len(faces()) == 1
    assert stage_box(m, vec(-1e20, 0), vec(-1e19, INF)) == DONE and len(faces()) == 3
    assert staging.is_finite(vec(1e30, -1e30))


def test_a_quadratic_form_is_taken_about_its_origin():
    assert vectors.quadratic(np.array([[2.0, 1], [1, 3]]), vec(2, 3), vec(1, 1)) == 18
    assert vectors.quadratic(-np.eye(2), vec(2, 3), vec(1, 1)) == 0
    assert vectors.dot_size(vec(1, -2), vec(3, 4)) == 11


def test_an_obstacle_never_adds_to_the_clearance():
    rig.box(m := memory(), (0.9, 3), (2, 6.1))
    assert near(index.clearance(m, vec(0, 7)), 1 - RADIUS)


@pytest.mark.parametrize("low", [(1000, 2000), (-1000, -2040)])
def test_the_map_may_lie_anywhere(low):
    m = memory()
    m.frame_low[:], m.frame_high[:] = low, vec(*low) + 40
    assert bounds.frame_size(m) == 2040 and bounds.depth_in_maps(m, vec(1, 0, low[0] + 160)) == 2
    middle = vec(*low) + 20
    rig.box(m, middle, middle + 1)
    assert near([m.tree_low[0], m.tree_high[0]], [middle, middle + 1])
    for way in (1, -1):  # the box of an obstacle that is far off is still a box
        rig.polytope(m, [[-way, 0]], [-way * middle[0] - 500])
        assert (m.tree_low[0] <= m.tree_high[0]).all()


def test_the_nearest_plane_is_found_when_the_farthest_face_is_not_the_nearest():
    m, rng, normal = memory(), np.random.default_rng(0), vec(0, 0)
    for _ in range(6):
        angles = np.sort(rng.uniform(0, 2 * np.pi, 5))
        corners = np.column_stack([3 * np.cos(angles), 0.4 * np.sin(angles)])
        polygon(m, corners, slot=1)
        points = rng.choice([-1, 1], (6, 2)) * rng.uniform((3, 0), (7, 3), (6, 2))
        assert near([nearest_plane(m, 1, y, normal) for y in points], distances(points, corners))


@pytest.mark.parametrize("weights", [(1, -0.5, 0.2, 0), (0.3, 1, -0.4, 2), (0, 1, np.nan, 0)])
def test_a_plane_holds_the_obstacle_whatever_weights_the_search_gives(weights):
    m, y, normal = memory(), vec(6, 2), vec(0, 0)
    polygon(m, CORNERS)
    m.multiplier[:4] = weights
    with mock.patch.object(planes, "_find_multipliers"):
        gap = nearest_plane(m, 0, y, normal)
    assert -INF < gap <= ((y - CORNERS) @ normal).min() + 1e-12


def test_no_obstacle_is_missed_when_every_slot_is_full():
    m = rig.loaded(rig.bank(), obstacles=1, movers=0)
    index.index_all(m)
    rig.ball(m, (0, 0), 1)
    index.index_all(m)
    assert index.clearance(m, vec(0, 0)) < 0 and m.scale[rig.node(m)] == 0
    assert not arc_is_clear(m, rig.moved(m, rig.REST), EXACT, 0, 0)
