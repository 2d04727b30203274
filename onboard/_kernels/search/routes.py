"""Shortest routes to the goal, repaired where nodes have changed.

The search runs backwards from the goal, so every node learns its cost-to-go and its next hop.
"""

import math
from typing import Annotated

from onboard._arrays import Array
from onboard._kernels.geometry.work import has_time, spend
from onboard._kernels.search.graph import DEEPEST, REMADE, at_goal, note_place, stretch
from onboard._kernels.search.patches import list_near
from onboard._kernels.search.queue import offer, take_least
from onboard._kernels.search.weights import (
    Weights,
    forget_edges,
    in_reach,
    links_into,
    price,
    weight,
    weight_work,
)
from onboard._kernels.support.arena import Integers
from onboard._kernels.support.lanes import prefetch
from onboard._kernels.support.pieces import inlined, kernel

_CHANGED, _LOST = 1, 2
_SCANNING, _DROPPING, _REJOINING, _RELAXING = range(4)
_BLOCK = 256  # nodes that are looked over in one piece
_LINKS = 96  # that are followed in one piece


class Routes(Weights):
    tolerance: float  # what is left of the goal's about the arrival nodes, which may stand off it
    routing: int  # the stage
    route_at: int  # the node that it has come to
    link_at: int  # how many of that node's links are done
    stale: Annotated[Integers, "n"]  # 0, _CHANGED or _LOST
    losses: int  # nodes whose sources are yet to lose their routes; they wait in `queue_node`
    queued: int
    queue_node: Annotated[Integers, "n"]
    queue_key: Annotated[Array, "n"]
    queue_at: Annotated[Integers, "n"]


@kernel
def reroute(m: Routes) -> bool:
    """Dijkstra's method, started from what is left of the old routes. Tell whether it is done."""
    while has_time(m):
        if m.losses:
            _spread_loss(m)
        elif m.routing < _RELAXING:
            _sweep(m)
        elif m.link_at:
            _relax_into(m, m.route_at)
        elif m.queued:
            m.queued -= 1
            m.route_at = take_least(m.queue_node, m.queue_key, m.queue_at, m.queued)
            _relax_into(m, m.route_at)
        else:
            m.routing = m.route_at = 0
            return True
    return False


@inlined
def _offer(m: Routes, i: int) -> None:
    spend(m, 15)
    m.queued = offer(m.queue_node, m.queue_key, m.queue_at, m.queued, i, m.cost[i])


@inlined
def _chain_arrivals(m: Routes) -> None:
    """Each arrival node hands over to the next. A route may end at one that holds the tolerance."""
    for i in range(m.placed - 1, m.arrival - 1, -1):
        onward = i if m.scale[i] > 0.0 and m.accuracy[m.shape[i]] < m.tolerance else -1
        for j in range(m.placed - 1, i, -1):
            if m.next[j] >= 0 and stretch(m, i, j) < DEEPEST:
                onward = j
        if onward >= 0:
            m.stale[i] = _CHANGED if m.next[i] < 0 and not m.stale[i] else m.stale[i]
            m.cost[i], m.next[i] = 0.0, onward
        elif m.next[i] >= 0:
            _lose(m, i)


@inlined
def _is_dearer(m: Routes, i: int) -> bool:
    return not at_goal(m, i) and m.cost[m.next[i]] + weight(m, i, m.next[i]) > m.cost[i]


@inlined
def _drop_dearer_routes(m: Routes, j: int) -> None:
    """Only a hop into or out of a changed node can have gone, or have come to cost more."""
    if m.link_at == 0 and _is_dearer(m, j):
        _lose(m, j)
        return
    start, stop = _next_links(m, j)
    for link in range(start, stop):
        i = m.link_source[link]
        if m.next[i] == j and _is_dearer(m, i):
            _lose(m, i)


@inlined
def _lose(m: Routes, i: int) -> None:
    """Forget the route from this node. Those that lead through it are forgotten in their turn."""
    m.cost[i], m.next[i], m.stale[i], m.queue_node[m.losses] = math.inf, -1, _LOST, i
    m.losses += 1
    _expect(m, i)


@inlined
def _expect(m: Routes, j: int) -> None:
    """In a large bank, most of the time would go in waiting for each node's links."""
    start, stop = links_into(m, j)
    for link in (start, stop - 1):
        prefetch(m.link_source, link)
        if m.caches:
            prefetch(m.link_weight, link)


