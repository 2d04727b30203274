"""Moving the goal, and the approach: a chain of nodes that ties a goal near a wall to the graph."""

import math
from typing import Annotated

from onboard._arrays import Array
from onboard._kernels.geometry.index import clearance
from onboard._kernels.geometry.planes import normalise
from onboard._kernels.geometry.vectors import copy, dot, square_between
from onboard._kernels.proof.active import aim
from onboard._kernels.proof.edges import stretch
from onboard._kernels.proof.nodes import place_at, retire
from onboard._kernels.search.hops import LONGEST_HOP, Hops, lay_hop
from onboard._kernels.search.routes import Routes, reroute
from onboard._kernels.search.weights import forget_weights, price
from onboard._kernels.support.pieces import inlined, kernel

_TRIES = 8
_ROUND_OFF = 1e-14  # of the coordinates
_STRIDES = 8  # that would take the point of rest to the rim of the tolerance


class Goal(Hops):
    rest_y: Annotated[Array, "ny"]  # scratch
    slope: Annotated[Array, "ny"]


@kernel
def nearest_node(m: Routes, y: Array) -> int:
    """The nearest of the bank's fixed nodes, or the first arrival node if it has none."""
    nearest, least = 0, math.inf
    for i in range(m.arrival):
        square = square_between(y, m.node_y[i])
        if square < least:
            nearest, least = i, square
    return nearest


@kernel
def move_goal(m: Goal, y: Array) -> None:
    """Rest at the goal. Where a wall leaves no set there, stand off it, within the tolerance."""
    near, rest = nearest_node(m, y), m.rest_y
    for a in range(m.ny):
        rest[a] = y[a] + m.hold_point[a]
    on_edge = clearance(m, rest) <= m.edge
    for strides in range(_STRIDES):
        if strides:
            _stride_from_walls(m, rest, m.goal_tolerance / _STRIDES)
        if on_edge and strides < _STRIDES // 2:
            continue
        held = False
        for i in range(m.placed - 1, m.arrival - 1, -1):
            place_at(m, i, rest, near, m.first[i], m.count[i])
        aim(m, y)
        for i in range(m.arrival, m.placed):
            held |= m.scale[i] > 0.0 and m.accuracy[m.shape[i]] < m.tolerance
        if held:
            break
    reprice(m)


@kernel
def reprice(m: Routes) -> None:
    """Forget every route and weight, since the cost of a step has changed."""
    for i in range(m.ring):
        price(m, i)
        m.cost[i], m.next[i] = math.inf, -1
    for i in range(m.arrival):
        forget_weights(m, i)


@kernel
def is_free(m: Goal, y: Array) -> bool:
    """Tell whether the body fits at y; or touches a wall there, and fits just beside it."""
    room = clearance(m, y)
    if room > 0.0 or not room >= -_ROUND_OFF * math.sqrt(dot(y, y)):
        return room > 0.0
    copy(y, m.rest_y)
    _stride_from_walls(m, m.rest_y, m.goal_tolerance / _STRIDES)
    return clearance(m, m.rest_y) > 0.0


@kernel
def _stride_from_walls(m: Goal, y: Array, stride: float) -> None:
    """Climb the clearance. A slope taken over the whole stride leads out of a corner too."""
    for a in range(m.ny):
        middle = y[a]
        y[a] = middle + stride
        m.slope[a] = clearance(m, y)
        y[a] = middle - stride
        m.slope[a] -= clearance(m, y)
        y[a] = middle
    if normalise(m.slope) > 0.0:
        for a in range(m.ny):
            y[a] += stride * m.slope[a]


@inlined
def goal_node(m: Routes) -> int:
    """The widest arrival node with a route, or -1."""
    for i in range(m.arrival, m.placed):
        if m.next[i] >= 0:
            return i
    return -1


@inlined
def _mostly_routed(m: Routes) -> bool:
    balance = 0
    for i in range(m.arrival):
        balance += 2 * (m.next[i] >= 0) - (m.scale[i] > 0.0)
    return balance >= 0


@kernel
def connect_goal(m: Hops) -> None:
    """Find routes. If most nodes get none, lay an approach from the goal towards them.

    A goal near a wall has a small set, which may hold no node of the bank.
    """
    for i in range(m.placed, m.ring):
        retire(m, i)
    end, tried, changed = m.placed, 0.0, True
    for attempt in range(_TRIES + 1):
        if changed:
            reroute(m)
        goal = goal_node(m)
        if goal < 0 or attempt == _TRIES or _mostly_routed(m):
            return
        target, least = -1, math.inf
        for j in range(m.arrival):
            if m.next[j] < 0 and tried < stretch(m, goal, j) < least:
                target, least = j, stretch(m, goal, j)
        if target < 0:
            return
        start, tried = end, least
        end = _lay_approach(m, start, goal, target)
        changed = attempt == 0 or end > start


@inlined
def _lay_approach(m: Hops, start: int, goal: int, target: int) -> int:
    """Lay nodes from `start` on, until `target` has an edge to one. Return the first left free."""
    end, last = start, goal
    while end < m.ring and stretch(m, target, last) > LONGEST_HOP:
        if lay_hop(m, end, last, target, False, False) == 0.0:
            break
        price(m, end)
        last = end
        end += 1
    if not stretch(m, target, last) < 1.0:
        end = start
    for i in range(end, m.ring):
        retire(m, i)
    return end
