"""Wherever a flood fill finds a way with room to spare, the vehicle arrives."""

import numpy as np
import pytest
from free_space import depth, nearest_points, simplex, turned_box
from plant import at_rest
from scipy import ndimage

from ground import build
from onboard import Ball, Box
from tests.ground.design.maps import cube, flown, room

CELLS = {2: 200, 3: 50}  # along each side


def random_map(axes, rng):
    """A cube, or rooms that touch and overlap on a grid of whole numbers; and obstacles."""
    keep_in = [cube(axes)]
    if rng.random() < 0.6:
        lows = rng.integers(0, 8, (7 * axes, axes))
        keep_in = [Box(low, np.minimum(low + rng.integers(2, 6, axes), 10)) for low in lows]
    keep_out = []
    for kind in rng.integers(0, 4, rng.integers(4, 30) if len(keep_in) == 1 else 5):
        center, half = rng.uniform(0, 10, axes), rng.uniform(0.1, 0.9, axes) * axes
        shapes = (
            Box(center - half, center + half),
            Ball(center, half[0] / 1.5),
            turned_box(center, half, rng),
            simplex(center, half[0] / 3, rng),
        )
        keep_out.append(shapes[kind])
    return keep_in, keep_out, rng.choice([0.0, 0.1, 0.3])


def largest_pool(keep_in, keep_out, radius, axes):
    """The centres of the largest connected set of cells in which the body has a cell to spare."""
    cells, side = CELLS[axes], 10 / CELLS[axes]
    points = (np.indices([cells] * axes).reshape(axes, -1).T + 0.5) * side
    inside = np.max([depth(region, points) for region in keep_in], axis=0) > 0
    walls = ndimage.distance_transform_edt(np.pad(inside.reshape([cells] * axes), 1), side)
    free = walls[(slice(1, -1),) * axes].ravel() > radius + 1.9 * side
    for shape in keep_out:
        near = np.flatnonzero(free & (depth(shape, points) > -radius - side))
        gaps = np.linalg.norm(points[near] - nearest_points(shape, points[near]), axis=1)
        free[near[gaps <= radius + side]] = False
    pools = ndimage.label(free.reshape([cells] * axes))[0].ravel()
    return points[pools == np.bincount(pools)[1:].argmax() + 1]


def random_mission(axes, seed):
    rng = np.random.default_rng(seed)
    keep_in, keep_out, radius = random_map(axes, rng)
    pool = largest_pool(keep_in, keep_out, radius, axes)
    start = rng.choice(pool)
    goal = pool[np.linalg.norm(pool - start, axis=1).argmax()]
    scenario = room(axes, keep_in=keep_in, keep_out=keep_out, radius=radius, start=start, goal=goal)
    return scenario, rng.choice(pool, (3, 2))


@pytest.mark.parametrize(("axes", "seed"), [*((2, s) for s in range(10)), (3, 0), (3, 1)])
def test_a_way_with_room_to_spare_is_flown(axes, seed):
    scenario, other_missions = random_mission(axes, seed)
    bank = build(scenario)
    flown(bank)
    for start, goal in other_missions:
        flown(bank, start=at_rest(bank, start), goal=goal)
