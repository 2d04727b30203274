"""Moving the goal, and the approach: a chain of nodes that ties a goal near a wall to the graph."""

import math
from typing import Annotated

from onboard._arrays import Array
from onboard._kernels.core.active import aim
from onboard._kernels.core.edges import stretch
from onboard._kernels.core.nodes import place_at, retire
from onboard._kernels.geometry.index import clearance
from onboard._kernels.geometry.planes import normalise
from onboard._kernels.geometry.vectors import copy, square_between
from onboard._kernels.search.hops import LONGEST_HOP, Hops, lay_hop
from onboard._kernels.search.routes import Routes, reroute
from onboard._kernels.search.weights import forget_weights, price
from onboard._kernels.support.numbers import sqrt
from onboard._kernels.support.pieces import inlined, kernel

_TRIES = 8
_SHIFT = 0.25  # of the tolerance: how far a goal may move before its nodes follow
_STRIDES = 8  # that would take the point of rest to the rim of the tolerance


class Goal(Hops):
    rest_goal: Annotated[Array, "ny"]  # the goal for which the arrival nodes were placed
    rest_is_stale: int  # 1 if they do not serve the present goal
    rest_y: Annotated[Array, "ny"]  # scratch
    asked_y: Annotated[Array, "ny"]
    tried_y: Annotated[Array, "ny"]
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
    copy(y, m.rest_goal)
    m.rest_is_stale = 0
    _aim_rest(m, y)
    on_edge, held = clearance(m, m.rest_y) <= m.edge, False
    for strides in range(_STRIDES):
        if strides:
            _stride_from_walls(m, m.rest_y, m.goal_tolerance / _STRIDES)
        held = not (on_edge and strides < _STRIDES // 2) and _rest_at(m, m.rest_y, y)
        if held:
            break
    if not held:
        _aim_rest(m, y)
        _find_room(m, m.rest_y)
        _rest_at(m, m.rest_y, y)
    reprice(m)


@inlined
def _aim_rest(m: Goal, y: Array) -> None:
    for a in range(m.ny):
        m.rest_y[a] = y[a] + m.docking * m.hold_point[a]


@kernel
def _rest_at(m: Goal, rest: Array, y: Array) -> bool:
    near = nearest_node(m, y)
    for i in range(m.placed - 1, m.arrival - 1, -1):
        place_at(m, i, rest, near, m.first[i], m.count[i])
    aim(m, y)
    return _holds_goal(m, m.tolerance)


@inlined
def _holds_goal(m: Goal, tolerance: float) -> bool:
    held = False
    for i in range(m.arrival, m.placed):
        held |= m.scale[i] > 0.0 and m.accuracy[m.shape[i]] < tolerance
    return held


@kernel
def shift_goal(m: Goal, y: Array) -> bool:
    """Make y the goal and leave its nodes where they are, if they serve it nearly as well."""
    shift = sqrt(square_between(y, m.rest_goal))
    _aim_rest(m, y)
    least = m.goal_tolerance - 1.1 * sqrt(square_between(m.rest_y, m.node_y[m.arrival]))
    serves = shift <= _SHIFT * m.goal_tolerance and goal_node(m) >= 0
    for i in range(m.arrival, m.placed):
        serves &= m.next[i] != i or m.accuracy[m.shape[i]] < least
    if serves:
        aim(m, y)
    return serves


@kernel
def is_crowded_out(m: Goal, freed: bool) -> bool:
    """After a change of the world: has the place of rest gone, while another may be had?"""
    changed = freed
    for i in range(m.arrival, m.placed):
        changed |= m.changed[i] > 0
    if not changed or (_holds_goal(m, m.tolerance) and clearance(m, m.node_y[m.arrival]) > m.edge):
        return False
    _aim_rest(m, m.goal)
    room = _find_room(m, m.rest_y)
    return room > 0.0 and square_between(m.rest_y, m.node_y[m.arrival]) > 0.0


@kernel
def reprice(m: Routes) -> None:
    """Forget every route and weight, since the cost of a step has changed."""
    for i in range(m.ring):
        price(m, i)
        m.cost[i], m.next[i] = math.inf, -1
    for i in range(m.arrival):
        forget_weights(m, i)


@kernel
def can_rest_near(m: Goal, y: Array) -> bool:
    """Tell whether the body fits at y, or at a place well within the tolerance of it."""
    copy(y, m.rest_y)
    return clearance(m, y) > 0.0 or _find_room(m, m.rest_y) > 0.0


@kernel
def _find_room(m: Goal, y: Array) -> float:
    """Move y to the centre of the largest ball found that is both free and within the tolerance.

    Return its radius; with none, y stays. It looks up the slope of the clearance, and along rays.
    """
    copy(y, m.asked_y)
    best, stride = max(clearance(m, y), 0.0), m.goal_tolerance / _STRIDES
    for ray in range(1 + 2 * m.ny * m.ny):
        copy(m.asked_y, m.tried_y)
        for strides in range(1, _STRIDES):
            if ray == 0:
                _stride_from_walls(m, m.tried_y, stride)
            else:
                _stride_along(m, ray - 1, stride)
            room = min(clearance(m, m.tried_y), (_STRIDES - strides) * stride)
            if room > best:
                best = room
                copy(m.tried_y, y)
    return best


@inlined
def _stride_along(m: Goal, ray: int, stride: float) -> None:
    """The rays are the axes and the diagonals between each two of them, either way."""
    a, b, sign = (ray >> 1) // m.ny, (ray >> 1) % m.ny, 1.0 - 2.0 * (ray & 1)
    part = sign * stride * (0.5 if a == b else sqrt(0.5))
    m.tried_y[a] += part
    m.tried_y[b] += part if a <= b else -part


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
