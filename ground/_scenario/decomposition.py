"""Convex parts that together enclose a mesh, and the solid that it bounds.

The bounding box is split by planes along the axes. Within one cell, the solid lies in the convex
hull of the surface there and of the cell's corners that are inside it. Each part's faces touch
that hull from outside, so however the cells are chosen, nothing is made smaller.
"""

import itertools
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from onboard._arrays import Array
from onboard._sets.shapes import Box, Polytope, Region

if TYPE_CHECKING:
    from scipy.spatial import ConvexHull

# Lengths are shares of the mesh's longest side.
_PAD = 1e-6  # all round each part: it covers round-off, and gives a sheet some thickness
_LEVEL = 1e-8  # a point this near to a plane is on it
_CLOSE = 5e-3  # a part that fits this well is left alone
_MOST_FACES = 32
_MOST_SAMPLES = 2_000  # points of a cell that decide how to split it
_NUDGE = 1e-7 * np.sqrt([0.3, 0.5, 0.7])  # uneven, so that no ray runs along a mesh's edge
_AXES = np.r_[np.eye(3), -np.eye(3)]


class _Cell(NamedTuple):
    box: Array  # the low corner, then the high one
    triangles: Array
    points: Array  # their corners, and those of the box that are inside the solid


def convex_parts(triangles: Array, most: int) -> list[Region]:
    low, size = triangles.min(axis=(0, 1)), np.ptp(triangles, axis=(0, 1)).max()
    solid = _Solid((triangles - low) / size)
    box = np.array([np.zeros(3), solid.triangles.max(axis=(0, 1))])
    cells = [solid.cell(box, solid.triangles)]
    dents = [_dent(solid, cells[0])]
    for _ in range(4 * most):  # a split may leave one side empty
        worst = int(np.argmax([round(depth, 6) for depth, _ in dents]))
        if len(cells) == most or dents[worst][0] < _CLOSE:
            break
        halves = _best_split(solid, cells.pop(worst), dents.pop(worst)[1])
        cells += halves
        dents += [_dent(solid, half) for half in halves]
    parts: list[Region] = []
    for cell in cells:
        H = _normals(cell.points)
        K = size * (np.array([(cell.points @ h).max() for h in H]) + _PAD) + H @ low
        parts.append(Box(-K[3:], K[:3]) if len(H) == len(_AXES) else Polytope(H, K))
    return parts


class _Solid:
    def __init__(self, triangles: Array) -> None:
        self.triangles = triangles
        self._low, self._high = triangles.min(axis=1).T.copy(), triangles.max(axis=1).T.copy()

    def holds(self, point: Array) -> bool:
        """Cast rays both ways along each axis. All but one must say so, which forgives a hole."""
        spans = (self._low <= point[:, None]) & (point[:, None] <= self._high)
        votes = 0
        for axis in range(3):
            u, v = (axis + 1) % 3, (axis + 2) % 3
            a = self.triangles[spans[u] & spans[v]] - point
            b, c = np.roll(a, -1, axis=1), np.roll(a, -2, axis=1)
            weights = b[..., u] * c[..., v] - b[..., v] * c[..., u]
            hit = (weights > 0).all(axis=1) | (weights < 0).all(axis=1)
            areas = weights[hit].sum(axis=1)
            ahead = (weights[hit] * a[hit, :, axis]).sum(axis=1) / areas
            for side in (ahead > 0, ahead <= 0):
                votes += _ends_inside(np.abs(ahead[side]), np.sign(areas[side]))
        return votes >= 5

    def cell(self, box: Array, triangles: Array) -> _Cell:
        corners = np.array([*itertools.product(*box.T)])
        inwards = corners + _NUDGE * np.sign(box.mean(axis=0) - corners)
        inside = corners[[self.holds(point) for point in inwards]]
        return _Cell(box, triangles, np.r_[triangles.reshape(-1, 3), inside])


def _ends_inside(distances: Array, facings: Array) -> bool:
    """Follow a ray in from afar, across faces at these distances from its end.

    An odd number of crossings is inside however the faces are wound. So is a winding number other
    than zero, as where two bodies overlap. Faces that lie back to back cancel. Within a solid they
    are a joint, but outside one they are a two-sided skin, and all behind it counts as inside.
    """
    if not len(facings) or facings.sum():
        return bool(len(facings))
    order = np.argsort(-distances)
    last = np.r_[np.diff(distances[order]) < -_PAD, True]  # of each group of faces that coincide
    outside = np.r_[0, np.cumsum(facings[order])[last]] == 0
    return bool((outside[:-1] & outside[1:]).any())


