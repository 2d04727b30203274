"""Plane polygons, convex or not, as triangles or as a few convex parts.

A polygon is an array of its corners, anticlockwise, and a part is a list of indices into that.
"""

import numpy as np

from onboard._arrays import Array


def turn(a: Array, b: Array, c: Array) -> Array:
    """Twice the area of each triangle a, b, c; negative if it runs clockwise."""
    u, v = b - a, c - a
    return np.asarray(u[..., 0] * v[..., 1] - u[..., 1] * v[..., 0])


def crossing_edges(corners: Array) -> tuple[int, int] | None:
    """The first two edges that cross or touch, each by the corner at which it starts."""
    c, d, n = corners, np.roll(corners, -1, axis=0), len(corners)
    for i, (a, b) in enumerate(zip(c, d, strict=True)):
        after = (i + 1) % n
        if not turn(a, b, d[after]) and (b - a) @ (d[after] - b) < 0:  # it doubles back
            return i, after
        meet = np.sign(turn(a, b, c)) * np.sign(turn(a, b, d)) <= 0
        meet &= np.sign(turn(c, d, a)) * np.sign(turn(c, d, b)) <= 0
        meet &= (np.minimum(c, d) <= np.maximum(a, b)).all(axis=1)
        meet &= (np.maximum(c, d) >= np.minimum(a, b)).all(axis=1)
        if len(later := np.flatnonzero(meet[i + 2 : n - (i == 0)])):
            return i, i + 2 + int(later[0])
    return None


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


def merge_convex(corners: Array, triangles: list[list[int]], most: int) -> list[list[int]]:
    """Remove each cut, the longest first, that leaves a convex part of at most `most` sides.

    This is Hertel and Mehlhorn's method.
    """
    owner = {edge: part for part in triangles for edge in _edges(part)}
    cuts = [(a, b) for a, b in owner if a < b and (b, a) in owner]
    for a, b in sorted(cuts, key=lambda cut: -np.square(corners[cut[0]] - corners[cut[1]]).sum()):
        part = _from(owner[a, b], b)[:-1] + _from(owner[b, a], a)[:-1]
        points = corners[part]
        turns = turn(np.roll(points, 1, axis=0), points, np.roll(points, -1, axis=0))
        if len(part) <= most and turns.min() >= 0:
            del owner[a, b], owner[b, a]
            owner |= dict.fromkeys(_edges(part), part)
    return list({id(part): part for part in owner.values()}.values())


def _edges(part: list[int]) -> list[tuple[int, int]]:
    return list(zip(part, part[1:] + part[:1], strict=True))


def _from(part: list[int], first: int) -> list[int]:
    return part[part.index(first) :] + part[: part.index(first)]
