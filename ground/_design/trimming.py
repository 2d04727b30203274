"""Fitting a bank into `design.max_nodes`: the mission's route first, then what reaches furthest."""

import heapq
import itertools

import numpy as np
from scipy.spatial import KDTree

from ground._design import links
from ground._design.draft import Draft, Drafter
from ground._design.links import both_ways
from ground._errors import DesignError
from onboard._arrays import Array

_ROUTE_HOPS = (0.3, 0.45, 0.6, 0.8, 0.95)  # as shares of the longest possible
_NEW, _FURTHEST = 0.45, 0.8  # the same, from a kept node to the next one to keep


def trim(drafter: Drafter, draft: Draft, ends: Array) -> Draft:
    most, n = drafter.problem.scenario.max_nodes, len(draft.outputs)
    arrivals = int(np.count_nonzero(draft.scale[n:]))
    if most is None or n + arrivals <= most:
        return draft
    first, last = (int(np.linalg.norm(draft.outputs - y, axis=1).argmin()) for y in ends)
    route = draft.route(first) or sorted({first, last})  # with none, lookahead may yet find a plan
    choices = [_thinned(draft, route, hop) for hop in _ROUTE_HOPS]
    room, fewest = most - arrivals, min(choices, key=len)
    if len(fewest) > room:
        raise DesignError(
            f"design.max_nodes is {most}, but the route from the start takes "
            f"{len(fewest) + arrivals} nodes; raise it"
        )
    route = next((nodes for nodes in choices if len(nodes) <= room / 2), fewest)
    kept, pairs = _grown(draft, route, room)
    place = np.zeros(n, np.int32)
    place[kept] = np.arange(len(kept))
    along = np.reshape([*pairs, *itertools.pairwise(route)], (-1, 2)).astype(int)
    near = np.vstack([place[along], place[along[:, ::-1]], links.nearby(draft.outputs[kept])])
    return drafter(draft.outputs[kept], near[draft.stretch(*np.array(kept)[near].T) < 1])


def _thinned(draft: Draft, route: list[int], hop: float) -> list[int]:
    """From each node kept, go on to the last that is within a hop, or else to the next."""
    at, kept = 0, route[:1]
    while at < len(route) - 1:
        ahead = route[at + 1 : at + 200]
        near = np.flatnonzero(draft.stretch([route[at]] * len(ahead), ahead) < hop)
        at += 1 + int(near.max(initial=0))
        kept.append(route[at])
    return kept


def _grown(draft: Draft, route: list[int], room: int) -> tuple[list[int], list[tuple[int, int]]]:
    """Add the node that is furthest from those kept but has edges with one, until there is no room.

    Return the nodes, and the pairs by which they joined.
    """
    outputs, tree = draft.outputs, KDTree(draft.outputs)
    stretch, parent = np.full(len(outputs), np.inf), np.zeros(len(outputs), int)
    kept: list[int] = []
    pairs: list[tuple[int, int]] = []
    queue: list[tuple[bool, float, int, float]] = []

    def keep(node: int) -> None:
        kept.append(node)
        stretch[node] = -1.0
        near = np.array(tree.query_ball_point(outputs[node], draft.memory.extent[node]))
        hops = both_ways(draft, np.full(len(near), node), near)
        for other, hop in zip(near.tolist(), hops.tolist(), strict=True):
            if hop < min(stretch[other], _FURTHEST):
                stretch[other], parent[other] = hop, node
                length = float(np.float32(np.linalg.norm(outputs[other] - outputs[node])))
                heapq.heappush(queue, (hop < _NEW, -length, other, hop))

    for node in route:
        keep(node)
    while queue and len(kept) < room:
        *_, node, hop = heapq.heappop(queue)
        if stretch[node] == hop:
            pairs.append((node, int(parent[node])))
            keep(node)
    return kept, pairs
