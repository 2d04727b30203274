"""The least clearance along arcs that are known at evenly spaced times."""

from collections.abc import Callable
from typing import Any

import numpy as np

from onboard._arrays import Array

Measure = Callable[[Array, Array], Array]  # the clearance at rows of outputs, each at its time
_HALVINGS = 8  # of a piece of arc that could hide a wall


def lowest_along(
    measure: Measure, arcs: Array, spacing: float, smooth_for: int, speed: float = 0.0
) -> Array:
    """The clearance at each point of each arc, lowered by any dip since the point before.

    `arcs` is arcs x points x ny, each from time 0, and smooth over every `smooth_for` pieces. With
    fewer than 2, only the points count. Walls move no faster than `speed`, and an infinite
    clearance means that they have gone.

    Clearance changes no faster than the output and the walls move, so a piece is clear if the
    clearances at its ends add up to more than both can travel. Others are halved until they are.
    """
    count, length, ny = arcs.shape
    points, times = arcs.reshape(-1, ny), np.tile(spacing * np.arange(length), count)
    found = measure(points, times)
    if smooth_for < 2:
        return found.reshape(count, length)
    doubtful = _doubtful(found[:-1], found[1:], np.diff(points, axis=0), speed * spacing)
    doubtful[length - 1 :: length] = False  # from one arc to the next
    pieces = np.flatnonzero(doubtful)
    # Three points of one smooth stretch give a piece's curvature.
    middle = np.where(pieces % length % smooth_for == 0, pieces + 1, pieces)
    bend = points[middle - 1] - 2 * points[middle] + points[middle + 1]
    a, b, at_a, at_b = points[pieces], points[pieces + 1], found[pieces], found[pieces + 1]
    times = times[pieces]
    for _ in range(_HALVINGS):
        if not len(pieces):
            break
        spacing, c = spacing / 2, (a + b) / 2 - bend / 8
        at_c = measure(c, times + spacing)
        np.minimum.at(found, pieces + 1, at_c)
        first = (a, c, at_a, at_c, times, pieces, bend / 4)
        second = (c, b, at_c, at_b, times + spacing, pieces, bend / 4)
        halves: list[Any] = [np.concatenate(pair) for pair in zip(first, second, strict=True)]
        keep = _doubtful(halves[2], halves[3], halves[1] - halves[0], speed * spacing)
        a, b, at_a, at_b, times, pieces, bend = (column[keep] for column in halves)
    return found.reshape(count, length)


def _doubtful(at_a: Array, at_b: Array, chords: Array, travel: float) -> Array:
    """Twice the chord stands for the arc's length."""
    room = at_a + np.where(at_b == np.inf, 0.0, at_b)
    most = 2 * np.sqrt(np.einsum("pa,pa->p", chords, chords)) + travel
    return np.asarray((np.minimum(at_a, at_b) >= 0) & (room < most))
