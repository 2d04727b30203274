"""The keep-out sets grown by a margin, and what they leave of a convex solid."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ground._space import solids
from ground._space.free_space import FreeSpace, nearest_points
from onboard._arrays import Array
from onboard._sets.motion import extent
from onboard._sets.shapes import Ball, Box, Obstacle, Polytope

Near = NDArray[np.intp]  # indices of obstacles
_MOST_PAIRED = 8


class Plane(NamedTuple):
    """h y = k. If it `clears` an obstacle, all of that obstacle is below it."""

    h: Array
    k: float
    clears: int = -1
    tangent: bool = False


class Obstacles:
    def __init__(self, space: FreeSpace, margin: float, tolerance: float) -> None:
        """Lay out each one's grown faces, padded by repeating them, and its bounding box."""
        self._margin, self._tolerance, self._extent = margin, tolerance, space.extent
        self._shape, own = space.obstacle, list(space.world.keep_out.values())
        faces, ny = [_outline(shape) for shape in own], len(space.low)
        most = max([2 * ny, *(len(K) for _, K in faces)])
        self._H = np.zeros((space.obstacle_count, most, ny))
        self._K = np.zeros((space.obstacle_count, most))
        self._low, self._high = np.full((2, space.obstacle_count, ny), np.inf)
        for o, (shape, (H, K)) in enumerate(zip(own, faces, strict=True)):
            turn = np.arange(most) % len(K)
            self._H[o], self._K[o] = H[turn], K[turn] + margin
            if not isinstance(shape, Polytope):
                self._low[o], self._high[o] = extent(shape) + np.array([[-margin], [margin]])
            elif solid := solids.clip(space.frame, H, K + margin, tolerance):
                self._low[o], self._high[o] = solid.vertices.min(axis=0), solid.vertices.max(axis=0)
        if grid := space.world.map:
            (low, high), turn, rest = (
                grid.boxes(),
                np.arange(most) % (2 * ny),
                slice(len(own), None),
            )
            H = np.vstack([grid.rotation.T, -grid.rotation.T])
            self._H[rest] = H[turn]
            self._K[rest] = (np.hstack([high, -low]) + H @ grid.origin)[:, turn] + margin
            centers = grid.origin + (low + high) / 2 @ grid.rotation.T
            halves = ((high - low) / 2 + margin) @ np.abs(grid.rotation.T)
            self._low[rest], self._high[rest] = centers - halves, centers + halves

    def meeting(self, vertices: Array, near: Near) -> Near:
        """Those that no simple plane parts from the solid, the largest first."""
        if not len(near):
            return near
        low, high = vertices.min(axis=0), vertices.max(axis=0)
        sides = np.minimum(high, self._high[near]) - np.maximum(low, self._low[near])
        meets = (sides > 0).all(axis=1)
        heights = (self._H[near[meets]] @ vertices.T).min(axis=2) - self._K[near[meets]]
        meets[meets] = (heights < -self._tolerance).all(axis=1)
        sizes = np.log(sides[meets] / self._extent).sum(axis=1)
        return near[meets][np.argsort(-sizes.round(6), kind="stable")]

    def most_room(self, vertices: Array, near: Near) -> tuple[float, tuple[int, ...]]:
        """Bound the clearance anywhere in a solid, and name the one or two obstacles that set it.

        The mean of two signed distances is convex, so it is greatest at a vertex.
        """
        near = near[:_MOST_PAIRED]
        gaps = np.array([self._gaps(o, vertices) for o in near])
        bounds = (gaps[:, None] + gaps).max(axis=2) / 2
        a, b = divmod(int(bounds.argmin()), len(near))
        return float(bounds[a, b]), (int(near[a]), int(near[b]))

    def _gaps(self, o: int, points: Array) -> Array:
        shape = self._shape(o)
        if isinstance(shape, Ball):
            return np.linalg.norm(points - shape.center, axis=1) - shape.radius - self._margin
        gaps = (points @ self._H[o].T - self._K[o]).max(axis=1)
        if self._margin and (outside := gaps > -self._margin).any():
            away = points[outside] - nearest_points(shape, points[outside])
            gaps[outside] = np.linalg.norm(away, axis=1) - self._margin
        return np.asarray(gaps)

    def cutting_plane(
        self, vertices: Array, near: Near, coarseness: float, fan: bool
    ) -> Plane | None:
        """A face of an obstacle, or else a tangent to a round part of one.

        With `fan`, the round part is halved instead. There is no plane for a round part that the
        solid overhangs by less than `coarseness`.
        """
        overhang = (self._H[near] @ vertices.T).max(axis=2) - self._K[near]
        within = near[overhang.max(axis=1) <= self._tolerance]
        if not len(within):
            f = int(np.argmax((overhang[0] / self._extent).round(12)))
            return Plane(self._H[near[0], f], self._K[near[0], f], near[0])
        gaps, o = min(((self._gaps(o, vertices), o) for o in within), key=lambda of: of[0].max())
        if gaps.max() <= coarseness:
            return None
        order = np.argsort(-(gaps / self._extent).round(12), kind="stable")
        tips = vertices[order[: (gaps > 0.25 * gaps.max()).sum()]]
        feet = nearest_points(self._shape(o), tips)
        normals = (tips - feet) / np.linalg.norm(tips - feet, axis=1, keepdims=True)
        turns = np.linalg.norm(normals - normals[0], axis=1)
        other = int(np.argmax(turns.round(9)))
        if fan and turns[other] > 1e-6:
            h = (normals[0] - normals[other]) / turns[other]
            if h @ (tips[0] - tips[other]) > 4 * self._tolerance:
                return Plane(h, h @ (tips[0] + tips[other]) / 2)
        return Plane(normals[0], normals[0] @ feet[0] + self._margin, o, tangent=True)


def _outline(shape: Obstacle) -> tuple[Array, Array]:
    if isinstance(shape, Ball):
        return Box(shape.center - shape.radius, shape.center + shape.radius).faces()
    return shape.faces()
