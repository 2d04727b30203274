"""Solids, bridges and Theorem 1's test, against plain geometry."""

import numpy as np
import pytest
from free_space import depth, nearest_points, turned_box
from scipy.spatial import ConvexHull

from ground._space import solids
from ground._space.cells import Cells
from ground._space.free_space import FreeSpace
from ground._space.passages import find_passage
from onboard import Ball, Box
from tests.ground.design.maps import cube, room


@pytest.mark.parametrize("axes", [2, 3, 4])
def test_a_cut_keeps_the_volume(axes):
    rng, solid = np.random.default_rng(axes), solids.box(np.zeros(axes), np.ones(axes))
    for _ in range(6):
        h = rng.normal(size=axes)
        below, above, section = solids.cut(solid, h, h @ solid.center, 1e-12)
        whole, *parts = (ConvexHull(s.vertices).volume for s in (solid, below, above))
        assert sum(parts) == pytest.approx(whole)
        assert section.vertices @ h == pytest.approx(h @ solid.center)
        solid = below


def random_rooms(axes, rng, turned):
    if turned:
        return [turned_box(rng.uniform(2, 8, axes), rng.uniform(1, 3, axes), rng) for _ in range(6)]
    lows = rng.integers(0, 8, (20, axes))
    return [Box(low, low + rng.integers(1, 5, axes)) for low in lows]


@pytest.mark.parametrize("turned", [False, True])
@pytest.mark.parametrize("axes", [2, 3])
def test_bridges_stay_inside_the_keep_in_sets(axes, turned):
    rng = np.random.default_rng(axes)
    rooms = [cube(axes, -3, -1), *random_rooms(axes, rng, turned)]
    space = FreeSpace(room(axes, keep_in=rooms, radius=0.7, start=[-2] * axes, goal=[-2] * axes))
    points = rng.uniform(-4, 14, (10_000, axes))
    outside = points[np.max([depth(region, points) for region in rooms], axis=0) < 0]
    assert space.world.bridges
    assert all(depth(bridge.region, outside).max() < 0 for bridge in space.world.bridges)


@pytest.mark.parametrize("axes", [2, 3])
def test_every_box_inside_a_union_of_boxes_is_inside_one_region(axes):
    rng = np.random.default_rng(0)
    filled = rng.random([8 - axes] * axes) < 0.85
    cells = np.argwhere(filled)
    ends = {"start": cells[0] + 0.5, "goal": cells[0] + 0.5}
    space = FreeSpace(room(axes, keep_in=[Box(cell, cell + 1) for cell in cells], **ends))
    for low, high in np.sort(rng.uniform(0, len(filled), (400, 2, axes)), axis=1):
        inside = filled[tuple(map(slice, low.astype(int), high.astype(int) + 1))].all()
        held = any(depth(region, np.array([low, high])).min() > 0 for region in space.maximal)
        assert held == inside


def balls_round_a_shaft(radius):
    """Four balls that close a shaft when their radius passes 2 sqrt(2)."""
    balls = [Ball([x, y, 6], radius) for x in (0, 4) for y in (0, 4)]
    return room(3, keep_in=Box([0, 0, 0], [4, 4, 12]), keep_out=balls, goal=[3, 3, 11])


def corners_apart(radius):
    """Two corners, 0.5 apart."""
    return room(keep_out=[Box([-1, 5.3], [4.6, 11]), Box([5, -1], [11, 5])], radius=radius)


@pytest.mark.parametrize(
    ("scenario", "size", "is_open"),
    [
        (corners_apart, 0.24999, True),
        (corners_apart, 0.25001, False),
        (balls_round_a_shaft, 2.82, True),
        (balls_round_a_shaft, 2.85, False),
    ],
)
def test_a_way_between_round_parts_is_found_or_ruled_out(scenario, size, is_open):
    given = scenario(size)
    passage = find_passage(Cells(FreeSpace(given), given.radius), given.start, given.goal)
    assert (passage is not None) == is_open
    if is_open:
        points = np.linspace(passage[:-1], passage[1:], 200).reshape(-1, len(given.goal))
        for shape in given.keep_out.values():
            gaps = np.linalg.norm(points - nearest_points(shape, points), axis=1)
            assert gaps.min() > given.radius
