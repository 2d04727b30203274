"""Free space in plain NumPy, with none of safehop's geometry. Points are rows."""

import itertools

import numpy as np

from onboard import Ball, Box, Polytope


def nearest_points(shape, points):
    """The exact projection on a set. For a polytope, try each set of faces that may be active."""
    if isinstance(shape, Box):
        return np.clip(points, shape.low, shape.high)
    if isinstance(shape, Ball):
        offsets = points - shape.center
        lengths = np.maximum(np.linalg.norm(offsets, axis=1, keepdims=True), 1e-300)
        return shape.center + offsets * np.minimum(1, shape.radius / lengths)
    H, K = shape.faces()
    nearest, slack = points.copy(), 1e-11 * (1 + np.abs(K).max())
    least = np.where((points @ H.T <= K).all(axis=1), 0.0, np.inf)
    for count in range(1, shape.dimension + 1):
        for active in map(list, itertools.combinations(range(len(K)), count)):
            if np.linalg.matrix_rank(H[active], 1e-9) == count:
                feet = points - (points @ H[active].T - K[active]) @ np.linalg.pinv(H[active]).T
                lengths = np.linalg.norm(feet - points, axis=1)
                better = (lengths < least) & (feet @ H.T <= K + slack).all(axis=1)
                nearest[better], least[better] = feet[better], lengths[better]
    return nearest


def depth(shape, points):
    """How far inside a set each point is; negative outside."""
    if isinstance(shape, Ball):
        return shape.radius - np.linalg.norm(points - shape.center, axis=1)
    H, K = shape.faces()
    return (K[:, None] - H @ points.T).min(axis=0)


def directions(dimension, count=24):
    """Unit vectors: both ways along each axis, and `count` others."""
    others = np.random.default_rng(0).normal(size=(count, dimension))
    others /= np.linalg.norm(others, axis=1, keepdims=True)
    return np.unique(np.vstack([np.eye(dimension), -np.eye(dimension), others]), axis=0)


def in_keep_in(bank, points):
    return np.max([depth(room, points) for room in bank.world.keep_in.values()], axis=0) >= 0


def body_fits(bank, obstacles, points, room=0.0):
    """Tell for each point whether the body, grown by `room`, is in free space there."""
    radius = bank.limits.radius + room
    rim = radius * directions(points.shape[1]) if radius else np.zeros((1, points.shape[1]))
    probes = (points[:, None] + rim).reshape(-1, points.shape[1])
    fits = in_keep_in(bank, probes).reshape(len(points), -1).all(axis=1)
    for shape in obstacles.values():
        near = np.flatnonzero(depth(shape, points) >= -radius)
        gaps = np.linalg.norm(points[near] - nearest_points(shape, points[near]), axis=1)
        fits[near[gaps <= radius]] = False
    return fits


def extent(bank):
    """The corners of the box around the bank's nodes."""
    outputs = bank.nodes.x @ bank.model.C.T
    return outputs.min(axis=0), outputs.max(axis=0)


def free_point(bank, obstacles, rng, room=0.0):
    points = rng.uniform(*extent(bank), size=(200, len(bank.model.C)))
    return points[body_fits(bank, obstacles, points, room)][0]


def turned_box(center, half_widths, rng):
    axes = np.linalg.qr(rng.normal(size=(len(center), len(center))))[0]
    H = np.vstack([axes, -axes])
    return Polytope(H, H @ center + np.r_[half_widths, half_widths])


def simplex(center, inradius, rng):
    """A regular one, turned at random, with rows of H of any length."""
    n = len(center)
    H = np.linalg.svd(np.eye(n + 1) - 1 / (n + 1))[0][:, :n]
    H = H @ np.linalg.qr(rng.normal(size=(n, n)))[0] * rng.uniform(0.1, 10, (n + 1, 1))
    return Polytope(H, H @ center + inradius * np.linalg.norm(H, axis=1))
