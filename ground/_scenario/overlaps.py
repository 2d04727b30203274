"""Whether a body does more than touch an obstacle."""

import itertools

import numpy as np

from ground._scenario.polytopes import within
from onboard._arrays import Array
from onboard._occupancy import Occupancy
from onboard._sets import Ball, Obstacle

_EDGE = 1e-12  # of the size of a point's numbers: this far past an edge is round-off


def overlaps(shape: Obstacle | Occupancy, y: Array, radius: float) -> bool:
    if isinstance(shape, Occupancy):
        return _overlaps_map(shape, y, radius)
    return first_overlap(shape, y[None], radius) is not None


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