@inlined
def _try(m: Routes, i: int, j: int) -> bool:
    """Send i through j if that is cheaper."""
    if m.cost[j] < m.cost[i]:
        cost = m.cost[j] + weight(m, i, j)
        if cost < m.cost[i]:
            m.cost[i], m.next[i] = cost, j
            return True
    return False


@inlined
def _rejoin(m: Routes, i: int) -> None:
    """Queue a stale node at its best edge to one that is not. The search finds the other edges."""
    if m.scale[i] > 0.0 and not at_goal(m, i):
        spend(m, (2 + m.onward_start[i + 1] - m.onward_start[i]) * weight_work(m) >> 1)
        for link in range(m.onward_start[i], m.onward_start[i + 1]):
            if not m.stale[m.onward_target[link]]:
                _try(m, i, m.onward_target[link])
        for j in range(m.arrival, m.ring):
            if m.count[j] == 0:  # the end of the approach
                break
            spend(m, 4)
            if in_reach(m, i, j) and not m.stale[j]:
                _try(m, i, j)
    if m.next[i] >= 0:
        _offer(m, i)


@inlined
def _relax_into(m: Routes, j: int) -> None:
    """In two passes, so that the first has no unforeseeable branch. An unknown weight passes it."""
    start, stop = _next_links(m, j)
    onward, better = m.cost[j], 0
    if not m.caches:
        for link in range(start, stop):
            i = m.link_source[link]
            if (j < m.arrival or (in_reach(m, i, j) and not at_goal(m, i))) and _try(m, i, j):
                _offer(m, i)
        return
    if j >= m.arrival:
        for link in range(start, stop):
            near = in_reach(m, m.link_source[link], j) and not at_goal(m, m.link_source[link])
            m.link_weight[link] = 0.0 if near else math.inf
    for link in range(start, stop):
        m.listed[better] = link
        better += onward + m.link_weight[link] < m.cost[m.link_source[link]]
    for k in range(better):
        link = m.listed[k]
        if m.link_weight[link] == 0.0:
            m.link_weight[link] = weight(m, m.link_source[link], j)
        i, cost = m.link_source[link], onward + m.link_weight[link]
        if cost < m.cost[i]:
            m.cost[i], m.next[i] = cost, j
            _offer(m, i)
            _expect(m, i)


@inlined
def _sweep(m: Routes) -> None:
    """Go on to the next node that this stage has work for, and do that."""
    i, stop = m.route_at, min(m.route_at + _BLOCK, m.ring) - 1
    if m.routing == _SCANNING:
        while i < stop and not m.changed[i]:
            m.stale[i], i = 0, i + 1
        m.stale[i] = _CHANGED if m.changed[i] else 0
        if i < m.arrival and m.changed[i]:
            forget_edges(m, i, m.changed[i] == REMADE)
        m.changed[i] = 0
    else:
        while i < stop and not m.stale[i]:
            i += 1
        if m.routing == _REJOINING and m.stale[i]:
            _rejoin(m, i)
        elif m.stale[i] == _CHANGED and m.next[i] >= 0:
            _drop_dearer_routes(m, i)
    spend(m, 4 + i - m.route_at)
    m.route_at = i + (m.link_at == 0)
    if m.route_at == m.ring:
        m.routing, m.route_at = m.routing + 1, 0
        if m.routing == _DROPPING:
            _chain_arrivals(m)


@inlined
def _next_links(m: Routes, j: int) -> tuple[int, int]:
    first, last = links_into(m, j)
    start = first + m.link_at
    stop = min(start + _LINKS, last)
    m.link_at = stop - first if stop < last else 0
    spend(m, 10 + (stop - start) * (2 + weight_work(m) // (2 if j < m.arrival else 1)))
    return start, stop


@inlined
def _spread_loss(m: Routes) -> None:
    m.losses -= 1
    j = m.queue_node[m.losses]
    start, stop = links_into(m, j)
    spend(m, 10 + stop - start)
    for link in range(start, stop):
        i = m.link_source[link]
        if m.next[i] == j and not at_goal(m, i):
            _lose(m, i)


@kernel
def route_tail(m: Routes) -> None:
    """If the tail is a copy of no node, give it its best edge. No route leads through it."""
    i = m.tail
    m.cost[i], m.next[i] = math.inf, -1
    if m.node == i and m.scale[i] > 0.0:
        note_place(m, i)
        price(m, i)
        for k in range(list_near(m, m.node_y[i], len(m.listed), m.listed)):
            spend(m, weight_work(m))
            _try(m, i, m.listed[k])
