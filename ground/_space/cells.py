"""The graph of Theorem 1: convex cells, joined where they share a portal.

The cells start as the regions, shrunk by a margin. One that may meet an obstacle is cut in two by
a plane that touches the obstacle grown by that margin, and only when a search needs it. So the
union of all flipped faces is never listed.
"""

from dataclasses import dataclass

import networkx as nx
import numpy as np

from ground._space import solids
from ground._space.free_space import FreeSpace
from ground._space.obstacles import Near, Obstacles
from ground._space.solids import Solid
from onboard._arrays import Array

Fence = tuple[Array, Array]  # H y <= K


@dataclass(eq=False)
class Cell:
    solid: Solid
    H: Array
    K: Array
    near: Near  # obstacles that it may meet; none if it is free
    shaved: bool = False  # its last cut was a tangent, so the next one halves it
    buried: bool = False  # an obstacle holds it whole

    @property
    def free(self) -> bool:
        return not len(self.near)


class Cells:
    """`graph` has a Cell at each node, and a Solid as each edge's `portal`."""

    def __init__(self, space: FreeSpace, margin: float, fence: Fence | None = None) -> None:
        self.space, self.margin, self.cuts = space, margin, 0
        self.tolerance = 0.1 * space.tolerance
        self.graph = nx.Graph()
        self.obstacles = Obstacles(space, margin, self.tolerance)
        for region in space.maximal:
            H, K = region.faces()
            K = K - margin
            if fence is not None:
                H, K = np.vstack([H, fence[0]]), np.r_[K, fence[1]]
            if solid := solids.clip(space.frame, H, K, self.tolerance):
                self._add(solid, H, K, np.arange(space.obstacle_count))
        self._join_regions()

    def _add(self, solid: Solid, H: Array, K: Array, near: Near) -> Cell:
        cell = Cell(solid, H, K, self.obstacles.meeting(solid.vertices, near))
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

    def refine(self, cell: Cell) -> list[Cell]:
        """Cut a cell that is not free, and return its parts; or find it buried."""
        vertices, least = cell.solid.vertices, self.space.tolerance
        plane = self.obstacles.cutting_plane(vertices, cell.near, least, cell.shaved)
        if plane is None:
            cell.buried = True
            return []
        h, k = plane.h, plane.k
        portals = [(other, edge["portal"]) for other, edge in self.graph[cell].items()]
        self.graph.remove_node(cell)
        self.cuts += 1
        below, above, section = solids.cut(cell.solid, h, k, self.tolerance)
        sides = (below, 1, cell.near), (above, -1, cell.near[cell.near != plane.clears])
        parts = [
            solid and self._add(solid, np.vstack([cell.H, s * h]), np.append(cell.K, s * k), near)
            for solid, s, near in sides
        ]
        if parts[0]:
            parts[0].shaved = plane.tangent
        if section:
            self.graph.add_edge(*parts, portal=section)
        for other, portal in portals:
            for part, piece in zip(parts, solids.cut(portal, h, k, self.tolerance), strict=False):
                if part and piece:
                    self.graph.add_edge(part, other, portal=piece)
        return [part for part in parts if part]