def _hull(points: Array) -> "ConvexHull":
    """The hull of the points, thickened so that it is never flat."""
    from scipy.spatial import ConvexHull

    if len(points) > _MOST_SAMPLES:
        directions = np.r_[_AXES, np.random.default_rng(0).normal(size=(60, 3))]
        tips = [np.argmax(points @ direction) for direction in directions]
        points = np.r_[points[tips], _sample(points)]
    points = np.unique(points, axis=0)
    pad = points.mean(axis=0) + 0.1 * _PAD * _AXES
    return ConvexHull(np.r_[points, pad], qhull_options="Qt Q12")


def _sample(points: Array) -> Array:
    if len(points) <= _MOST_SAMPLES:
        return points
    return points[np.random.default_rng(0).integers(len(points), size=_MOST_SAMPLES)]


def _dent(solid: _Solid, cell: _Cell) -> tuple[float, Array]:
    """How far the hull stands off the solid, and the point of the surface that is deepest in it."""
    hull = _hull(cell.points)
    middle = hull.points[hull.vertices].mean(axis=0)
    points = np.r_[_sample(cell.points), _sample(cell.triangles.mean(axis=1)), [middle]]
    depths = -(np.c_[points, np.ones(len(points))] @ hull.equations.T).max(axis=1)
    hollow = 0.0 if solid.holds(middle + _NUDGE) else depths[-1]
    deepest = int(depths[:-1].round(6).argmax())
    return max(depths[deepest], hollow), points[deepest]


def _best_split(solid: _Solid, cell: _Cell, dent: Array) -> list[_Cell]:
    """Through the dent or the middle, whichever leaves the least volume in the hulls."""
    low, high = cell.points.min(axis=0), cell.points.max(axis=0)
    best, least = [cell], np.inf
    for point, axis in itertools.product((dent, (low + high) / 2), np.argsort(low - high)):
        if not low[axis] + _PAD < point[axis] < high[axis] - _PAD:
            continue
        heights = cell.triangles[..., axis] - point[axis]
        heights[np.abs(heights) < _LEVEL] = 0.0
        boxes = np.array([cell.box, cell.box])
        boxes[0, 1, axis] = boxes[1, 0, axis] = point[axis]
        sides = [_below(cell.triangles, sign * heights) for sign in (1, -1)]
        level = cell.triangles[~heights.any(axis=1)]  # either side may take these
        for taker in range(2 if len(level) else 1):
            halves = [
                solid.cell(boxes[i], np.r_[sides[i], level] if i == taker else sides[i])
                for i in range(2)
            ]
            halves = [half for half in halves if len(half.points)]
            volume = sum(_hull(half.points).volume for half in halves)
            if volume < 0.99 * least:
                best, least = halves, volume
    return best


def _below(triangles: Array, heights: Array) -> Array:
    """What is below a plane, as triangles, given the height of each corner over it."""
    lowest, highest = heights.min(axis=1), heights.max(axis=1)
    cut = np.flatnonzero((lowest < 0) & (highest > 0))
    order = np.argsort(heights[cut], axis=1).T
    (a, b, c), (ha, hb, hc) = triangles[cut, order], heights[cut, order, None]

    def crossing(p: Array, q: Array, hp: Array, hq: Array) -> Array:
        return p + hp / (hp - hq) * (q - p)

    two = hb[:, 0] < 0  # corners below, which leaves four sides
    ac, b = crossing(a, c, ha, hc), b.copy()
    b[~two] = crossing(a[~two], b[~two], ha[~two], hb[~two])
    fourth = np.stack([b[two], crossing(b[two], c[two], hb[two], hc[two]), ac[two]], axis=1)
    whole = triangles[(lowest < 0) & (highest <= 0)]
    return np.concatenate([whole, np.stack([a, b, ac], axis=1), fourth])


def _normals(points: Array) -> Array:
    """The bounding box's, then those of the hull's faces that cut the most off, one by one."""
    from scipy.spatial import HalfspaceIntersection

    hull, H = _hull(points), _AXES
    tips = hull.points[hull.vertices]
    while len(H) < _MOST_FACES:
        planes = np.c_[H, -(tips @ H.T).max(axis=0) - _CLOSE / 10]
        corners = HalfspaceIntersection(planes, tips.mean(axis=0), qhull_options="QJ").intersections
        overhang = (np.c_[corners, np.ones(len(corners))] @ hull.equations.T).max(axis=0)
        if overhang.max() < _CLOSE / 2:
            break
        H = np.r_[H, hull.equations[None, overhang.round(6).argmax(), :3]]
    return H
