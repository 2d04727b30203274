"""The part of output space that a map shows, and the shadows that sets cast on it.

One output is drawn along a strip. Of four or more, the first three are drawn.
"""

import itertools
from collections.abc import Iterable, Mapping, Sequence
from typing import TypeVar

import numpy as np

from ground._report import hulls
from ground._report.hulls import Hull
from ground._report.style import symbol
from ground._space import solids
from onboard._arrays import Array
from onboard._bank.tables import Model
from onboard._sets.motion import extent as extent_of
from onboard._sets.shapes import Ball, Obstacle, Region

_BORDER = 0.03  # of the map's extent
_FILM = 1e-6  # of the map's extent: the thickness given to a flat set
_STRIP = 0.15  # of the map's extent: half the height of the strip
_CORNERS = 25_000  # shared between the round bodies of one layer
_TANGENTS = 150  # about this many faces stand for a ball that is larger than the map
_HCW = ("radial", "along-track", "cross-track")
_Key = TypeVar("_Key")


def output_names(model: Model) -> list[str]:
    words = _HCW if model.kind == "hcw" else ["output"] * len(model.C)
    return [f"{words[i]} {symbol('y', i)}" for i in range(len(model.C))]


class Window:
    """It holds the keep-in sets, and of the `outputs` those within half a map of them."""

    def __init__(self, keep_in: Iterable[Region], outputs: Sequence[Array] = ()) -> None:
        corners = np.vstack([extent_of(region) for region in keep_in])
        low, high = corners.min(axis=0), corners.max(axis=0)
        self._extent = extent = float((high - low).max())
        seen = np.clip(np.vstack([corners, *outputs]), low - extent / 2, high + extent / 2)
        self._low = np.nanmin(seen, axis=0) - _BORDER * extent
        self._high = np.nanmax(seen, axis=0) + _BORDER * extent
        self.outputs, self.dimension = len(low), min(max(len(low), 2), 3)
        self.low, self.high = self.project(np.array([self._low, self._high]))
        if self.outputs == 1:
            self.low[1], self.high[1] = -_STRIP * extent, _STRIP * extent

    @property
    def sides(self) -> Array:
        return np.asarray(self.high - self.low)

    def project(self, outputs: Array) -> Array:
        """Rows of outputs as points of the map. Those far off it are drawn in."""
        rows, far = np.reshape(outputs, (-1, self.outputs)), 100 * self._extent
        points = np.clip(rows, self._low - far, self._high + far)[:, :3]
        return np.c_[points, 0.0 * points] if self.outputs == 1 else points

    def ellipsoids(self, centers: Array, spreads: Array, corners: int = _CORNERS) -> list[Hull]:
        """The shadows of (y - center)' spread^-1 (y - center) <= 1, with `corners` in all."""
        if self.outputs == 1:
            spreads = spreads * np.diag([1.0, _STRIP**2])
        least, most = (12, 64) if self.dimension == 2 else (20, 200)
        each = min(max(corners // max(len(centers), 1), least), most)
        return hulls.ellipsoids(self.project(centers), spreads[:, :3, :3], each)

    def shadows(self, shapes: Iterable[Obstacle]) -> list[Hull]:
        return list(self.named_shadows(dict(enumerate(shapes))).values())

    def named_shadows(self, shapes: Mapping[_Key, Obstacle]) -> dict[_Key, Hull]:
        """The shadows of the sets that are in view."""
        share = _CORNERS // max(sum(isinstance(shape, Ball) for shape in shapes.values()), 1)
        return {key: hull for key, shape in shapes.items() if (hull := self._shadow(shape, share))}

    def _shadow(self, shape: Obstacle, corners: int) -> Hull | None:
        if isinstance(shape, Ball) and self.outputs > 1 and shape.radius < self._extent:
            spread = shape.radius**2 * np.eye(self.outputs)
            return self.ellipsoids(shape.center, spread[None], corners)[0]
        H, K = self._tangents(shape) if isinstance(shape, Ball) else shape.faces()
        film = _FILM * self._extent
        solid = solids.clip(solids.box(self._low, self._high), H, K + film, film / 10)
        if solid is None:
            return None
        if self.outputs > 1:
            return hulls.around(solid.vertices[:, :3])
        ends = solid.vertices.ravel()
        return hulls.around(np.array([(y, s) for y in ends for s in (self.low[1], self.high[1])]))

    def _tangents(self, ball: Ball) -> tuple[Array, Array]:
        """Faces that touch the ball where it is in view."""
        ticks = np.linspace(self._low, self._high, int(_TANGENTS ** (1 / self.outputs))).T
        rays = np.array(list(itertools.product(*ticks))) - ball.center
        rays = rays[rays.any(axis=1)]
        H = rays / np.linalg.norm(rays, axis=1, keepdims=True)
        return H, H @ ball.center + ball.radius
