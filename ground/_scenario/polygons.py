"""Plane polygons, convex or not, as triangles.

A polygon is an array of its corners, anticlockwise, and a triangle is a list of indices into that.
"""

import numpy as np

from onboard._arrays import Array


def turn(a: Array, b: Array, c: Array) -> Array:
    """Twice the area of each triangle a, b, c; negative if it runs clockwise."""
    u, v = b - a, c - a
    return np.asarray(u[..., 0] * v[..., 1] - u[..., 1] * v[..., 0])


def triangulate(corners: Array) -> list[list[int]] | None:
    """Clip ears, the shortest cut first. An edge may be run twice, as on the way to a hole.

    Return None if no ear is left, which shows that the polygon crosses itself.
    """
    left, found = list(range(len(corners))), []
    while len(left) > 2:
        points = corners[left]
        before, after = np.roll(points, 1, axis=0), np.roll(points, -1, axis=0)
        areas = turn(before, points, after)
        if not areas.any():
            break
        inward, convex = points[areas <= 0], np.flatnonzero(areas > 0)
        tips = convex[np.argsort(np.square(after - before)[convex].sum(axis=1), kind="stable")]
        tip = next((t for t in tips if _is_ear(before[t], points[t], after[t], inward)), None)
        if tip is not None:
            found.append([left[tip - 1], left[tip], left[(tip + 1) % len(left)]])
        elif areas[tip := np.abs(areas).argmin()]:
            return None
        del left[tip]
    return found


def _is_ear(a: Array, b: Array, c: Array, others: Array) -> bool:
    slack = -1e-12 * np.square(c - a).sum()  # a corner on the cut, but for round-off, stops it
    held = (turn(a, b, others) >= 0) & (turn(b, c, others) >= 0) & (turn(c, a, others) >= slack)
    return bool((others[held, None] == [a, b, c]).all(axis=2).any(axis=1).all())
