"""The lookahead policy: fly a checked manoeuvre whenever it is cheaper than the course in hand.

A candidate's value is its own cost plus that of the greedy rule flown from where it ends. The
course in hand is valued the same way, so with no errors the flight never costs more than greedy's.
"""

import math
from typing import Annotated

from onboard._arrays import Array
from onboard._kernels.geometry.vectors import copy
from onboard._kernels.proof.active import age_bounds, enter, has_arrived, leave, still_inside
from onboard._kernels.proof.model import ROOMY, move
from onboard._kernels.proof.plans import anchor
from onboard._kernels.proof.sets import measured_bound
from onboard._kernels.search.costs import FUEL, QUADRATIC, stage_cost
from onboard._kernels.search.goal import goal_node
from onboard._kernels.search.recipes import (
    COAST_STEPS,
    LEAD,
    LEAST_STEPS,
    PILOT,
    TARGET,
    VIA,
    VIA_STEPS,
    Recipes,
    adopt_recipe,
    cannot_beat,
    head_for,
    pick,
    rest_of_plan,
    scatter_via,
    spread,
    try_recipe,
    uniform,
)
from onboard._kernels.search.switching import CRUISING, follow
from onboard._kernels.support.pieces import inlined, kernel

_GAIN = 1e-4  # the share of the value that a new plan must save
_SURVEY = 0.7  # of the budget, when there is no plan and the goal is near enough for one
_PATIENCE = 4  # horizons that the policy may spend without a plan that ends nearer the goal


class Lookahead(Recipes):
    allowance: int  # steps that the lookahead may still take without getting nearer
    nearest: float  # the least cost-to-go at the end of any plan so far
    rolled_x: Annotated[Array, "nx"]  # scratch
    rolled_u: Annotated[Array, "nu"]
    rolled: Annotated[Array, "moved"]


@inlined
def forget_values(m: Lookahead) -> None:
    """The world or the goal has changed."""
    for k in range(m.plan_steps):
        m.plan_value[k] = math.inf
    m.nearest = math.inf


@kernel
def look_ahead(m: Lookahead, x: Array) -> None:
    """Spend the step's budget on candidates from x, if the course in hand has a route."""
    base = anchor(m)
    if m.next[base] < 0 or (m.plan_steps == 0 and has_arrived(m, x)):
        return
    if not (m.allowance > 0 or m.cost[base] < m.nearest) or should_settle(m, x):
        return
    node, bound, transient = m.node, m.bound, m.transient
    m.spent = 0
    best = _value_in_hand(m, x)
    # A first plan settles which way round each obstacle goes, so look widely before refining it.
    first = m.plan_steps == 0 and m.objective == QUADRATIC and m.spent < 2 * m.horizon
    survey, tried = _SURVEY * m.budget if first else 0.0, 0
    while m.spent < m.budget:
        _propose(m, x, base, tried, m.spent < survey)
        tried += 1
        if try_recipe(m, x, ROOMY, best):
            enter(m, m.trial_target, m.trial_bound)
            value = _roll_out(m, m.trial_x[m.trial_steps], m.trial_cost[m.trial_steps], best)
            if value < best * (1.0 - _GAIN):
                adopt_recipe(m, value)
                best = value
    enter(m, node, bound)
    m.transient = transient
    if m.plan_steps:
        leave(m)
    _count_down(m, min(m.cost[base], m.cost[anchor(m)]))


@kernel
def should_settle(m: Lookahead, x: Array) -> bool:
    """With errors, no plan holds the goal as well as the last arrival set, so that takes over."""
    for i in range(m.placed - 1, m.arrival - 1, -1):
        if m.uncertain and m.next[i] >= 0:
            return m.node == i or measured_bound(m, i, x) < m.scale[i]
    return False


@inlined
def _count_down(m: Lookahead, to_go: float) -> None:
    """Cost-to-go has finitely many values, so the allowance runs out unless the vehicle arrives."""
    m.allowance -= 1
    if to_go < m.nearest:
        m.nearest, m.allowance = to_go, _PATIENCE * m.horizon


@inlined
def _value_in_hand(m: Lookahead, x: Array) -> float:
    if m.plan_steps == 0:
        return _roll_out(m, x, 0.0, math.inf)
    if m.plan_value[m.plan_at] == math.inf:  # the world changed, or the plan was rechecked
        enter(m, m.plan_target, m.plan_bound)
        value = _roll_out(m, m.plan_x[m.plan_steps], 0.0, math.inf)
        for k in range(m.plan_steps - 1, m.plan_at - 1, -1):
            value += stage_cost(m, m.plan_x[k], m.plan_u[k])
            m.plan_value[k] = value
    return m.plan_value[m.plan_at]


