"""The ways that a grid misses, as lines through the samples of free space.

Two samples whose free balls overlap have a leg. A few samples in each passage become junctions,
as the grid's nodes are, and every sample belongs to its nearest junction. The way between two
neighbouring junctions is kept if they are not yet joined, or if it saves enough for its nodes.
"""

import heapq
import itertools
import math
from collections import defaultdict
from collections.abc import Iterator

import numpy as np
from scipy import sparse
from scipy.cluster.hierarchy import DisjointSet
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import KDTree

from ground._space.medial import Samples, best_in_cells, ranks
from onboard._arrays import Array, Indices

_OVERLAP = 0.8  # a leg's length, as a share of the room at its two ends
_DETOUR = (1.1, 1.1, 1.3, 2.0, 2.0, 2.0)  # that a new way must cut short, by the number of outputs
_PRICE = 0.06  # what each of its nodes must save besides, in spacings
_ROUNDS = 12
_GRAIN = 2.0**-12  # weights are multiples of this, so that ties fall the same way in any units


class Roadmap:
    """The first `fixed` samples are nodes already. Lengths are in units of `spacing`.

    `spacing` is how far apart junctions are in tight places, and `hop` is the longest hop.
    """

    def __init__(self, samples: Samples, fixed: int, spacing: float, hop: float) -> None:
        self._outputs, self._fixed, self._spacing = samples.points, fixed, spacing
        self._points = (samples.points - samples.points[0]) / spacing
        self._room = samples.room / spacing
        self._legs = self._find_legs()
        lengths, room = self._lengths(self._legs), np.minimum(self._room, hop / spacing)[self._legs]
        worst = (self._room[self._legs].sum(axis=1) - lengths) / 2  # the room midway is no less
        pace = (1 / room).mean(axis=1) + 0.1 / np.minimum(worst, hop / spacing)
        self._hops = _grained(2 * lengths * pace + 0.05)  # about how many nodes each leg needs
        self._junctions = self._choose_junctions(samples, self._graph(_grained(lengths)))

    def _find_legs(self) -> Indices:
        n, ny = self._points.shape
        count = min((6, 14, 26, 32, 32, 32)[ny - 1], n)
        nudged = self._points + 1e-6 * self._room[:, None] * _noise(self._points.shape)
        gaps, near = KDTree(nudged).query(nudged, np.arange(1, count + 1))
        a, k = np.nonzero(gaps < _OVERLAP * (self._room[:, None] + self._room[near]))
        b = near[a, k]
        keys = np.sort((np.minimum(a, b) << 32 | np.maximum(a, b))[a != b])
        keys = keys[np.diff(keys, prepend=-1) > 0]
        return np.column_stack([keys >> 32, keys & 0xFFFFFFFF]).astype(np.int32)

    def _lengths(self, pairs: Indices) -> Array:
        return np.asarray(np.linalg.norm(np.subtract(*self._points[pairs.T]), axis=1))

    def _graph(self, weights: Array) -> sparse.csr_array:
        both = np.hstack([self._legs.T, self._legs.T[::-1]])
        return sparse.csr_array((np.r_[weights, weights], tuple(both)), (len(self._points),) * 2)

    def _choose_junctions(self, samples: Samples, graph: sparse.csr_array) -> Indices:
        """In rounds: of the samples that are far from any junction, the best of those nearby."""
        a, b = np.vstack([self._legs, self._legs[:, ::-1]]).T
        peak = np.bincount(a[self._room[b] > 1.001 * self._room[a]], minlength=graph.shape[0]) == 0
        samples = samples._replace(in_passage=samples.in_passage | peak)  # the middle of a room
        apart, rank = np.maximum(2 * self._room, 1.0), ranks(samples)
        junctions = np.arange(self._fixed)
        for _ in range(_ROUNDS):
            far = dijkstra(graph, indices=junctions, min_only=True) > apart
            rows = np.flatnonzero(far & samples.in_passage & (np.diff(graph.indptr) > 0))
            if not len(rows):
                break
            rows = rows[best_in_cells(self._points[rows], apart[rows], rank[rows])]
            points = self._points[rows]
            gaps, near = KDTree(points).query(points, np.arange(1, min(9, len(rows)) + 1))
            beaten = (gaps < 0.999 * apart[rows, None]) & (rank[rows][near] < rank[rows, None])
            junctions = np.r_[junctions, rows[~beaten.any(axis=1)]]
        return junctions

    def lines(self, edges: Indices, step: float, budget: int) -> list[Array]:
        """The lines to add, given the edges between the fixed nodes and their grid's step."""
        hops, back, home = dijkstra(
            self._graph(self._hops), True, self._junctions, True, min_only=True
        )
        a, b = self._legs.T
        costs = hops[a] + hops[b] + self._hops
        joining = np.flatnonzero(home[a] != home[b])
        joining = joining[np.argsort(costs[joining], kind="stable")]
        ends = np.sort(np.column_stack([home[a[joining]], home[b[joining]]]), axis=1)
        keys, first = np.unique(ends.astype(np.int64) @ [len(home), 1], return_index=True)
        joining = joining[np.sort(first[~np.isin(keys, edges.astype(np.int64) @ [len(home), 1])])]
        network, parents = _Network(self._points, edges), back.tolist()
        detour, spent = _DETOUR[self._points.shape[1] - 1], 0.0
        later = []
        for k in joining.tolist():  # first join all that can be, then add short cuts
            path = [*reversed([*_way_home(parents, int(a[k]))]), *_way_home(parents, int(b[k]))]
            if network.joins(path[0], path[-1]):
                later.append((path, costs[k]))
            elif spent + (cost := costs[k] * network.new_share(path)) <= budget:
                spent += cost
                network.add(path)
        for path, whole in later:
            cost = whole * network.new_share(path)
            worth = detour * network.length(path) + _PRICE * cost
            worth += sum(path[end] < self._fixed for end in (0, -1)) * step / self._spacing
            if spent + cost <= budget and not network.is_within(path[0], path[-1], worth):
                spent += cost
                network.add(path)
        return [self._outputs[branch] for branch in network.branches(self._fixed)]


