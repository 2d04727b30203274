"""Bridges over the places where many keep-in sets meet, as the slices of a cake do.

No two of them hold a ball there, so no bridge between neighbours does. Instead a convex room is
fenced off from all that is outside the sets. Their faces then cut it in two, again and again, until
each cell is inside one set. Each cell that was cut is a bridge, whose parents are its halves.
"""

import heapq
import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ground._scenario.polytopes import least_distance
from ground._space import solids
from ground._space.pieces import Piece, Pieces
from onboard._arrays import Array
from onboard._limits import MAX_FACES

_LEAST_ROOM = 1e-4  # of the map's extent: what a body with no radius asks for
_GAIN = 4.0  # in room, for a bridge where the body fits already
_PROBES = 48  # directions in which a place is tried first
_MOST_PLACES = 20_000
_MOST_CELLS, _MOST_CELLS_IN_ALL = 1_500, 10_000  # looked at for one room, and for a map
_MOST_CUTS = 200  # on the way to one cell


class _Cell(NamedTuple):
    solid: solids.Solid
    planes: Array  # a row (h, k) for each column of `solid.on`
    sets: NDArray[np.intp]  # the keep-in sets that may overlap it


def bridge_junctions(pieces: Pieces, radius: float, ends: list[Array]) -> None:
    """Make room at the start, at the goal, and wherever the sets give much more than any region."""
    union = _Union(pieces)
    least = max(radius, _LEAST_ROOM * np.ptp(union.whole.solid.vertices, axis=0).max())
    for y in itertools.islice(_places(pieces), _MOST_PLACES):
        if union.cells > _MOST_CELLS_IN_ALL:
            break
        before = pieces.deepest(y)[1]
        wanted = least if before < least else _GAIN * before
        if union.seems_to_hold(y, wanted):
            union.bridge(y, wanted)
    for y in ends:
        if pieces.deepest(y)[1] < (wanted := max(radius - pieces.tolerance, 2 * pieces.tolerance)):
            union.bridge(y, wanted)


def _places(pieces: Pieces) -> Iterator[Array]:
    """The corners of the slanted sets, then the middles of their ridges and of the sets."""
    slanted = [pieces.all[i] for i in np.flatnonzero(~pieces.boxy[: pieces.regions])]
    for piece in slanted:
        yield from piece.vertices
    for H, K, vertices, *_ in slanted:
        on = np.abs(vertices @ H.T - K) <= pieces.tolerance
        for f, g in np.argwhere(np.triu(on.T.astype(int) @ on > 1, 1)):
            yield vertices[on[:, f] & on[:, g]].mean(axis=0)
        yield vertices.mean(axis=0)


