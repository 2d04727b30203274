"""Getting past a moving obstacle that bars the route: in front, behind, round, or later."""

import math

from onboard._arrays import Array
from onboard._kernels.core.model import ROOMY, output
from onboard._kernels.core.moving import rest_scale
from onboard._kernels.core.plans import adopt_trial
from onboard._kernels.core.sets import at_goal
from onboard._kernels.search.costs import stage_cost
from onboard._kernels.search.recipes import (
    LEAD,
    VIA,
    VIA_STEPS,
    head_for,
    pick,
    scatter_via,
    share_spent,
    spread,
    try_recipe,
    uniform,
)
from onboard._kernels.search.recovery import Recovery
from onboard._kernels.support.numbers import truncate
from onboard._kernels.support.pieces import inlined, kernel

_MOST_HOPS = 200.0
_DOUBLINGS = 12  # of the wait, beyond which it counts as endless


@kernel
def evade(m: Recovery, x: Array) -> bool:
    """Fly the cheapest plan found to a set further on the route, if it beats waiting here."""
    start, adopted = m.node, False
    best = m.cost[start] + _steps_to_wait(m, start) * stage_cost(
        m, m.node_x[start], m.node_u[start]
    )
    while share_spent(m) < 1.0:
        target = _down_route(m, start)
        _propose(m, x, target)
        if target != start and try_recipe(m, x, ROOMY):
            value = m.cost[target]
            for k in range(m.trial_steps):
                value += stage_cost(m, m.trial_x[k], m.trial_u[k])
            if value < best:
                adopt_trial(m)
                best, adopted = value, True
        m.spent += 1
    return adopted


@inlined
def _steps_to_wait(m: Recovery, i: int) -> float:
    """About how long it is until the next few sets on the route are clear."""
    for doubling in range(_DOUBLINGS):
        j, clear = i, True
        for _ in range(3):
            j = m.next[j]
            clear = clear and rest_scale(m, j, 1 << doubling, m.scale[j]) >= 0.5 * m.scale[j]
        if clear:
            return 1 << doubling
    return math.inf


@inlined
def _down_route(m: Recovery, i: int) -> int:
    for _ in range(truncate(spread(m, 1.0, _MOST_HOPS))):
        i = i if at_goal(m, i) else m.next[i]
    return i


@inlined
def _propose(m: Recovery, x: Array, target: int) -> None:
    """Straight there; or after a pause; or by way of a point to one side."""
    length, choice = head_for(m, x, target, pick(m, len(m.pilots))), uniform(m)
    if uniform(m) < 0.5:
        m.recipe[LEAD] = length * spread(m, 0.05, 1.0)
    if choice < 0.75:
        m.recipe[VIA_STEPS] = truncate(spread(m, 1.0, 0.5 * m.horizon))
        output(m, x, m.stop)
        share = uniform(m) if choice < 0.5 else 0.0
        for a in range(m.ny):
            m.recipe[VIA + a] += (1.0 - share) * (m.stop[a] - m.recipe[VIA + a])
        scatter_via(m, length * spread(m, 0.1, 1.0) if choice < 0.5 else 0.0)