class _Network:
    """The legs chosen so far, with the edges that there were before."""

    def __init__(self, points: Array, edges: Indices) -> None:
        self._points = points
        self._places: dict[int, list[float]] = {}
        self._legs: dict[int, dict[int, float]] = defaultdict(dict)
        self._added: dict[int, list[int]] = defaultdict(list)
        self._parts = DisjointSet()
        for a, b in edges.tolist():
            self._link(a, b)

    def _place(self, a: int) -> list[float]:
        if a not in self._places:
            self._places[a] = self._points[a].tolist()
            self._parts.add(a)
        return self._places[a]

    def _link(self, a: int, b: int) -> None:
        self._legs[a][b] = self._legs[b][a] = math.dist(self._place(a), self._place(b))
        self._parts.merge(a, b)

    def add(self, path: list[int]) -> None:
        for a, b in itertools.pairwise(path):
            if b not in self._legs[a]:
                self._link(a, b)
                self._added[a].append(b)
                self._added[b].append(a)

    def joins(self, a: int, b: int) -> bool:
        return a in self._parts and b in self._parts and self._parts.connected(a, b)

    def length(self, path: list[int]) -> float:
        return sum(itertools.starmap(math.dist, itertools.pairwise(map(self._place, path))))

    def new_share(self, path: list[int]) -> float:
        return sum(b not in self._legs[a] for a, b in itertools.pairwise(path)) / (len(path) - 1)

    def is_within(self, start: int, end: int, limit: float) -> bool:
        """Tell whether some way is no longer than the limit. The search heads for the end."""
        goal, best, queue = self._places[end], {start: 0.0}, [(0.0, start)]
        while queue:
            a = heapq.heappop(queue)[1]
            if a == end:
                return True
            for b, length in self._legs[a].items():
                if (way := best[a] + length) < best.get(b, math.inf):
                    left = math.dist(self._places[b], goal)
                    if way + left <= limit:
                        best[b] = way
                        heapq.heappush(queue, (way + 1.5 * left, b))
        return False

    def branches(self, fixed: int) -> Iterator[list[int]]:
        """The added legs, strung together from fork to fork."""
        added = self._added
        forks = {a for a, others in added.items() if a < fixed or len(others) != 2}
        for start in [*sorted(forks), *sorted(added)]:  # a ring has no fork
            while added[start]:
                branch = [start]
                while len(branch) == 1 or (branch[-1] not in forks and added[branch[-1]]):
                    branch.append(added[branch[-1]].pop())
                    added[branch[-1]].remove(branch[-2])
                yield branch


def _way_home(parents: list[int], point: int) -> Iterator[int]:
    while point >= 0:
        yield point
        point = parents[point]


def _grained(weights: Array) -> Array:
    return np.asarray(np.ceil(weights / _GRAIN + 0.3183) * _GRAIN)


def _noise(shape: tuple[int, ...]) -> Array:
    return np.random.default_rng(0).uniform(-1, 1, shape)
