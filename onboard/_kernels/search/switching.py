"""The switching rule: which set to offer the core, for the measurement x."""

import math
from typing import Annotated

from onboard._arrays import Array
from onboard._kernels.core.active import control_law, has_arrived, try_enter
from onboard._kernels.core.model import output
from onboard._kernels.core.moving import rest_scale
from onboard._kernels.core.sets import measured_bound
from onboard._kernels.search.costs import SEQUENTIAL
from onboard._kernels.search.goal import Goal
from onboard._kernels.search.patches import list_near
from onboard._kernels.support.pieces import inlined, kernel
from onboard._status import Status

MISSES = 2  # the greedy rule looks past this many sets in a row that do not hold the state
_SAMPLE = 192  # sets
CRUISING, ARRIVED, HOLDING, RECOVERING, DEAD_RECKONING, UNSAFE, CONTACT = map(int, Status)


class Switching(Goal):
    located_y: Annotated[Array, "ny"]  # scratch


@inlined
def _hop(m: Switching, x: Array) -> None:
    """Take the next set on the route if it holds the state; if greedy, the farthest such set."""
    j, misses = m.node, 0
    while misses < MISSES and m.next[j] >= 0 and m.next[j] != j:
        j = m.next[j]
        misses = 0 if try_enter(m, j, x) else misses + 1
        if m.policy == SEQUENTIAL:
            return


@inlined
def follow(m: Switching, x: Array, u: Array) -> int:
    """Hop if possible, and fill u by the active node's law. The active set must hold the state."""
    arrived, copied = has_arrived(m, x), m.node == m.hold
    if not arrived:
        _hop(m, x)
        arrived = copied and has_arrived(m, x)  # a goal that keeps moving leaves a copy each time
    control_law(m, x, u)
    if arrived:
        return ARRIVED
    return CRUISING if m.next[m.node] >= 0 else HOLDING


@kernel
def locate(m: Switching, x: Array, most_swept: int = _SAMPLE) -> int:
    """The set that holds the state and has the cheapest route, else the one that holds it best.

    Where sets crowd, a sample of them will do if it has one with a route. It gives up after so
    many that a moving obstacle will sweep.
    """
    output(m, x, m.located_y)
    best, cheapest, deepest = -1, math.inf, math.inf
    for attempt in range(2):
        enough = len(m.listed) if attempt else _SAMPLE
        count = list_near(m, m.located_y, enough, m.listed)
        for k in range(count):
            i = m.listed[k]
            if m.cost[i] <= cheapest:
                bound = measured_bound(m, i, x)
                if not bound < m.scale[i]:
                    continue
                level = bound / m.scale[i]
                better = m.cost[i] < cheapest or level < deepest
                if better and bound <= rest_scale(m, i, 0, bound):
                    best, cheapest, deepest = i, m.cost[i], level
                elif better:
                    most_swept -= 1
                    if most_swept == 0:
                        return best
        if count < enough or cheapest < math.inf:
            break
    return best
