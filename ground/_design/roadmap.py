"""The ways that a grid misses: lines through cells and portals, between the grid's own nodes."""

import itertools

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from ground._space.cells import Cells
from onboard._arrays import Array, Indices

_DOORS = 3  # grid nodes that each portal is joined to, on each side
_DETOUR = 2.5  # a line is laid if the way round is this many times as long
_MOST_LINES = 600


class Roadmap:
    """Points are the grid's nodes, then the centres of free cells and of their portals."""

    def __init__(self, cells: Cells, nodes: Array, edges: Indices, spacing: float) -> None:
        self._nodes, self._spacing, self._edges = len(nodes), spacing, edges
        free = [cell for cell in cells.graph if cell.free]
        points = [*nodes, *(cell.solid.center for cell in free)]
        self._centers = np.arange(len(nodes), len(points))
        portals = {cell: [at] for at, cell in enumerate(free, start=len(nodes))}
        for a, b, portal in cells.graph.edges(data="portal"):
            if a.free and b.free:
                portals[a].append(len(points))
                portals[b].append(len(points))
                points.append(portal.center)
        self.points = np.array(points).reshape(-1, nodes.shape[1])
        legs = [np.zeros((0, 2), int)]
        for cell, own in portals.items():  # a cell is convex, so each leg is in free space
            held = np.flatnonzero((nodes @ cell.H.T <= cell.K).all(axis=1))
            gaps = np.linalg.norm(self.points[own, None] - nodes[held], axis=2) / spacing
            doors = held[np.argsort(gaps.round(9), axis=1, kind="stable")[:, :_DOORS]]
            legs.append(np.column_stack([np.repeat(own, doors.shape[1]), doors.ravel()]))
            across = itertools.combinations(own, 2) if len(own) < 8 else [(own[0], p) for p in own]
            legs.append(np.array([(a, b) for a, b in across if a != b], int).reshape(-1, 2))
        self._legs = np.unique(np.sort(np.vstack(legs), axis=1), axis=0)
        self._hops = self._count_hops(cells)

    def _length(self, pairs: Indices) -> Array:
        return np.asarray(np.linalg.norm(np.subtract(*self.points[pairs.T]), axis=1))

    def _count_hops(self, cells: Cells) -> Array:
        """About how many nodes each leg needs: its length over its clearance."""
        space, ends = cells.space, self.points[self._legs.T]
        along = np.linspace(ends[0], ends[1], 5)
        room = space.clearance(along).reshape(5, -1) + space.radius - cells.margin
        room = np.clip(room, space.tolerance, 1.5 * self._spacing)
        hops = self._length(self._legs) * (2 / (room[1:] + room[:-1])).mean(axis=0)
        return np.asarray((hops + np.log(room.max(axis=0) / room.min(axis=0))).round(6) + 1e-3)

    def _graph(self, pairs: Indices, weights: Array) -> sparse.csr_array:
        both = np.hstack([pairs.T, pairs.T[::-1]]).astype(np.int32)
        return sparse.csr_array((np.r_[weights, weights], tuple(both)), (len(self.points),) * 2)

    def lines(self, anchors: Indices) -> list[Array]:
        """Lines that join or shorten the grid's graph, and lines into the places that it lacks.

        Each point goes to its nearest anchor. A leg between two anchors' points is a candidate.
        """
        hops, self._back, home = dijkstra(
            self._graph(self._legs, self._hops), True, anchors, True, min_only=True
        )
        a, b = self._legs.T
        joining = np.flatnonzero((home[a] != home[b]) & (home[a] >= 0) & (home[b] >= 0))
        joining = joining[np.argsort((hops[a] + hops[b] + self._hops)[joining], kind="stable")]
        ends = np.sort(np.column_stack([home[a[joining]], home[b[joining]]]), axis=1)
        joining = joining[np.sort(np.unique(ends, axis=0, return_index=True)[1])]
        paths = self._shortcuts([self._home(a[k])[::-1] + self._home(b[k]) for k in joining])
        paths += self._dead_ends(anchors, paths, np.isfinite(hops))
        return [self.points[path] for path in paths]

    def _home(self, point: int) -> list[int]:
        path = [point]
        while self._back[path[-1]] >= 0:
            path.append(int(self._back[path[-1]]))
        return path

    def _shortcuts(self, candidates: list[list[int]]) -> list[list[int]]:
        graph, taken = self._graph(self._edges, self._length(self._edges)), []
        for path in candidates:
            length = self._length(np.array(list(itertools.pairwise(path)))).sum()
            limit = _DETOUR * length + 2 * self._spacing
            if np.isinf(dijkstra(graph, indices=path[0], limit=limit)[path[-1]]):
                graph = graph + self._graph(np.array([[path[0], path[-1]]]), np.array([length]))
                taken.append(path)
                if len(taken) == _MOST_LINES:
                    break
        return taken

    def _dead_ends(self, anchors: Indices, laid: list[list[int]], seen: Array) -> list[list[int]]:
        """Paths to the cells that are far from any node, the farthest first."""
        graph, taken = self._graph(self._legs, self._length(self._legs)), []
        served = np.zeros(len(self.points), bool)
        served[[*anchors, *itertools.chain(*laid)]] = True
        far = dijkstra(graph, indices=np.flatnonzero(served), min_only=True)
        for _ in range(_MOST_LINES if len(self._centers) else 0):
            worst = np.where(seen[self._centers], far[self._centers] / self._spacing, 0.0).round(9)
            if worst.max() < 3:
                break
            path = self._home(int(self._centers[worst.argmax()]))
            taken.append(path[: int(served[path].argmax()) + 1])
            served[taken[-1]] = True
            far = np.minimum(far, dijkstra(graph, indices=path, min_only=True, limit=far[path[0]]))
        return taken
