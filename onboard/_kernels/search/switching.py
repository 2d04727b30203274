"""The switching rule: which set to offer the core."""

import math
from typing import Annotated

from onboard._arrays import Array
from onboard._kernels.core.certificate import (
    ENTERED,
    OUTDATED,
    REFUSED,
    SWEPT,
    enter,
    propose,
    settle,
)
from onboard._kernels.core.model import EXACT, output
from onboard._kernels.core.moving import rest_scale
from onboard._kernels.core.sets import is_current, measured_bound
from onboard._kernels.core.states import BETWEEN_STEPS, IN_SET
from onboard._kernels.core.trials import begin_trial
from onboard._kernels.geometry.work import has_time, spend
from onboard._kernels.search.goal import Goal
from onboard._kernels.search.graph import SEQUENTIAL
from onboard._kernels.search.laying import refresh, rescale
from onboard._kernels.search.patches import list_near
from onboard._kernels.search.routes import route_tail
from onboard._kernels.support.pieces import inlined, kernel, unrolled

MISSES = 2  # the greedy rule looks past this many sets in a row that do not hold the state
_SAMPLE = 192  # sets
_LOOKS = 16


class Switching(Goal):
    held_back: int  # 1 if a moving obstacle alone barred the last set that held the state
    located_y: Annotated[Array, "ny"]  # scratch


@kernel
def try_propose(m: Switching, i: int) -> bool:
    if not propose(m, i):
        return False
    name_tail(m, i)
    return True


@inlined
def name_tail(m: Switching, i: int) -> None:
    """The tail is now a copy of node i."""
    m.node = m.node if i == m.tail else m.tail if i == m.spare else i
    if i == m.spare:
        route_tail(m)


@inlined
def hop(m: Switching) -> None:
    """Take the next set on the route if it holds the state; if greedy, the farthest such set."""
    j, misses = m.node, 0 if m.mode == IN_SET else MISSES
    while misses < MISSES and 0 <= m.next[j] != j:
        j, misses = m.next[j], misses + 1
        outcome = enter(m, j)
        if outcome != REFUSED:
            outcome = _enter_afresh(m, j) if outcome == OUTDATED else outcome
            m.held_back = outcome == SWEPT
            if outcome == ENTERED:
                m.node, misses = j, 0
            spend(m, MISSES * (8 + m.nx))
            misses = misses if has_time(m) else MISSES
        if m.policy == SEQUENTIAL:
            return


@kernel
def _enter_afresh(m: Switching, i: int) -> int:
    """In the background, a step that has been dear already leaves this to the next."""
    if not (m.background and m.work > 2 * m.slice_work):
        refresh(m, i)
    return enter(m, i)


@kernel
def locate(m: Switching, x: Array, most_barred: int = _SAMPLE) -> int:
    """The set that holds the state and has the cheapest route, else the one that holds it best.

    If a change of the world has shrunk that one, it looks again while there is time.
    """
    output(m, x, m.located_y)
    for _ in range(_LOOKS):
        i = _best_holder(m, x, most_barred)
        if i < 0 or is_current(m, i):
            return i
        rescale(m, i)
        if measured_bound(m, i, x) < m.scale[i]:
            return i
        if not has_time(m):
            break
    return -1


@kernel
def take_set(m: Switching, i: int) -> bool:
    """Offer set i as the whole certificate. Between steps that is a trial of no steps."""
    if m.phase == BETWEEN_STEPS:
        begin_trial(m, EXACT)
        return try_propose(m, i)
    if enter(m, i) != ENTERED:
        return False
    name_tail(m, i)
    settle(m)
    return True


@unrolled
def _best_holder(m: Switching, x: Array, most_barred: int) -> int:
    """Where sets crowd, a sample of them will do if it has one with a route.

    It gives up after so many that a mover will sweep, or after one if time is up.
    """
    best, cheapest, deepest = -1, math.inf, math.inf
    for attempt in range(2):
        enough = len(m.listed) if attempt else _SAMPLE
        count = list_near(m, m.located_y, enough, m.listed)
        spend(m, count * (2 + m.nx))
        for k in range(count):
            i = m.listed[k]
            if m.cost[i] > cheapest:
                continue
            bound = measured_bound(m, i, x)
            if not (bound < m.scale[i] and (m.cost[i] < cheapest or bound < deepest * m.scale[i])):
                continue
            if bound <= rest_scale(m, i, 0, bound):
                best, cheapest, deepest = i, m.cost[i], bound / m.scale[i]
            else:
                most_barred -= 1
                if most_barred == 0 or not has_time(m):
                    return best
        if count < enough or cheapest < math.inf:
            break
    return best
