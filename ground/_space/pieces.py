"""The keep-in sets, and the bridges found so far between them."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ground._space import solids
from onboard._arrays import Array
from onboard._bank.tables import Bridge
from onboard._limits import MAX_BRIDGES, MAX_FACES
from onboard._sets.shapes import Polytope, Region


class Piece(NamedTuple):
    H: Array
    K: Array
    vertices: Array
    parents: tuple[int, int] | None = None
    slants: int = 0  # the most blended faces added by it and a line of its ancestors

    def depth(self, y: Array) -> float:
        return float((self.K - self.H @ y).min())


class Pieces:
    """One that a later bridge holds whole is no longer `live`.

    `frame` holds every region. Slivers within `tolerance` are ignored; faces within `gap` meet.
    """

    def __init__(
        self, regions: list[Region], frame: solids.Solid, tolerance: float, gap: float
    ) -> None:
        self.regions, self.tolerance, self.gap = len(regions), tolerance, gap
        self.all: list[Piece] = []
        room = len(regions) + MAX_BRIDGES
        self.low, self.high = np.zeros((2, room, regions[0].dimension))
        self.live, self.boxy = np.zeros((2, room), bool)
        for region in regions:
            solid = solids.clip(frame, *region.faces(), 1e-3 * tolerance)
            self.live[self.append(Piece(*region.faces(), (solid or frame).vertices))] = bool(solid)

    def meeting(self, low: Array, high: Array) -> NDArray[np.intp]:
        n = len(self.all)
        near = (self.low[:n] <= high + self.tolerance) & (self.high[:n] >= low - self.tolerance)
        return np.flatnonzero(self.live[:n] & near.all(axis=1))

    def deepest(self, *points: Array) -> tuple[int, float]:
        """Of the pieces that hold all the points, the one that holds the first most deeply."""
        depths = {
            int(i): self.all[i].depth(points[0])
            for i in self.meeting(np.max(points, axis=0), np.min(points, axis=0))
            if all(self.all[i].depth(y) > 0 for y in points[1:])
        }
        return max(depths.items(), key=lambda of: round(of[1] / self.tolerance), default=(0, 0.0))

    def bridge(self, H: Array, K: Array, parents: tuple[int, int], slants: int) -> Piece | None:
        """The set H y <= K, if it has an interior and there is room for it."""
        H, K = _tightest(H, K)
        if len(K) > MAX_FACES or len(self.all) == len(self.live):
            return None
        low, high = self.low[list(parents)].min(axis=0), self.high[list(parents)].max(axis=0)
        solid = solids.clip(solids.box(2 * low - high, 2 * high - low), H, K, self.tolerance)
        return solid and Piece(H, K, solid.vertices, parents, slants)

    def append(self, piece: Piece) -> int:
        """Keep a piece, as yet only for other bridges to name as a parent."""
        at = len(self.all)
        self.all.append(piece)
        self.low[at], self.high[at] = piece.vertices.min(axis=0), piece.vertices.max(axis=0)
        self.boxy[at] = np.count_nonzero(piece.H) == len(piece.H)
        return at

    def is_new(self, piece: Piece) -> bool:
        around = self.meeting(piece.vertices.max(axis=0), piece.vertices.min(axis=0))
        return not any(self._holds(self.all[i], piece) for i in around)

    def enliven(self, at: int) -> None:
        for i in self.meeting(self.low[at], self.high[at]):
            self.live[i] = not self._holds(self.all[at], self.all[i])
        self.live[at] = True

    def _holds(self, outer: Piece, inner: Piece) -> bool:
        return bool((inner.vertices @ outer.H.T - outer.K).max() <= self.tolerance)

    def bridges(self) -> tuple[list[Bridge], NDArray[np.intp]]:
        """The live bridges with the ancestors that prove them, and which regions are then live."""
        keep = self.live[: len(self.all)].copy()
        keep[: self.regions] = True
        for index in range(len(keep) - 1, self.regions - 1, -1):
            if keep[index]:
                keep[list(self.all[index].parents or ())] = True
        place = np.cumsum(keep) - 1
        bridges = [
            Bridge(Polytope(H, K), (int(place[parents[0]]), int(place[parents[1]])))
            for (H, K, _, parents, _), kept in zip(self.all, keep, strict=True)
            if kept and parents
        ]
        return bridges, place[self.live[: len(keep)]]


def _tightest(H: Array, K: Array) -> tuple[Array, Array]:
    """Of faces with the same normal, keep the innermost."""
    order = np.argsort(K, kind="stable")
    H, K = H[order], K[order]
    repeats = np.tril((H[:, None] == H).all(axis=2), -1).any(axis=1)
    return H[~repeats], K[~repeats]
