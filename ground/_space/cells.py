"""The graph of Theorem 1: convex cells, joined where they share a portal.

The cells start as the regions, shrunk by a margin. One that may meet an obstacle is cut in two by
a plane that touches the obstacle grown by that margin, and only when a search needs it. So the
union of all flipped faces is never listed.
"""

from dataclasses import dataclass

import networkx as nx
import numpy as np
from numpy.typing import NDArray

from ground._space import solids
from ground._space.free_space import FreeSpace, nearest_points
from ground._space.solids import Solid
from onboard._arrays import Array
from onboard._sets import Ball, Box, Obstacle

Fence = tuple[Array, Array]  # H y <= K


@dataclass(eq=False)
class Cell:
    solid: Solid
    H: Array
    K: Array
    near: NDArray[np.intp]  # obstacles that it may meet; none if it is free
    inside: int | None = None  # an obstacle that holds it whole

    @property
    def free(self) -> bool:
        return not len(self.near)


class Cells:
    """`graph` has a Cell at each node, and a Solid as each edge's `portal`."""

    def __init__(self, space: FreeSpace, margin: float, fence: Fence | None = None) -> None:
        self.space, self.margin, self.cuts = space, margin, 0
        self.tolerance = 0.1 * space.tolerance
        self.graph = nx.Graph()
        self._shapes = list(space.world.keep_out.values())
        self._lay_out_obstacles()
        for region in space.world.regions:
            H, K = region.faces()
            K = K - margin
            if fence is not None:
                H, K = np.vstack([H, fence[0]]), np.r_[K, fence[1]]
            if solid := solids.clip(space.frame, H, K, self.tolerance):
                self._add(solid, H, K, np.arange(len(self._shapes)))
        self._join_regions()

    def _lay_out_obstacles(self) -> None:
        """Each one's grown faces, padded by repeating them, and its bounding box."""
        faces = [_outline(shape) for shape in self._shapes]
        most, ny = max((len(K) for _, K in faces), default=1), len(self.space.low)
        self._H, self._K = np.zeros((len(faces), most, ny)), np.zeros((len(faces), most))
        self._low, self._high = np.full((2, len(faces), ny), np.inf)
        for o, (H, K) in enumerate(faces):
            turn = np.arange(most) % len(K)
            self._H[o], self._K[o] = H[turn], K[turn] + self.margin
            if solid := solids.clip(self.space.frame, H, K + self.margin, self.tolerance):
                self._low[o], self._high[o] = solid.vertices.min(axis=0), solid.vertices.max(axis=0)

    def _add(self, solid: Solid, H: Array, K: Array, near: NDArray[np.intp]) -> Cell:
        """Keep the obstacles that no simple plane parts from the solid, the largest first."""
        if len(near):
            low, high = solid.vertices.min(axis=0), solid.vertices.max(axis=0)
            sides = np.minimum(high, self._high[near]) - np.maximum(low, self._low[near])
            heights = (self._H[near] @ solid.vertices.T).min(axis=2) - self._K[near]
            meets = (sides > 0).all(axis=1) & (heights < -self.tolerance).all(axis=1)
            sizes = np.log(sides[meets]).sum(axis=1) - len(low) * np.log(self.space.extent)
            near = near[meets][np.argsort(-sizes.round(6), kind="stable")]
        cell = Cell(solid, H, K, near)
        self.graph.add_node(cell)
        return cell

    def _join_regions(self) -> None:
        cells = list(self.graph)
        low = np.array([cell.solid.vertices.min(axis=0) for cell in cells])
        high = np.array([cell.solid.vertices.max(axis=0) for cell in cells])
        for a, cell in enumerate(cells):
            for b in np.flatnonzero(((low[:a] < high[a]) & (high[:a] > low[a])).all(axis=1)):
                if portal := solids.clip(cell.solid, cells[b].H, cells[b].K, self.tolerance):
                    self.graph.add_edge(cell, cells[b], portal=portal)

    def holding(self, y: Array, among: list[Cell] | None = None) -> list[Cell]:
        cells = self.graph if among is None else filter(self.graph.has_node, among)
        return [cell for cell in cells if (cell.H @ y - cell.K).max() <= self.tolerance]

    def refine(self, cell: Cell, coarseness: float = 0.0) -> list[Cell]:
        """Cut a cell that is not free, and return its parts; or find it inside an obstacle.

        Nothing is cut from a round corner that the cell overhangs by less than `coarseness`.
        """
        plane = self._cutting_plane(cell, coarseness)
        if plane is None:
            return []
        o, h, k = plane
        below, above, section = solids.cut(cell.solid, h, k, self.tolerance)
        portals = [(other, edge["portal"]) for other, edge in self.graph[cell].items()]
        self.graph.remove_node(cell)
        self.cuts += 1
        parts = [
            solid and self._add(solid, np.vstack([cell.H, s * h]), np.append(cell.K, s * k), near)
            for solid, s, near in ((below, 1, cell.near), (above, -1, cell.near[cell.near != o]))
        ]
        if section:
            self.graph.add_edge(*parts, portal=section)
        for other, portal in portals:
            for part, piece in zip(parts, solids.cut(portal, h, k, self.tolerance), strict=False):
                if part and piece:
                    self.graph.add_edge(part, other, portal=piece)
        return [part for part in parts if part]

    def _cutting_plane(self, cell: Cell, coarseness: float) -> tuple[int, Array, float] | None:
        """An obstacle and a plane with all of it below: a face, or else a tangent at a corner."""
        vertices, near = cell.solid.vertices, cell.near
        overhang = (self._H[near] @ vertices.T).max(axis=2) - self._K[near]
        within = overhang.max(axis=1) <= self.tolerance
        if not within.any():
            f = int(np.argmax((overhang[0] / self.space.extent).round(12)))
            return near[0], self._H[near[0], f], self._K[near[0], f]
        tangents = []
        for o in near[within]:
            feet = nearest_points(self._shapes[o], vertices)
            gaps = np.linalg.norm(vertices - feet, axis=1)
            v = int(np.argmax((gaps / self.space.extent).round(12)))
            tangents.append((gaps[v] - self.margin, o, vertices[v] - feet[v], feet[v]))
        excess, o, h, foot = min(tangents, key=lambda tangent: tangent[0])
        if excess <= 10 * self.tolerance:
            cell.inside = o
        if excess <= max(10 * self.tolerance, coarseness):
            return None
        h = h / np.linalg.norm(h)
        return o, h, h @ foot + self.margin


def _outline(shape: Obstacle) -> Fence:
    if isinstance(shape, Ball):
        return Box(shape.center - shape.radius, shape.center + shape.radius).faces()
    return shape.faces()
