"""A way that the search has found, and the chain of nodes that is laid along it.

The chain lies in a ring of spare nodes. It grows ahead of the vehicle and is reused behind it, so a
way of any length fits. No other route leads through it, and its last node is its own next hop until
it reaches the goal.
"""

import math
from typing import Annotated

from onboard._arrays import Array
from onboard._kernels.geometry.vectors import copy, square_between
from onboard._kernels.geometry.work import has_time, spend
from onboard._kernels.search.cells import half_diagonal, measure
from onboard._kernels.search.exploring import Exploring
from onboard._kernels.search.goal import goal_node
from onboard._kernels.search.graph import DEEPEST, stretch
from onboard._kernels.search.laying import (
    FAILED,
    LONGEST_HOP,
    PASSED,
    forget_hop,
    lay_at,
    lay_between,
    lay_hop,
    retire,
)
from onboard._kernels.search.patches import recenter
from onboard._kernels.search.routes import route_tail
from onboard._kernels.support.arena import Integers
from onboard._kernels.support.numbers import sqrt
from onboard._kernels.support.pieces import inlined, kernel

_FIRST_IN_RANK = 1e-60  # times the length left: a way is preferred to any route that it replaced
_STRIDES = 200  # along one leg, to see that it is clear
_SKIPS = 4  # points that may be passed over if something now blocks the next
_HOPS_A_LEG = 4000


class Ways(Exploring):
    way_points: int  # 0 with no way
    way_ends: int  # 1 if its last point is the goal
    way_y: Annotated[Array, "way ny"]
    way_room: Annotated[Array, "way"]
    way_left: Annotated[Array, "way"]  # the length from each point to the goal
    way_least: float  # the room that it is certain to have had between its points
    way_at: int  # the point that the chain is being laid to
    leg_hops: int  # laid since it was chosen; -1 if the chain has reached it
    oldest: int  # of the chain, as a place in the ring
    laid: int
    laid_for: Annotated[Integers, "ring"]  # the point that each node's leg heads for
    leg_point: int  # the next that is tried for the leg; -1 unless one is being chosen
    leg_first: int
    leg_stride: int  # 0 once points are being passed over
    leg_here: float  # the room at the chain's end, and the least and the most from there on
    leg_least: float
    leg_most: float
    leg_from: int  # the point that a new chain first heads for
    stride_y: Annotated[Array, "ny"]  # scratch


@inlined
def _ring_node(m: Ways, k: int) -> int:
    """The node that is k after the chain's oldest."""
    return m.ring + (m.oldest + k) % len(m.laid_for)


@inlined
def place_in_chain(m: Ways, i: int) -> int:
    """How many nodes of the chain come before node i, or before the tail's next; else -1."""
    i = m.next[i] if i == m.tail else i
    if m.laid == 0 or not m.ring <= i < m.ring + len(m.laid_for):
        return -1
    k = (i - m.ring + len(m.laid_for) - m.oldest) % len(m.laid_for)
    return k if k < m.laid else -1


@inlined
def is_laid_out(m: Ways) -> bool:
    return m.laid > 0 and m.next[_ring_node(m, m.laid - 1)] < m.ring


@inlined
def length_left(m: Ways, i: int) -> float:
    return m.cost[i] / _FIRST_IN_RANK


@kernel
def take_way(m: Ways, c: int) -> None:
    """Keep the way from this cube to the goal, or as much of it as fits."""
    m.way_points = 0
    while c >= 0 and m.way_points < len(m.way_room) - 1:
        copy(m.cell_y[c], m.way_y[m.way_points])
        m.way_room[m.way_points], m.way_left[m.way_points] = m.cell_room[c], m.cell_length[c]
        m.way_points, c = m.way_points + 1, m.cell_back[c]
    spend(m, 5 * m.way_points)
    m.way_ends, m.way_at, m.leg_from = c < 0, -1, 0
    m.way_least = 0.02 * half_diagonal(m, m.depth)
    if m.way_ends:
        copy(m.ends[0], m.way_y[m.way_points])
        m.way_room[m.way_points], m.way_left[m.way_points] = measure(m, m.ends[0], 0.0), 0.0
        m.way_points += 1


@kernel
def drop_chain(m: Ways) -> None:
    """Take up every node of the chain, and the one that was being laid."""
    for k in range(min(m.laid + 1, len(m.laid_for)) if m.laid else 0):
        _drop_node(m, _ring_node(m, k))
    if m.laid:
        m.oldest, m.laid = (m.oldest + m.laid) % len(m.laid_for), 0
        route_tail(m)


@kernel
def begin_chain(m: Ways) -> bool:
    """Make a copy of the tail the chain's first node."""
    first = _ring_node(m, 0)
    recenter(m, first, m.node_y[m.tail])
    lay_between(m, first, m.tail, m.tail, 0.0, m.shape[m.tail], 1)
    if m.scale[first] == 0.0:
        retire(m, first)
        return False
    m.node, m.way_at, m.leg_hops, m.leg_point = first, m.leg_from - 1, -1, -1
    forget_hop(m)
    _append(m, first, m.leg_from)
    return True


@inlined
def _append(m: Ways, i: int, point: int) -> None:
    left = sqrt(square_between(m.node_y[i], m.way_y[point])) + m.way_left[point]
    m.next[i], m.cost[i], m.laid_for[i - m.ring] = i, _FIRST_IN_RANK * left, point
    if m.laid:
        m.next[_ring_node(m, m.laid - 1)] = i
    m.laid += 1


