"""Distances from many points to the nearest of many convex sets, with no help from the kernels.

A distance is negative inside a set: minus the depth behind its nearest face.
"""

from collections.abc import Iterable, Sequence
from typing import Protocol

import numpy as np

from ground._scenario.polytopes import least_distance
from onboard._arrays import Array, Indices
from onboard._sets.occupancy import Occupancy
from onboard._sets.shapes import Ball, Box, Obstacle, Polytope

_PAIRS = 20_000  # of a point and a set, measured at once
_ROUND_OFF = 1e-10
_HUGE = 1e8  # a radius from which the round-off of a distance counts as part of the ball
_FAR = 1e6  # times the distance to a face: a set is at least so far if the solver cannot reach it


class Sets(Protocol):
    def __len__(self) -> int: ...

    def measure(self, points: Array, which: Indices) -> Array:
        """A row for each point and a column for each set. Only a row's least need be exact."""


def nearest(sets: Sets, points: Array, which: Indices | None = None) -> Array:
    """Points that follow one another are taken to lie close, and far sets are dropped for them.

    No distance changes faster than the point moves. So within r of a point, a set can be the
    nearest only if at that point it is within 2 r of being so.
    """
    which = np.arange(len(sets)) if which is None else which
    if len(points) * len(which) > _PAIRS and len(points) > 1 and len(which) > 1:
        half = len(points) // 2
        there = sets.measure(points[half : half + 1], which)[0]
        reach = np.linalg.norm(points - points[half], axis=1).max()
        which = which[~(there > there.min() + 2 * reach)]
        return np.r_[nearest(sets, points[:half], which), nearest(sets, points[half:], which)]
    return np.asarray(sets.measure(points, which).min(axis=1))


class RoundedBoxes:
    """Boxes, each grown by a radius. A ball is one with no sides."""

    def __init__(self, low: Array, high: Array, radius: Array) -> None:
        self._low, self._high, self._radius = low.T.copy(), high.T.copy(), radius

    def __len__(self) -> int:
        return len(self._radius)

    def measure(self, points: Array, which: Indices) -> Array:
        y = np.ascontiguousarray(points.T)[:, None]
        beyond = np.maximum(self._low[:, which, None] - y, y - self._high[:, which, None])
        outside = np.sqrt(np.square(np.maximum(beyond, 0.0)).sum(axis=0))
        return np.asarray(outside + np.minimum(beyond.max(axis=0), 0.0)).T - self._radius[which]


class Cells:
    """The blocked cells of a map, as one set."""

    def __init__(self, cells: Occupancy) -> None:
        low, high = cells.boxes()
        self._cells, self._boxes = cells, RoundedBoxes(low, high, np.zeros(len(low)))

    def __len__(self) -> int:
        return min(len(self._boxes), 1)

    def measure(self, points: Array, which: Indices) -> Array:
        own = (points - self._cells.origin) @ self._cells.rotation
        found = nearest(self._boxes, own)
        if (touching := found == 0).any():  # the seam between two boxes is inside the wall
            signs = 2 * np.array(list(np.ndindex(*[2] * own.shape[1]))) - 1
            nudges = 1e-6 * self._cells.resolution * signs
            around = [nearest(self._boxes, own[touching] + nudge) for nudge in nudges]
            found[touching] = np.minimum(np.max(around, axis=0), 0.0)
        return found[:, None]


class Faces:
    """Polytopes, by how far a point is beyond their farthest face. Inside, that is exact."""

    def __init__(self, shapes: Sequence[Box | Polytope]) -> None:
        planes = [np.column_stack(shape.faces()) for shape in shapes]
        rows = np.arange(max(map(len, planes)))
        padded = np.array([own[rows % len(own)] for own in planes])
        self._H, self._K = padded[..., :-1], padded[..., -1]

    def __len__(self) -> int:
        return len(self._K)

    def measure(self, points: Array, which: Indices) -> Array:
        return np.asarray((self._H[which] @ points.T - self._K[which, :, None]).max(axis=1).T)


class Polytopes(Faces):
    """Exact outside too, where an edge or a corner may be nearer than any face is far."""

    def measure(self, points: Array, which: Indices) -> Array:
        found = super().measure(points, which)
        rough, rows = np.isfinite(found) & (found > 0), np.arange(len(points))
        while len(rows := rows[rough[rows, found[rows].argmin(axis=1)]]):
            best = found[rows].argmin(axis=1)
            H, K = self._H[which[best]], self._K[which[best]]
            beyond = np.einsum("pfa,pa->pf", H, points[rows]) - K
            found[rows, best] *= _shortest(H, beyond / found[rows, best, None])
            rough[rows, best] = False
        return found


def _shortest(H: Array, beyond: Array) -> Array:
    """For each problem, the length of the shortest d with H d >= beyond. Each is at least 1.

    Hold the worst face, then the worst of the rest too, and so on. That is optimal once it breaks
    no face and no multiplier is negative; the few that never get there go to a solver.
    """
    found, rows = np.full(len(H), np.nan), np.arange(len(H))
    held = beyond.argmax(axis=1)[:, None]
    for count in range(1, H.shape[2] + 1):
        normals, wanted = H[rows[:, None], held], beyond[rows[:, None], held]
        gram = normals @ normals.swapaxes(1, 2) + 1e-15 * np.eye(count)
        weights = np.linalg.solve(gram, wanted[..., None])
        d = (weights * normals).sum(axis=1)
        short = beyond[rows] - np.einsum("pfa,pa->pf", H[rows], d)
        fits = short.max(axis=1) <= _ROUND_OFF
        done = fits & (weights >= 0).all(axis=(1, 2))
        found[rows[done]] = np.linalg.norm(d[done], axis=1)
        rows, held = rows[~fits], np.c_[held, short.argmax(axis=1)][~fits]
    for row in np.flatnonzero(np.isnan(found)):
        residual = least_distance(np.c_[H[row], beyond[row]])
        reached = -residual[-1] > _FAR**-2
        found[row] = np.linalg.norm(residual[:-1]) / -residual[-1] if reached else _FAR
    return np.maximum(found, 1.0)


def grouped(shapes: Iterable[Obstacle]) -> list[Sets]:
    """The shapes, with those of a kind together."""
    boxes, polytopes = [], []
    for shape in shapes:
        if isinstance(shape, Polytope):
            polytopes.append(shape)
        elif isinstance(shape, Ball):
            rough = 1e-15 * shape.radius if shape.radius > _HUGE else 0.0
            boxes.append((shape.center, shape.center, shape.radius + rough))
        else:
            boxes.append((shape.low, shape.high, 0.0))
    groups: list[Sets] = [RoundedBoxes(*map(np.array, zip(*boxes, strict=True)))] if boxes else []
    return [*groups, Polytopes(polytopes)] if polytopes else groups
