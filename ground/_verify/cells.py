"""A plane lies between each footprint and each blocked cell of the map.

The blocked cells are tiled by boxes, in the map's own frame. A tree of boxes round those finds the
few that are near a footprint, so the work does not grow with the product of the two counts.
"""

from collections.abc import Iterator

import numpy as np

from ground._verify.footprints import Footprints
from ground._verify.frames import ULPS, Index, batches
from ground._verify.result import Check, controller, judge
from onboard._arrays import Array
from onboard._sets.occupancy import Occupancy

_NEAR = 1.01  # times a footprint's reach
_MOST_PAIRS = 1 << 17  # at a time


def check_cells(feet: Footprints, grid: Occupancy) -> Check:
    points, axes = (feet.y - grid.origin) @ grid.rotation, grid.rotation.T
    margins = (_NEAR - 1) * feet.reach
    for i, low, high in _near(_tree(*grid.boxes()), points, _NEAR * feet.reach):
        beyond = np.maximum(low - points[i], points[i] - high)
        by_faces = (beyond - feet.extents(i, axes)).max(axis=1)
        away = points[i] - np.clip(points[i], low, high)
        distance = np.linalg.norm(away, axis=1)
        by_nearest = distance - feet.extents(i, (away @ axes / distance[:, None])[:, None])[:, 0]
        np.minimum.at(margins, i, np.fmax(by_faces, by_nearest))
    round_off = feet.round_off + ULPS * np.abs(grid.origin).sum()
    return judge("map", "output", margins, controller, "is not clear of the map", round_off)


def _tree(low: Array, high: Array) -> list[tuple[Array, Array]]:
    """Levels of boxes, the given ones last. Box k of a level holds 2 k and 2 k + 1 of the next."""
    depth = max(len(low) - 1, 0).bit_length()
    order, middles = np.arange(len(low)), low + high
    for level in range(depth):  # split each run at its median, on the axes in turn
        runs = np.arange(len(low)) >> (depth - level)
        order = order[np.lexsort((middles[order, level % low.shape[1]], runs))]
    levels = [(low[order], high[order])]
    for _ in range(depth):
        low, high = levels[0]
        pairs = np.arange(0, len(low), 2)
        levels.insert(0, (np.minimum.reduceat(low, pairs), np.maximum.reduceat(high, pairs)))
    return levels


def _near(
    levels: list[tuple[Array, Array]], points: Array, radii: Array
) -> Iterator[tuple[Index, Array, Array]]:
    """Each point, by its index, with each box of the last level that is within its radius."""
    everyone = np.arange(len(points))
    pending = [(0, everyone, np.zeros_like(everyone))] if len(levels[0][0]) else []
    while pending:
        level, i, k = pending.pop()
        low, high = (corner[k] for corner in levels[level])
        far = np.linalg.norm(points[i] - np.clip(points[i], low, high), axis=1) > radii[i]
        if level + 1 == len(levels):
            yield i[~far], low[~far], high[~far]
            continue
        i, k = np.repeat(i[~far], 2), np.add.outer(2 * k[~far], (0, 1)).ravel()
        exists = k < len(levels[level + 1][0])
        i, k = i[exists], k[exists]
        pending += [(level + 1, i[run], k[run]) for run in batches(len(i), 1, _MOST_PAIRS)]
