"""Bridges for a body that is close to an inward corner of the union of keep-in sets.

Outside two regions lies a wedge for each pair of their faces. The planes that touch those wedges
nearest to a point fence a convex set inside the union, which holds the largest ball at that point.
"""

import itertools
from collections.abc import Iterator

import numpy as np

from ground._space import solids
from ground._space.bridges import PARALLEL
from ground._space.pieces import Piece, Pieces
from onboard._arrays import Array

_TIGHT = 1.5  # radii: a point with less room than this gets a bridge of its own
_GAIN = 1.05  # in room, for a bridge to be worth keeping
_MOST_PARENTS = 8
_MOST_POINTS = 200
_MOST_SLANTED = 4_000  # pieces clipped in the search for those points


def round_corners(pieces: Pieces, radius: float, ends: list[Array]) -> None:
    """Make room at the start, at the goal, and in the middle of each tight overlap."""
    overlaps = _overlaps(pieces, radius)
    for y in ends:
        _widen(pieces, y, radius, 1 + 1e-9)
    for y in overlaps:
        _widen(pieces, y, radius, _GAIN)


def _overlaps(pieces: Pieces, radius: float) -> list[Array]:
    """The centres of those in which the body nearly fits, the widest first, and spread out."""
    centers, slanted = np.empty((0, pieces.low.shape[1])), 0
    for *_, a, b in sorted(_pairs(pieces, radius)):
        if len(centers) == _MOST_POINTS or slanted > _MOST_SLANTED:
            break
        solid: solids.Solid | None = solids.box(*_common_box(pieces, a, b))
        for piece in (pieces.all[i] for i in (a, b) if not pieces.boxy[i]):
            solid = solid and solids.clip(solid, piece.H, piece.K, pieces.tolerance)
            slanted += 1
        if solid and (np.linalg.norm(centers - solid.center, axis=1) > 0.49 * radius).all():
            centers = np.vstack([centers, solid.center])
    return list(centers)


def _pairs(pieces: Pieces, radius: float) -> Iterator[tuple[bool, float, int, int]]:
    """Pieces that may overlap, after their keys: keep-in sets and boxes first, then by width."""
    for b in np.flatnonzero(pieces.live).tolist():
        near = pieces.meeting(pieces.low[b] + radius / 2, pieces.high[b] - radius / 2)
        for a in near[near < b].tolist():
            low, high = _common_box(pieces, a, b)
            derived = any(i >= pieces.regions and not pieces.boxy[i] for i in (a, b))
            yield derived, -round((high - low).min() / radius, 6), b, a


def _common_box(pieces: Pieces, a: int, b: int) -> tuple[Array, Array]:
    return np.maximum(pieces.low[a], pieces.low[b]), np.minimum(pieces.high[a], pieces.high[b])


def _widen(pieces: Pieces, y: Array, radius: float, gain: float) -> None:
    """While the nearest face is no wall, span the region that lies beyond it."""
    at, before = pieces.deepest(y)
    if not 0 < before < _TIGHT * radius:
        return
    first = len(pieces.all)
    for _ in range(_MOST_PARENTS):
        H, K, *_ = pieces.all[at]
        f = int(np.argmin(((K - H @ y) / radius).round(9)))
        beyond, depth = pieces.deepest(y + (K[f] - H[f] @ y) * H[f], y)
        if depth <= pieces.tolerance or not (piece := _around(pieces, y, at, beyond)):
            break
        at = pieces.append(piece)
    if pieces.all[at].depth(y) > max(gain * before, radius / 2):
        pieces.enliven(at)
    else:
        del pieces.all[first:]


def _around(pieces: Pieces, y: Array, a: int, b: int) -> Piece | None:
    """A face stays if its point nearest to y is outside the other region. The rest are blended."""
    one, other = pieces.all[a], pieces.all[b]
    faces, loose = [], []
    for own, rest in ((one, other), (other, one)):
        feet = y + (own.K - own.H @ y)[:, None] * own.H
        stays = (feet @ rest.H.T - rest.K).max(axis=1) > -pieces.tolerance
        planes = np.column_stack([own.H, own.K])
        faces += list(planes[stays])
        loose.append(planes[~stays])
    for f, g in itertools.product(*loose):
        if np.linalg.norm(f[:-1] + g[:-1]) > PARALLEL:
            gaps, cosine = np.array([f, g]) @ np.r_[-y, 1.0], f[:-1] @ g[:-1]
            blend = np.maximum(gaps - cosine * gaps[::-1], 0.0) @ np.array([f, g])
            faces.append(blend / np.linalg.norm(blend[:-1]))
    planes = np.array(faces)
    return pieces.bridge(planes[:, :-1], planes[:, -1], (a, b), 0)
