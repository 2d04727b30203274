"""When to search for a way: if the vehicle has no route, or only a long way round."""

import math

from onboard._kernels.geometry.vectors import square_between
from onboard._kernels.geometry.work import allow, has_time, spend
from onboard._kernels.search.exploring import (
    LEAST_VISITS,
    NAMING,
    NO_WAY,
    RESTING,
    SEEKING,
    SHORTENING,
    begin_search,
    explore,
    give_up_at,
    is_exploring,
)
from onboard._kernels.search.goal import goal_node
from onboard._kernels.search.graph import terminal
from onboard._kernels.search.ways import (
    Ways,
    begin_chain,
    chain_holds,
    drop_chain,
    extend_chain,
    is_laid_out,
    length_left,
    place_in_chain,
    take_way,
)
from onboard._kernels.support.arena import Gate
from onboard._kernels.support.numbers import sqrt
from onboard._kernels.support.pieces import inlined, kernel

_WORTH_IT = 0.8  # a shortcut's length, as a share of the route's
_DETOUR = 1.35  # a route's length over the straight line, from which one is sought
_FAILURES = 3  # ways in a row that cannot be followed, in one world


class Scouting(Ways):
    scouts: Gate  # 1 if nodes are laid on board
    unjudged: int  # 1 if the route may be a long way round
    failures: int


@inlined
def is_scouting(m: Scouting) -> bool:
    """Tell whether `scout` has work left."""
    searching = is_exploring(m) or (m.unjudged > 0 and m.scouting == RESTING)
    return searching or (m.way_points > 0 and not is_laid_out(m))


@kernel
def scout(m: Scouting) -> bool:
    """Search and lay nodes for the set or plan in hand. Tell whether its route has changed."""
    i, changed, limit = m.node, False, m.work_limit
    if m.background and not has_time(m):
        return False
    if m.laid and place_in_chain(m, i) < 0:
        forget_way(m)
    if m.way_points == 0 and m.next[i] < 0 and m.scouting in (RESTING, SHORTENING):
        _seek(m, i)
    elif (
        m.unjudged and m.next[i] >= 0 and m.scouting != SHORTENING and (m.laid or not m.way_points)
    ):
        m.scouting, m.unjudged, length = RESTING, 0, _route_length(m, i)
        if length > _DETOUR * sqrt(square_between(m.node_y[i], m.node_y[m.arrival])):
            begin_search(m, m.node_y[i], _WORTH_IT * length)
    if m.way_points:
        changed = _follow_way(m)
        i = m.node
    if is_exploring(m):
        allow(m, (limit - m.work) // (1 if m.next[i] < 0 else 3))  # a shortcut is less pressing
        found = explore(m, m.node_y[i], 0 if m.background or m.next[i] >= 0 else LEAST_VISITS)
        allow(m, limit - m.work)
        if found >= 0:
            better = m.scouting == SEEKING or m.cell_length[found] < 0.95 * _route_length(m, i)
            m.unjudged = m.scouting == SEEKING and m.depth < m.shortcut_depth
            m.scouting = RESTING
            if better:
                forget_way(m)
                take_way(m, found)
                m.way_least = math.inf if m.outdated else m.way_least
                _follow_way(m)
                changed = True
    return changed


@inlined
def _seek(m: Scouting, i: int) -> None:
    if goal_node(m) < 0:
        give_up_at(m, m.node_y[m.arrival])
    else:
        begin_search(m, m.node_y[i], math.inf)


@kernel
def _follow_way(m: Scouting) -> bool:
    """Begin or extend the chain. Tell whether the route has changed."""
    begun, before = m.laid > 0, m.laid + m.oldest
    if (begun or begin_chain(m)) and extend_chain(m, place_in_chain(m, m.node), m.failures > 0):
        return not begun or m.laid + m.oldest != before
    m.failures += m.way_least < math.inf and m.way_ends  # else the world has changed under it
    if m.failures >= _FAILURES:
        give_up_at(m, m.way_y[max(m.way_at, 0)])
    forget_way(m)
    m.unjudged = 0
    return True


@kernel
def _route_length(m: Scouting, i: int) -> float:
    length = 0.0
    for _ in range(len(m.next)):
        spend(m, 6)
        if m.ring <= i < m.spare:
            return length + length_left(m, i)
        if m.next[i] < 0 or m.next[i] == i:
            break
        length, i = length + sqrt(square_between(m.node_y[i], m.node_y[m.next[i]])), m.next[i]
    return length if m.next[i] >= 0 else math.inf


@inlined
def forget_way(m: Scouting) -> None:
    m.way_points = 0
    drop_chain(m)


@kernel
def review_way(m: Scouting, new_goal: bool) -> None:
    """The world has changed, and the bank's routes with it. A search under way goes on."""
    m.unjudged, m.failures, m.outdated = 1, 0, 1
    if new_goal or m.scouting in (NAMING, NO_WAY):
        m.scouting = RESTING
    place = place_in_chain(m, terminal(m)) if terminal(m) >= 0 else -1
    if new_goal or (m.laid and place < 0):
        forget_way(m)
    elif m.laid and not chain_holds(m, place):
        drop_chain(m)


@inlined
def stop_scouting(m: Scouting) -> None:
    forget_way(m)
    m.scouting, m.failures, m.oldest = RESTING, 0, 0
