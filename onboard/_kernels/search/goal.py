"""Moving the goal, and the approach: a chain of nodes that ties a goal near a wall to the graph."""

import math
from typing import Annotated

from onboard._arrays import Array
from onboard._kernels.core.sets import nearest_node
from onboard._kernels.core.states import is_in_set
from onboard._kernels.geometry.index import clearance
from onboard._kernels.geometry.planes import normalise
from onboard._kernels.geometry.vectors import copy, square_between
from onboard._kernels.geometry.work import has_time, spend
from onboard._kernels.search.graph import at_goal, stretch
from onboard._kernels.search.laying import (
    FAILED,
    LONGEST_HOP,
    PASSED,
    PAUSED,
    forget_hop,
    lay_at,
    lay_hop,
    retire,
)
from onboard._kernels.search.patches import PATCH
from onboard._kernels.search.routes import Routes
from onboard._kernels.search.weights import forget_weights, price
from onboard._kernels.support.numbers import sqrt
from onboard._kernels.support.pieces import inlined, kernel

_TRIES = 8
_SHIFT = 0.25  # of the tolerance: how far a goal may move before its nodes follow
_STRIDES = 8  # that would take the point of rest to the rim of the tolerance


class Goal(Routes):
    hold_point: Annotated[Array, "ny"]  # where the sets lead before a contact, from the goal
    rest_goal: Annotated[Array, "ny"]  # the goal for which the arrival nodes were placed
    rest_docking: int
    rest_y: Annotated[Array, "ny"]  # where they are being placed
    rest_near: int  # the node whose equilibrium they continue
    goal_at: int  # cursor: strides, then nodes
    approach_tries: int
    approach_start: int  # the nodes of the chain that is being laid
    approach_end: int
    approach_target: int  # or -1
    approach_least: float  # its stretch, and that of the one before
    approach_tried: float
    asked_y: Annotated[Array, "ny"]  # scratch
    tried_y: Annotated[Array, "ny"]
    found_y: Annotated[Array, "ny"]
    slope: Annotated[Array, "ny"]


@kernel
def move_goal(m: Goal) -> bool:
    """Try one place of rest, and tell whether it is the last.

    That is the goal itself, or where a wall leaves no set there, a place within the tolerance.
    """
    strides = m.goal_at
    m.goal_at += 1
    if strides in (0, _STRIDES):
        _aim_rest(m, m.rest_goal, m.rest_y)
    if strides == _STRIDES:
        _find_room(m, m.rest_y)
    elif strides:
        _stride_from_walls(m, m.rest_y, m.goal_tolerance / _STRIDES)
    _aim_rest(m, m.rest_goal, m.found_y)
    if strides < _STRIDES // 2 and clearance(m, m.found_y) <= m.edge:
        return False
    for i in range(m.placed - 1, m.arrival - 1, -1):
        lay_at(m, i, m.rest_y, m.rest_near, m.first[i], m.open_at[i + 1] - m.open_at[i])
    _aim(m)
    m.goal_at *= strides < _STRIDES and not _holds_goal(m, m.tolerance)
    return m.goal_at == 0


@inlined
def _aim_rest(m: Goal, goal: Array, rest: Array) -> None:
    for a in range(m.ny):
        rest[a] = goal[a] + m.rest_docking * m.hold_point[a]


@inlined
def _holds_goal(m: Goal, tolerance: float) -> bool:
    held = False
    for i in range(m.arrival, m.placed):
        held |= m.scale[i] > 0.0 and m.accuracy[m.shape[i]] < tolerance
    return held


@kernel
def shift_goal(m: Goal) -> bool:
    """Leave the goal's nodes where they are, if they serve the new one nearly as well."""
    shift = sqrt(square_between(m.goal, m.rest_goal))
    _aim_rest(m, m.goal, m.found_y)
    least = m.goal_tolerance - 1.1 * sqrt(square_between(m.found_y, m.node_y[m.arrival]))
    serves = shift <= _SHIFT * m.goal_tolerance and goal_node(m) >= 0
    for i in range(m.arrival, m.placed):
        serves &= m.next[i] != i or m.accuracy[m.shape[i]] < least
    _aim(m)
    return serves


@kernel
def is_crowded_out(m: Goal, freed: bool) -> bool:
    """After a change of the world: has the place of rest gone, while another may be had?"""
    changed = freed
    for i in range(m.arrival, m.placed):
        changed |= m.changed[i] > 0
    if not changed or (_holds_goal(m, m.tolerance) and clearance(m, m.node_y[m.arrival]) > m.edge):
        return False
    _aim_rest(m, m.goal, m.found_y)
    room = _find_room(m, m.found_y)
    return room > 0.0 and square_between(m.found_y, m.node_y[m.arrival]) > 0.0


