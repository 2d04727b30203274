"""Whether a body does more than touch an obstacle."""

import itertools
from collections.abc import Iterable

import numpy as np

from ground._scenario.polytopes import within
from onboard._arrays import Array
from onboard._sets.occupancy import Occupancy
from onboard._sets.polytopes import interior
from onboard._sets.shapes import Ball, Obstacle, Region

_EDGE = 1e-12  # of the size of a point's numbers: this far past an edge is round-off


def overlaps(shape: Obstacle | Occupancy, y: Array, radius: float) -> bool:
    if isinstance(shape, Occupancy):
        return _overlaps_map(shape, y, radius)
    return first_overlap(shape, y[None], radius) is not None


def is_shut_in(y: Array, regions: Iterable[Region], shapes: Iterable[Obstacle]) -> bool:
    """Tell whether a point that is inside no obstacle still has no free point beside it.

    A way out crosses one of the faces that it touches of each obstacle, and stays in a region.
    """
    exits = [faces for shape in shapes if (faces := _touched(shape, y)) is not None]

    def opens(cone: Array, left: list[Array]) -> bool:
        if len(cone) and interior(cone, np.zeros(len(cone))) < 1:
            return False
        left = [faces for faces in left if not (faces @ cone.T < _EDGE - 1).any()]
        return not left or any(opens(np.vstack([cone, -h]), left) for h in min(left, key=len))

    cones = (faces for region in regions if (faces := _touched(region, y)) is not None)
    return bool(exits) and not any(opens(cone, exits) for cone in cones)


def _touched(shape: Obstacle, y: Array) -> Array | None:
    """The normals of the faces that y is on, or None if it is outside the shape."""
    if isinstance(shape, Ball):
        H = (y - shape.center)[None] / np.linalg.norm(y - shape.center)
        K = H @ shape.center + shape.radius
    else:
        H, K = shape.faces()
    beyond, edge = H @ y - K, _EDGE * (np.abs(y).max() + np.abs(K))
    return None if (beyond > edge).any() else H[beyond >= -edge]


def blocks_at(grid: Occupancy, y: Array) -> list[Region]:
    """The boxes of blocked cells that are next to y."""
    (low, high), p = grid.boxes(), (y - grid.origin) @ grid.rotation
    near = np.abs(p - np.clip(p, low, high)).max(axis=1) < grid.resolution / 2
    return list(map(grid.placed, low[near], high[near]))


def first_overlap(shape: Obstacle, outputs: Array, radius: float) -> int | None:
    reach = radius - _EDGE * (np.abs(outputs).max(axis=1) + radius)
    if isinstance(shape, Ball):
        gaps = np.linalg.norm(outputs - shape.center, axis=1) - (1 - _EDGE) * shape.radius
        return next(iter(np.flatnonzero(gaps < reach).tolist()), None)
    H, K = shape.faces()
    near = np.flatnonzero((outputs @ H.T - K).max(axis=1) < reach).tolist()
    return next((i for i in near if within(H, K, outputs[i], reach[i])), None)


def _overlaps_map(grid: Occupancy, y: Array, radius: float) -> bool:
    """A point on the joint between two blocked cells is inside a wall, and on the edge of each."""
    (low, high), p = grid.boxes(), (y - grid.origin) @ grid.rotation
    edge = _EDGE * (np.abs([y, grid.origin]).max() + radius + grid.resolution)
    if radius > edge:
        return bool((np.linalg.norm(p - np.clip(p, low, high), axis=1) < radius - edge).any())
    around = p + edge * np.array([*itertools.product((-1, 1), repeat=len(p))])
    return all(((low <= q) & (q <= high)).all(axis=1).any() for q in around)
