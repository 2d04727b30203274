"""A plane between a keep-out set and two ellipsoids of outputs, grown by a ball.

As for footprints, the search need not be trusted: only the planes that come of it are measured.
"""

import numpy as np

from onboard import Ball
from onboard._arrays import Array
from onboard._sets.shapes import Obstacle

Ellipsoids = tuple[Array, Array]  # centres, and maps from the unit ball
_SWEEPS = 120
_ROUND = 20  # sweeps that seek the nearest point, before the ellipsoids' own shape counts


def parting_margins(shape: Obstacle, first: Ellipsoids, last: Ellipsoids, ball: Array) -> Array:
    """The room that the best plane found leaves, for each pair of ellipsoids."""
    y, axes = np.stack([first[0], last[0]], axis=1), np.stack([first[1], last[1]], axis=1)
    W, ny = axes @ axes.mT, shape.dimension
    if isinstance(shape, Ball):
        y, ball, best = y - shape.center, ball + shape.radius, np.full(len(y), -np.inf)
        H, K = np.eye(ny), np.zeros(ny)  # a point, whose faces count either way
    else:
        H, K = shape.faces()
        best = _margins(y, W, H[None], K[None]).max(axis=1) - ball
    live = np.flatnonzero(~(best > 0))
    w, metric = np.zeros((len(live), len(K))), np.tile(np.eye(ny), (len(live), 1, 1))
    for sweep in range(_SWEEPS):
        if not len(live):
            break
        middle = y[live].mean(axis=1)
        if isinstance(shape, Ball):
            w = np.linalg.solve(metric, middle[:, :, None])[:, :, 0]
        else:
            _climb(w, H, middle @ H.T - K, metric)
        length = np.linalg.norm(w @ H, axis=1)
        sound = length > 1e-5 * np.abs(w).sum(axis=1)  # or else the normal is mostly round-off
        normal, offset = w @ H / length[:, None], w @ K / length
        found = _margins(y[live], W[live], normal[:, None], offset[:, None])[:, 0] - ball[live]
        best[live] = np.fmax(best[live], np.where(sound, found, -np.inf))
        going = ~(best[live] > 0) & sound & np.isfinite(found)
        live, w, metric, normal = (part[going] for part in (live, w, metric, normal))
        if sweep >= _ROUND or isinstance(shape, Ball):
            metric = _touching(W[live].mean(axis=1), ball[live], normal)
    return best


def _margins(y: Array, W: Array, normals: Array, offsets: Array) -> Array:
    """How far beyond each plane the nearer ellipsoid is."""
    extents = np.sqrt(np.maximum((normals[:, None] @ W * normals[:, None]).sum(axis=3), 0.0))
    return np.asarray((y @ normals.mT - offsets[:, None] - extents).min(axis=1))


def _climb(w: Array, H: Array, gaps: Array, metric: Array) -> None:
    """One sweep up the dual of the projection onto the polytope, in this metric."""
    for f, face in enumerate(H):
        pull = metric @ face
        w[:, f] = np.maximum(w[:, f] + (gaps[:, f] - (w @ H * pull).sum(axis=1)) / (pull @ face), 0)


def _touching(W: Array, ball: Array, normal: Array) -> Array:
    """The ellipsoid round W's and the ball's sum that touches it along the normal, to trace 1."""
    along = np.sqrt(np.einsum("na,nab,nb->n", normal, W, normal))
    least = 1e-12 * np.trace(W, axis1=1, axis2=2) + 1e-300
    M = W + np.fmax(ball * along, least)[:, None, None] * np.eye(W.shape[1])
    return np.asarray(M / np.trace(M, axis1=1, axis2=2)[:, None, None])
