"""Shortest routes to the goal, repaired where nodes have changed.

The search runs backwards from the goal, so every node learns its cost-to-go and its next hop.
"""

import math

from onboard._kernels.edges import DEEPEST, stretch, weight
from onboard._kernels.memory import Memory
from onboard._kernels.pieces import inlined, kernel
from onboard._kernels.queue import offer, take_least

_UNKNOWN, _STALE, _SOUND = 0, 1, 2


@kernel
def reroute(m: Memory) -> None:
    """Dijkstra's method, started from what is left of the old routes."""
    _forget_stale_routes(m)
    _chain_arrivals(m)
    for j in range(m.berth):
        if m.stale[j] == _SOUND and m.next[j] >= 0:
            _relax_into(m, j, _STALE)
    while m.queued:
        _relax_into(m, take_least(m), _SOUND)
    route_berth(m)
    for i in range(len(m.stale)):
        m.stale[i] = _UNKNOWN


@inlined
def _forget_stale_routes(m: Memory) -> None:
    """A route is stale if any node on it is. An arrival node depends on all that follow it."""
    for i in range(m.spur - 2, m.arrival - 1, -1):
        m.stale[i] = max(m.stale[i], m.stale[i + 1])
    for i in range(m.berth):
        end = i
        while m.stale[end] == _UNKNOWN and m.next[end] >= 0 and m.next[end] != end:
            end = m.next[end]
        verdict = _STALE if m.stale[end] == _STALE else _SOUND
        j = i
        while j != end:
            m.stale[j] = verdict
            j = m.next[j]
        m.stale[end] = verdict
    for i in range(m.berth):
        if m.stale[i] == _STALE:
            m.cost[i], m.next[i] = math.inf, -1


@inlined
def _chain_arrivals(m: Memory) -> None:
    """Each arrival node hands over to the next. A route may end at one that holds the tolerance."""
    for i in range(m.spur - 1, m.arrival - 1, -1):
        if m.stale[i] != _STALE or m.scale[i] == 0.0:
            continue
        if m.accuracy[m.shape[i]] < m.tolerance:
            m.next[i] = i
        for j in range(m.spur - 1, i, -1):
            if m.next[j] >= 0 and stretch(m, i, j) < DEEPEST:
                m.next[i] = j
        if m.next[i] >= 0:
            m.cost[i] = 0.0
            offer(m, i, 0.0)


@inlined
def _relax_into(m: Memory, j: int, up_to: int) -> None:
    """Try the edges into j from stale nodes, or from all nodes if `up_to` is _SOUND."""
    linked, onward = j < m.arrival, m.cost[j]
    start, stop = (m.link_start[j], m.link_start[j + 1]) if linked else (0, m.berth)
    for link in range(start, stop):
        i = m.link_source[link] if linked else link
        if m.stale[i] <= up_to and m.cost[i] > onward and not m.arrival <= i < m.spur:
            cost = onward + weight(m, i, j)
            if cost < m.cost[i]:
                m.cost[i], m.next[i] = cost, j
                offer(m, i, cost)


@kernel
def route_berth(m: Memory) -> None:
    """Give the berth its best edge. No route leads through it."""
    i = m.berth
    m.cost[i], m.next[i] = math.inf, -1
    if m.scale[i] > 0.0:
        for j in range(m.berth):
            if m.cost[j] < m.cost[i]:
                cost = m.cost[j] + weight(m, i, j)
                if cost < m.cost[i]:
                    m.cost[i], m.next[i] = cost, j
