"""The nodes that are placed in flight: at the goal, on the spur to it, and at the berth."""

import math

from onboard._arrays import Array
from onboard._kernels.costs import stage_cost
from onboard._kernels.edges import forget_weights, stretch
from onboard._kernels.memory import Memory
from onboard._kernels.patches import square_to
from onboard._kernels.routes import reroute
from onboard._kernels.scales import place_node
from onboard._kernels.support.pieces import inlined, kernel

_SPUR_HOP = 0.6  # as a share of the longest possible
_SPUR_TRIES = 8


@kernel
def nearest_node(m: Memory, y: Array) -> int:
    """The nearest of the bank's fixed nodes, or the first arrival node if it has none."""
    for a in range(m.ny):
        m.point[a] = y[a]
    nearest, least = 0, math.inf
    for i in range(m.arrival):
        square = square_to(m, m.node_y, i)
        if square < least:
            nearest, least = i, square
    return nearest


@kernel
def rest_at(m: Memory, i: int, y: Array, near: int) -> None:
    """Give node i the equilibrium with output y that continues the one at node `near`."""
    for a in range(m.ny):
        m.point[a] = y[a] - m.node_y[near, a]
    for b in range(m.nx):
        x = m.node_x[near, b]
        for a in range(m.ny):
            x += m.rest_x[b, a] * m.point[a]
        m.node_x[i, b] = x
    for b in range(m.nu):
        u = m.node_u[near, b]
        for a in range(m.ny):
            u += m.rest_u[b, a] * m.point[a]
        m.node_u[i, b] = u


@kernel
def activate(m: Memory, i: int, first: int, count: int) -> None:
    """Put a node with a new equilibrium to use, with this range of shapes."""
    m.first[i], m.count[i] = first, count
    m.stage[i] = stage_cost(m, m.node_x[i], m.node_u[i])
    place_node(m, i)


@inlined
def retire(m: Memory, i: int) -> None:
    if m.count[i]:
        m.count[i], m.scale[i], m.stale[i] = 0, 0.0, 1
        m.member_square[m.member[i]] = 0.0


@kernel
def blend(m: Memory, i: int, a: int, b: int, share: float) -> None:
    """Give node i the equilibrium this share of the way from node a to node b."""
    for k in range(m.nx):
        m.node_x[i, k] = m.node_x[a, k] + share * (m.node_x[b, k] - m.node_x[a, k])
    for k in range(m.nu):
        m.node_u[i, k] = m.node_u[a, k] + share * (m.node_u[b, k] - m.node_u[a, k])


@kernel
def move_goal(m: Memory, y: Array) -> None:
    near = nearest_node(m, y)
    for i in range(m.spur - 1, m.arrival - 1, -1):
        rest_at(m, i, y, near)
    for i in range(m.arrival, m.spur):
        place_node(m, i)
    for i in range(len(m.stage)):
        m.stage[i], m.cost[i], m.next[i] = stage_cost(m, m.node_x[i], m.node_u[i]), math.inf, -1
    for i in range(m.arrival):
        forget_weights(m, i)


@inlined
def goal_node(m: Memory) -> int:
    """The widest arrival node with a route, or -1."""
    for i in range(m.arrival, m.spur):
        if m.next[i] >= 0:
            return i
    return -1


@inlined
def _mostly_routed(m: Memory) -> bool:
    balance = 0
    for i in range(m.arrival):
        balance += 2 * (m.next[i] >= 0) - (m.scale[i] > 0.0)
    return balance >= 0


@kernel
def connect_goal(m: Memory) -> None:
    """Find routes. If most nodes get none, lay a spur of nodes from the goal towards them.

    A goal near a wall has a small set, which may hold no node of the bank.
    """
    for i in range(m.spur, m.berth):
        retire(m, i)
    end, tried, changed = m.spur, 0.0, True
    for attempt in range(_SPUR_TRIES + 1):
        if changed:
            reroute(m)
        goal = goal_node(m)
        if goal < 0 or attempt == _SPUR_TRIES or _mostly_routed(m):
            return
        target, least = -1, math.inf
        for j in range(m.arrival):
            if m.next[j] < 0 and tried < stretch(m, goal, j) < least:
                target, least = j, stretch(m, goal, j)
        if target < 0:
            return
        start, tried = end, least
        end = _lay_spur(m, start, goal, target)
        changed = attempt == 0 or end > start


@inlined
def _lay_spur(m: Memory, start: int, goal: int, target: int) -> int:
    """Lay nodes from `start` on, until `target` has an edge to one. Return the first left free."""
    end, last = start, goal
    while end < m.berth and _SPUR_HOP < stretch(m, target, last) < math.inf:
        blend(m, end, last, target, _SPUR_HOP / stretch(m, target, last))
        activate(m, end, 0, len(m.rate))
        last = end
        end += 1
    if not stretch(m, target, last) < 1.0:
        end = start
    for i in range(end, m.berth):
        retire(m, i)
    return end
