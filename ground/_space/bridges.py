"""Convex regions that span the joints between keep-in sets.

Drop one face from each of two regions, and intersect the rest. A point of that set is in neither
region only if it is beyond both dropped faces, which cannot be if they are opposite and meet. If
they are merely turned towards each other, their sum is added as a face, and excludes such points.
Bridges are bridged in turn, so a body passes a door that is thinner than itself.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ground._space import solids
from onboard._arrays import Array
from onboard._limits import MAX_BRIDGES, MAX_FACES
from onboard._sets import Polytope, Region
from onboard._tables import Bridge

_PARALLEL = 1e-12
_FACING = -0.1  # the cosine between two faces that are turned towards each other
_ROUNDS = 4  # each one doubles the number of sets that a bridge can span


class _Piece(NamedTuple):
    H: Array
    K: Array
    vertices: Array
    parents: tuple[int, int] | None


class _Pieces:
    """Regions and bridges. One that a later bridge holds whole is no longer `live`."""

    def __init__(self, room: int, dimension: int, tolerance: float) -> None:
        self.all: list[_Piece] = []
        self.low, self.high = np.empty((2, room, dimension))
        self.live, self.tolerance = np.zeros(room, bool), tolerance

    def meeting(self, low: Array, high: Array) -> list[int]:
        near = (self.low <= high + self.tolerance) & (self.high >= low - self.tolerance)
        return list(np.flatnonzero(self.live & near.all(axis=1)))

    def holds(self, outer: _Piece, inner: _Piece) -> bool:
        return bool((inner.vertices @ outer.H.T - outer.K).max() <= self.tolerance)

    def add(self, piece: _Piece) -> None:
        low, high = piece.vertices.min(axis=0), piece.vertices.max(axis=0)
        if piece.parents:
            if any(self.holds(self.all[i], piece) for i in self.meeting(high, low)):
                return
            for i in self.meeting(low, high):
                self.live[i] = not self.holds(piece, self.all[i])
        at = len(self.all)
        self.all.append(piece)
        self.low[at], self.high[at], self.live[at] = low, high, True


def find_bridges(
    regions: list[Region], frame: solids.Solid, tolerance: float, gap: float
) -> list[Bridge]:
    """`frame` holds every region. Slivers within `tolerance` are ignored; faces within `gap` meet."""
    room = len(regions) + MAX_BRIDGES
    pieces = _Pieces(room, regions[0].dimension, tolerance)
    for region in regions:
        solid = solids.clip(frame, *region.faces(), 1e-3 * tolerance)
        pieces.add(_Piece(*region.faces(), (solid or frame).vertices, None))
        pieces.live[len(pieces.all) - 1] = solid is not None
    done = 0
    for _ in range(_ROUNDS):
        fresh, done = range(done, len(pieces.all)), len(pieces.all)
        pairs = [
            (a, b)
            for b in fresh
            for a in pieces.meeting(pieces.low[b], pieces.high[b])
            if a < b and pieces.live[b]
        ]
        for a, b in pairs:
            for piece in _spans(pieces, int(a), b, gap):
                if len(pieces.all) < room:
                    pieces.add(piece)
    return _needed(pieces, len(regions))


def _spans(pieces: _Pieces, a: int, b: int, gap: float) -> Iterator[_Piece]:
    one, other, tolerance = pieces.all[a], pieces.all[b], pieces.tolerance
    if not (pieces.live[a] and pieces.live[b]) or not pieces.live[len(pieces.all) :].size:
        return
    past_one, past_other = other.vertices @ one.H.T - one.K, one.vertices @ other.H.T - other.K
    if max(past_one.min(axis=0).max(), past_other.min(axis=0).max()) > tolerance:
        return
    useful = (past_one.max(axis=0) > tolerance)[:, None] & (past_other.max(axis=0) > tolerance)
    low, high = pieces.low[[a, b]].min(axis=0), pieces.high[[a, b]].max(axis=0)
    cosines = np.where(useful, one.H @ other.H.T, 1.0)
    for flat in np.argsort(cosines, axis=None, kind="stable")[: 2 * len(low)]:
        i, j = divmod(int(flat), len(other.K))
        if cosines[i, j] > _FACING:
            return
        H = np.vstack([np.delete(one.H, i, axis=0), np.delete(other.H, j, axis=0)])
        K = np.r_[np.delete(one.K, i), np.delete(other.K, j)]
        h, k = one.H[i] + other.H[j], one.K[i] + other.K[j]
        if (length := np.linalg.norm(h)) > _PARALLEL:
            H, K = np.vstack([H, h / length]), np.r_[K, k / length]
        elif k < -gap:
            continue
        H, K = _tightest(H, K)
        solid = solids.clip(solids.box(2 * low - high, 2 * high - low), H, K, tolerance)
        if solid and len(K) <= MAX_FACES:
            yield _Piece(H, K, solid.vertices, (a, b))


def _tightest(H: Array, K: Array) -> tuple[Array, Array]:
    """Of faces with the same normal, keep the innermost."""
    order = np.argsort(K, kind="stable")
    H, K = H[order], K[order]
    repeats = np.tril((H[:, None] == H).all(axis=2), -1).any(axis=1)
    return H[~repeats], K[~repeats]


def _needed(pieces: _Pieces, regions: int) -> list[Bridge]:
    """The live bridges, with the ancestors by which they are checked."""
    keep = pieces.live[: len(pieces.all)].copy()
    keep[:regions] = True
    for index in range(len(keep) - 1, regions - 1, -1):
        if keep[index]:
            keep[list(pieces.all[index].parents or ())] = True
    place = np.cumsum(keep) - 1
    return [
        Bridge(Polytope(H, K), (int(place[parents[0]]), int(place[parents[1]])))
        for (H, K, _, parents), kept in zip(pieces.all, keep, strict=True)
        if kept and parents
    ]
