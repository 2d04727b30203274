"""Bounded convex polytopes by their vertices, so that cutting one needs no linear program."""

import itertools
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from onboard._arrays import Array


class Solid(NamedTuple):
    """It may be flat, as the face that two others share."""

    vertices: Array
    on: NDArray[np.bool_]  # vertices x planes: which of its planes each vertex lies on

    @property
    def center(self) -> Array:
        return np.asarray(self.vertices.sum(axis=0) / len(self.vertices))


def box(low: Array, high: Array) -> Solid:
    upper = np.array(list(itertools.product((False, True), repeat=len(low))))
    return Solid(np.where(upper, high, low), np.hstack([upper, ~upper]))


def cut(
    solid: Solid, h: Array, k: float, tolerance: float
) -> tuple[Solid | None, Solid | None, Solid | None]:
    """Return the parts with h y <= k, with h y >= k and with h y = k. A sliver counts as none."""
    height = solid.vertices @ h - k
    if height.max() <= tolerance:
        return solid, None, None
    if height.min() >= -tolerance:
        return None, solid, None
    below, above = height < -tolerance, height > tolerance
    low, high, level = np.flatnonzero(below), np.flatnonzero(above), ~(below | above)
    shared = solid.on[low, None] & solid.on[high]
    a, b = np.nonzero(shared.sum(axis=2) >= len(h) - 1)  # the ends of an edge
    i, j = low[a], high[b]
    share = (height[i] / (height[i] - height[j]))[:, None]
    crossings = solid.vertices[i] + share * (solid.vertices[j] - solid.vertices[i])
    rim = np.concatenate([solid.vertices[level], crossings])
    rim_on = np.concatenate([solid.on[level], shared[a, b]])

    def with_rim(side: NDArray[np.intp]) -> Solid:
        on = np.zeros((len(rim) + len(side), solid.on.shape[1] + 1), bool)
        on[: len(rim), :-1], on[: len(rim), -1], on[len(rim) :, :-1] = rim_on, True, solid.on[side]
        return Solid(np.concatenate([rim, solid.vertices[side]]), on)

    return with_rim(low), with_rim(high), with_rim(low[:0])


def clip(solid: Solid, H: Array, K: Array, tolerance: float) -> Solid | None:
    """The part with H y <= K, or None if that has no interior."""
    heights = solid.vertices @ H.T - K
    if (heights.min(axis=0) >= -tolerance).any():
        return None
    for f in np.flatnonzero(heights.max(axis=0) > tolerance):
        part = cut(solid, H[f], K[f], tolerance)[0]
        if part is None:
            return None
        solid = part
    return solid