class _Union:
    def __init__(self, pieces: Pieces) -> None:
        self.pieces, self.cells = pieces, 0
        sets = pieces.all[: pieces.regions]
        most = max(len(piece.K) for piece in sets)
        faces = [np.minimum(np.arange(most), len(s.K) - 1) for s in sets]  # the last repeats
        self.H = np.array([piece.H[f] for piece, f in zip(sets, faces, strict=True)])
        self.K = np.array([piece.K[f] for piece, f in zip(sets, faces, strict=True)])
        self.low, self.high = pieces.low[: len(sets)], pieces.high[: len(sets)]
        low, high = self.low.min(axis=0), self.high.max(axis=0)
        axes = np.eye(len(low))
        planes = np.c_[np.r_[axes, -axes], np.r_[high, -low]]
        self.whole = _Cell(solids.box(low, high), planes, np.arange(len(sets)))
        probes = np.r_[axes, -axes, np.random.default_rng(0).normal(size=(_PROBES, len(low)))]
        self._probes = probes / np.linalg.norm(probes, axis=1, keepdims=True)

    def seems_to_hold(self, y: Array, radius: float) -> bool:
        """A quick test of some points of a ball, which spares most places the search for a room."""
        near = ((self.low <= y + radius) & (self.high >= y - radius)).all(axis=1)
        heights = self.H[near] @ (y + radius * self._probes).T - self.K[near, :, None]
        return bool((heights.max(axis=1) <= self.pieces.gap).any(axis=0).all())

    def bridge(self, y: Array, radius: float) -> None:
        """Add a room about y, if one holds a ball of this radius."""
        pieces, first = self.pieces, len(self.pieces.all)
        room = self._room(y, radius)
        at = room and self._prove(room, _MOST_CUTS)
        if at is not None and at >= first:
            pieces.enliven(at)
        else:
            del pieces.all[first:]

    def _room(self, y: Array, radius: float) -> _Cell | None:
        """Take cells nearest first, and fence off each that is outside every set."""
        room: _Cell | None = self.whole
        fences: list[Array] = []
        order, last = itertools.count(), self.cells + _MOST_CELLS
        queue = [(0.0, next(order), np.zeros(len(y)), self.whole)]
        while queue and room:
            distance, _, toward, cell = heapq.heappop(queue)
            self.cells += 1
            if (left := self._within(cell, fences)) is None:
                continue
            if left is not cell:
                parts = [left]
            elif self.cells > last or (found := self._divide(cell)) is None:
                if not distance >= radius:
                    return None
                h = toward / distance
                fences.append(np.r_[h, (cell.solid.vertices @ h).min()])
                room, parts = self._within(room, fences[-1:]), []
            else:
                parts = found[1]
            for part in parts:
                toward = _toward(part, y)
                heapq.heappush(queue, (float(np.linalg.norm(toward)), next(order), toward, part))
        return room if room and (room.planes @ np.r_[-y, 1.0]).min() >= radius else None

    def _prove(self, cell: _Cell, cuts: int) -> int | None:
        """The index of a keep-in set that holds the cell, or of a new bridge that is the cell."""
        pieces = self.pieces
        self.cells += 1
        if not cuts or (found := self._divide(cell)) is None:
            return None
        holder, halves = found
        if not halves:
            return holder
        if (a := self._prove(halves[0], cuts - 1)) is None:
            return None
        if (b := self._prove(halves[1], cuts - 1)) is None:
            return None
        faces = cell.planes[cell.solid.on.sum(axis=0) >= self.H.shape[2]]
        if len(faces) > MAX_FACES or len(pieces.all) == len(pieces.live):
            return None
        return pieces.append(Piece(faces[:, :-1], faces[:, -1], cell.solid.vertices, (a, b)))

    def _divide(self, cell: _Cell) -> tuple[int, list[_Cell]] | None:
        """A set that overlaps the cell, and the halves that a face of it makes, if one does."""
        gap = self.pieces.gap
        heights = self.H[cell.sets] @ cell.solid.vertices.T - self.K[cell.sets, :, None]
        near = (heights.min(axis=2) < -gap).all(axis=1)
        sets, heights = cell.sets[near], heights[near]
        if len(holders := sets[heights.max(axis=(1, 2)) <= gap]):
            return int(holders[0]), []
        for i in np.argsort(heights.mean(axis=2).max(axis=1), kind="stable"):
            H, K = self.H[sets[i]], self.K[sets[i]]
            if solids.clip(cell.solid, H, K, gap):
                f = heights[i].max(axis=1).argmax()
                plane, cell = np.r_[H[f], K[f]], cell._replace(sets=sets)
                halves = [self._within(cell, [side * plane]) for side in (1, -1)]
                return (int(sets[i]), [*filter(None, halves)]) if all(halves) else None
        return None

    def _within(self, cell: _Cell, planes: list[Array]) -> _Cell | None:
        for plane in planes:
            solid = solids.cut(cell.solid, plane[:-1], plane[-1], self.pieces.gap)[0]
            if solid is None:
                return None
            if solid is not cell.solid:
                cell = _Cell(solid, np.vstack([cell.planes, plane]), cell.sets)
        return cell


def _toward(cell: _Cell, y: Array) -> Array:
    """The shortest vector from y to the cell."""
    beyond = cell.planes @ np.r_[y, -1.0]
    if beyond.max() <= 0:
        return np.zeros(len(y))
    unit = np.linalg.norm(cell.solid.vertices - y, axis=1).min() or 1.0
    residual = least_distance(np.c_[-cell.planes[:, :-1], beyond / unit])
    return -unit * residual[:-1] / residual[-1] if residual[-1] else np.zeros(len(y))
