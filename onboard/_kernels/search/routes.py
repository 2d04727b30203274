"""Shortest routes to the goal, repaired where nodes have changed.

The search runs backwards from the goal, so every node learns its cost-to-go and its next hop.
"""

import math
from typing import Annotated

from onboard._arrays import Array
from onboard._kernels.core.edges import DEEPEST, stretch
from onboard._kernels.core.scales import REMADE, take_change
from onboard._kernels.core.sets import at_goal
from onboard._kernels.search.patches import list_near
from onboard._kernels.search.queue import offer, take_least
from onboard._kernels.search.weights import (
    Weights,
    forget_edges,
    in_reach,
    links_into,
    price,
    weight,
)
from onboard._kernels.support.arena import Integers
from onboard._kernels.support.lanes import prefetch
from onboard._kernels.support.pieces import inlined, kernel

_CHANGED, _LOST = 1, 2


class Routes(Weights):
    cost: Annotated[Array, "n"]  # to the goal
    next: Annotated[Integers, "n"]  # -1 with no route; itself at the route's end
    stale: Annotated[Integers, "n"]  # scratch: 0, _CHANGED or _LOST
    listed: Annotated[Integers, "n"]
    queued: int
    queue_node: Annotated[Integers, "n"]
    queue_key: Annotated[Array, "n"]
    queue_at: Annotated[Integers, "n"]


@kernel
def reroute(m: Routes) -> None:
    """Dijkstra's method, started from what is left of the old routes."""
    for i in range(m.ring):
        m.stale[i] = 0
        if m.changed[i]:
            change, m.stale[i] = take_change(m, i), _CHANGED
            if i < m.arrival:
                forget_edges(m, i, change == REMADE)
    _chain_arrivals(m)
    for j in range(m.ring):
        if m.stale[j] == _CHANGED and m.next[j] >= 0:
            _drop_dearer_routes(m, j)
    for i in range(m.ring):
        if m.stale[i]:
            _rejoin(m, i)
    while m.queued:
        m.queued -= 1
        _relax_into(m, take_least(m.queue_node, m.queue_key, m.queue_at, m.queued))
    route_hold(m)


@inlined
def _offer(m: Routes, i: int) -> None:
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
    if _is_dearer(m, j):
        _lose(m, j)
        return
    start, stop = links_into(m, j)
    for link in range(start, stop):
        i = m.link_source[link]
        if m.next[i] == j and _is_dearer(m, i):
            _lose(m, i)


@kernel
def _lose(m: Routes, root: int) -> None:
    """Forget the route from this node, and every route through it."""
    m.listed[0], m.next[root], done, found = root, -1, 0, 1
    while done < found:
        j = m.listed[done]
        done += 1
        m.cost[j], m.stale[j] = math.inf, _LOST
        start, stop = links_into(m, j)
        for link in range(start, stop):
            i = m.link_source[link]
            if m.next[i] == j and not at_goal(m, i):
                m.next[i], m.listed[found] = -1, i
                found += 1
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
        for link in range(m.onward_start[i], m.onward_start[i + 1]):
            if not m.stale[m.onward_target[link]]:
                _try(m, i, m.onward_target[link])
        for j in range(m.arrival, m.ring):
            if m.count[j] == 0:  # the end of the approach
                break
            if in_reach(m, i, j) and not m.stale[j]:
                _try(m, i, j)
    if m.next[i] >= 0:
        _offer(m, i)


@inlined
def _relax_into(m: Routes, j: int) -> None:
    """In two passes, so that the first has no unforeseeable branch. An unknown weight passes it."""
    start, stop = links_into(m, j)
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


@kernel
def route_hold(m: Routes) -> None:
    """Give the hold node its best edge. No route leads through it."""
    i = m.hold
    m.cost[i], m.next[i] = math.inf, -1
    if m.scale[i] > 0.0:
        price(m, i)
        for k in range(list_near(m, m.node_y[i], len(m.listed), m.listed)):
            _try(m, i, m.listed[k])