@kernel
def reprice(m: Goal) -> bool:
    """Forget every route and weight, since the cost of a step has changed. True once done."""
    for i in range(m.goal_at, m.ring):
        if not has_time(m):
            m.goal_at = i
            return False
        price(m, i)
        m.cost[i], m.next[i] = math.inf, -1
        if i < m.arrival:
            forget_weights(m, i)
    m.goal_at = 0
    return True


@kernel
def can_rest_near(m: Goal, y: Array) -> bool:
    """Tell whether the body fits at y, or at a place well within the tolerance of it."""
    copy(y, m.found_y)
    return clearance(m, y) > 0.0 or _find_room(m, m.found_y) > 0.0


@kernel
def _find_room(m: Goal, y: Array) -> float:
    """Move y to the centre of the largest ball found that is both free and within the tolerance.

    Return its radius; with none, y stays. It looks up the slope of the clearance, and along rays.
    """
    copy(y, m.asked_y)
    here, stride = clearance(m, y), m.goal_tolerance / _STRIDES
    best = max(here, 0.0)
    for ray in range(1 + 2 * m.ny * m.ny if here + m.goal_tolerance > 0.0 else 0):
        copy(m.asked_y, m.tried_y)
        most = here  # clearance grows no faster than the distance
        for strides in range(1, _STRIDES):
            if ray == 0:
                _stride_from_walls(m, m.tried_y, stride)
            else:
                _stride_along(m, ray - 1, stride)
            most, left = most + stride, (_STRIDES - strides) * stride
            most = clearance(m, m.tried_y) if min(most, left) > best else most
            room = min(most, left)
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
    spend(m, m.arrival)
    for i in range(m.arrival):
        balance += 2 * (m.next[i] >= 0) - (m.scale[i] > 0.0)
    return balance >= 0


@kernel
def connect_goal(m: Goal) -> int:
    """If most nodes have no route, lay an approach from the goal towards them.

    A goal near a wall has a small set, which may hold no node of the bank. FAILED means that the
    routes must be repaired again, and then this goes on.
    """
    goal = goal_node(m)
    while has_time(m):
        if m.goal_at == 0 and (goal < 0 or m.approach_tries == _TRIES or _mostly_routed(m)):
            return PASSED
        if m.goal_at < m.arrival:
            _seek_target(m, goal)
        elif m.approach_target < 0:
            return PASSED
        elif _lay_approach(m, goal) != PAUSED:
            changed = m.approach_tries == 0 or m.approach_end > m.approach_start
            m.approach_tried, m.approach_start = m.approach_least, m.approach_end
            m.goal_at, m.approach_target, m.approach_least = 0, -1, math.inf
            m.approach_tries += 1
            if changed:
                return FAILED
    return PAUSED


@kernel
def begin_goal(m: Goal, moves: bool) -> None:
    """Take up the approach. Call this before `move_goal`, `reprice` and `connect_goal`."""
    for i in range(m.placed, m.ring):
        retire(m, i)
    m.goal_at, m.approach_tries, m.approach_start, m.approach_end = 0, 0, m.placed, m.placed
    m.approach_target, m.approach_least, m.approach_tried = -1, math.inf, 0.0
    forget_hop(m)
    if moves:
        copy(m.goal, m.rest_goal)
        m.rest_docking, m.rest_near = m.docking, nearest_node(m, m.goal)
    _aim(m)


@inlined
def _aim(m: Goal) -> None:
    """Call this whenever the goal or the arrival nodes have moved."""
    _aim_rest(m, m.goal, m.found_y)
    m.tolerance = m.goal_tolerance - sqrt(square_between(m.found_y, m.node_y[m.arrival]))


@inlined
def is_at_hold_point(m: Goal) -> bool:
    s = m.shape[m.tail]
    settled = m.span[s] * m.transient + m.accuracy[s] <= m.tolerance
    return is_in_set(m) and at_goal(m, m.node) and settled


@inlined
def _seek_target(m: Goal, goal: int) -> None:
    """The nearest node with no route that has not been tried."""
    first, m.goal_at = m.goal_at, min(m.goal_at + PATCH, m.arrival)
    spend(m, 10 * PATCH)
    for j in range(first, m.goal_at):
        far = stretch(m, goal, j) if m.next[j] < 0 else math.inf
        if m.approach_tried < far < m.approach_least:
            m.approach_target, m.approach_least = j, far


@inlined
def _lay_approach(m: Goal, goal: int) -> int:
    """Lay nodes until the target has an edge to one, or take them all up."""
    target, outcome = m.approach_target, int(PASSED)
    last = m.approach_end - 1 if m.approach_end > m.approach_start else goal
    while outcome == PASSED and m.approach_end < m.ring and stretch(m, target, last) > LONGEST_HOP:
        outcome = lay_hop(m, m.approach_end, last, target, False, False)
        if outcome == PASSED:
            last, m.approach_end = m.approach_end, m.approach_end + 1
            price(m, last)
    if outcome != PAUSED and not stretch(m, target, last) < 1.0:
        for i in range(m.approach_start, m.approach_end):
            retire(m, i)
        m.approach_end = m.approach_start
    return outcome