@kernel
def chain_holds(m: Ways, place: int) -> bool:
    """After a change: is every hop of the chain still an edge? If not, it can be laid again."""
    m.way_least, holds = math.inf, True
    spend(m, 15 * m.laid)
    for k in range(m.laid - 1, -1, -1):
        i = _ring_node(m, k)
        j = m.next[i]
        holds &= m.scale[i] > 0.0 and j >= 0
        holds = holds and (j == i or (m.next[j] >= 0 and stretch(m, i, j) < DEEPEST))
        if not holds and k >= place:
            m.leg_from = m.laid_for[_ring_node(m, place) - m.ring]
            return False
        if not holds:  # what lies behind the vehicle is not needed
            m.next[i], m.cost[i] = -1, math.inf
    if m.leg_hops >= 0:  # choose the leg in hand afresh
        m.leg_hops, m.way_at = -1, m.way_at - 1
    elif m.leg_point >= 0:
        m.leg_point, m.way_at = -1, m.leg_first - 1
    return True


@kernel
def extend_chain(m: Ways, place: int, wary: bool) -> bool:
    """Lay nodes while there is time and the ring has room. False if the way cannot be followed."""
    room = len(m.laid_for)
    while has_time(m) and not is_laid_out(m):
        last, goal = _ring_node(m, m.laid - 1), goal_node(m)
        if _joins_goal(m, last):
            retire(m, _ring_node(m, m.laid) if m.laid < room else m.spare)
            break
        if m.laid == room:
            if 2 * place <= room:
                break
            i = _ring_node(m, 0)
            _drop_node(m, i)
            m.oldest, m.laid, place = (m.oldest + 1) % room, m.laid - 1, place - 1
            if m.next[m.tail] == i:
                route_tail(m)
        if m.leg_hops < 0:
            if m.leg_point < 0 and m.way_at == m.way_points - 1 and not m.way_ends:
                return place < m.laid - 1  # the search goes on from its end
            if goal < 0 or not _choose_leg(m, last):
                return False
            continue
        final, i = m.way_ends and m.way_at == m.way_points - 1, _ring_node(m, m.laid)
        lay_at(m, m.spare, m.way_y[m.way_at], last, 0, 0)
        recenter(m, i, m.node_y[last])
        outcome = lay_hop(m, i, last, goal if final and goal >= 0 else m.spare, True, wary)
        if outcome == FAILED or m.leg_hops > _HOPS_A_LEG:
            return False
        if outcome == PASSED:
            _append(m, i, m.way_at)
            m.leg_hops = m.leg_hops + 1 if m.hop_share < 1.0 else -1
    return True


@inlined
def _joins_goal(m: Ways, i: int) -> bool:
    spend(m, 15 * (m.placed - m.arrival))
    for j in range(m.arrival, m.placed):
        if m.next[j] >= 0 and stretch(m, i, j) <= LONGEST_HOP:
            m.next[i] = j
            return True
    return False


@kernel
def _choose_leg(m: Ways, last: int) -> bool:
    """Head for the farthest point in sight, by a line with about as much room as the way has.

    Each call looks at one point. If not even the next is in sight, a few are passed over, and
    then it returns False.
    """
    y = m.node_y[last]
    if m.leg_point < 0:
        m.leg_first, m.leg_point, m.leg_stride = m.way_at + 1, m.way_at + 1, 1
        m.leg_here = m.leg_least = m.leg_most = measure(m, y, 0.0)
    point, m.leg_point = m.leg_point, -1
    if m.leg_stride == 0:
        if point >= min(m.leg_first + _SKIPS, m.way_points):
            return False
        needed = min(0.25 * min(m.leg_here, m.way_room[point]), m.way_least)
        if _in_sight(m, y, m.way_y[point], needed):
            m.way_at, m.leg_hops = point, 0
        else:
            m.leg_point = point + 1
        return True
    for k in range(m.way_at + 1, min(point + 1, m.way_points)):
        m.leg_least, m.leg_most = min(m.leg_least, m.way_room[k]), max(m.leg_most, m.way_room[k])
    even = point < m.way_points and m.leg_most <= 4.0 * m.leg_least
    if even and _in_sight(m, y, m.way_y[point], 0.7 * m.leg_least):
        m.way_at, m.leg_point, m.leg_stride = point, point + m.leg_stride, 2 * m.leg_stride
    elif m.way_at >= m.leg_first:
        m.leg_hops = 0
    else:
        m.leg_point, m.leg_stride = m.leg_first, 0
    return True


@kernel
def _in_sight(m: Ways, y: Array, to: Array, needed: float) -> bool:
    """Stride along the line, each time by most of the room that there is."""
    length, gone = sqrt(square_between(y, to)), 0.0
    copy(y, m.stride_y)
    for _ in range(_STRIDES):
        room = measure(m, m.stride_y, 0.0)
        if not (room >= needed and room > 0.0) or gone == length:
            return room >= needed and room > 0.0
        gone = min(gone + room - 0.4 * needed, length)
        for a in range(m.ny):
            m.stride_y[a] = y[a] + gone / length * (to[a] - y[a])
    return False


@inlined
def _drop_node(m: Ways, i: int) -> None:
    m.next[i], m.cost[i] = -1, math.inf
    retire(m, i)