@kernel
def _roll_out(m: Lookahead, start: Array, cost: float, limit: float) -> float:
    """Add the cost of the greedy rule from a state, and past a long way the graph's cost-to-go."""
    x, u = m.rolled_x, m.rolled_u
    copy(start, x)
    for k in range(m.budget // 3):
        m.spent += 1
        still_inside(m, x)
        if follow(m, x, u) != CRUISING:
            return cost
        cost += stage_cost(m, x, u)
        age_bounds(m)
        move(m, x, u, m.rolled)
        copy(m.rolled, x)
        if cannot_beat(m, x, cost, limit, k):
            return math.inf
    return cost + m.cost[m.node]


@inlined
def _propose(m: Lookahead, x: Array, base: int, tried: int, surveying: bool) -> None:
    """First the LQR straight to the goal; then changes to the plan in hand, and fresh recipes."""
    if tried == 0:
        head_for(m, x, goal_node(m), 0)
        m.recipe[LEAST_STEPS] = int(spread(m, 1.0, m.horizon))
    elif surveying and uniform(m) < 0.8:
        _swerve(m, x)
    elif m.plan_steps and not surveying and uniform(m) < 0.6:
        length = head_for(m, x, m.plan_target, 0)
        rest_of_plan(m)
        _change(m, length)
        if uniform(m) < 0.4:
            _change(m, length)
    else:
        _draw(m, x, base)


@inlined
def _swerve(m: Lookahead, x: Array) -> None:
    """The LQR to the goal, after a few steps aimed far to one side."""
    scatter_via(m, head_for(m, x, goal_node(m), 0) * spread(m, 0.4, 1.5))
    m.recipe[VIA_STEPS] = int(spread(m, 2.0, m.horizon / 9.0 + 2.0))
    m.recipe[LEAST_STEPS] = int(0.4 * m.horizon)


@kernel
def _down_route(m: Lookahead, node: int, most: float) -> int:
    """A node up to `most` hops further on."""
    for _ in range(int(spread(m, 1.0, most + 2.0)) - 1):
        if m.arrival <= m.next[node] < m.placed:
            return goal_node(m)
        node = m.next[node]
    return node


@inlined
def _draw(m: Lookahead, x: Array, base: int) -> None:
    target = goal_node(m) if uniform(m) < 0.4 else _down_route(m, base, 200.0)
    optimal = m.objective == QUADRATIC and uniform(m) < 0.6
    length = head_for(m, x, target, 0 if optimal else pick(m, len(m.pilots)))
    recipe = m.recipe
    if uniform(m) < 0.7:
        side = _down_route(m, base, 200.0) if uniform(m) < 0.5 else target
        for a in range(m.ny):
            recipe[VIA + a] = m.node_y[side, a]
        scatter_via(m, length * spread(m, 0.05, 1.5))
        recipe[VIA_STEPS] = int(spread(m, 1.0, m.horizon / 3.0))
    if uniform(m) < (0.2 if optimal else 0.6):
        recipe[LEAD] = length * spread(m, 0.02, 1.0)
    if m.objective == FUEL and uniform(m) < 0.7:
        recipe[COAST_STEPS] = int(spread(m, 2.0, m.horizon))
    if uniform(m) < (0.9 if m.arrival <= target < m.placed else 0.3):
        recipe[LEAST_STEPS] = int(spread(m, m.horizon / 16.0, m.horizon / 2.0))


@kernel
def _change(m: Lookahead, length: float) -> None:
    """Change one part of the recipe in `m.recipe`, usually by a little."""
    recipe, part = m.recipe, uniform(m)
    if part < 0.35:
        recipe[VIA_STEPS] = max(recipe[VIA_STEPS], 1.0)
        scatter_via(m, length * spread(m, 0.005, 0.5))
    elif part < 0.5:
        recipe[VIA_STEPS] = _nudged(m, recipe[VIA_STEPS])
    elif part < 0.6:
        recipe[LEAST_STEPS] = _nudged(m, max(recipe[LEAST_STEPS], m.plan_steps - m.plan_at))
    elif part < 0.72:
        recipe[LEAD] = min(recipe[LEAD], length) * spread(m, 0.6, 1.7)
    elif part < 0.8:
        recipe[PILOT] = pick(m, len(m.pilots))
    elif part < 0.9 and m.objective == FUEL:
        recipe[COAST_STEPS] = _nudged(m, recipe[COAST_STEPS])
    else:
        recipe[TARGET] = _down_route(m, int(recipe[TARGET]), 30.0)


@inlined
def _nudged(m: Lookahead, steps: float) -> float:
    change = int(spread(m, 1.0, 0.5 * steps + 3.0))
    return max(steps + (change if uniform(m) < 0.5 else -change), 0.0)
