"""The lookahead policy: fly a checked manoeuvre whenever it is cheaper than the course in hand.

A candidate's value is its own cost plus that of the greedy rule flown from where it ends. The
course in hand is valued the same way, so with no errors the flight never costs more than greedy's.
"""

import math

from onboard._kernels.arcs import advance, move
from onboard._kernels.costs import stage_cost
from onboard._kernels.draws import head_for, pick, scatter_via, spread, uniform
from onboard._kernels.manoeuvres import adopt, cannot_beat, copy, rest_of_plan, simulate
from onboard._kernels.memory import (
    COAST_STEPS,
    FUEL,
    LEASH,
    LEAST_STEPS,
    PILOT,
    QUADRATIC,
    ROOMY,
    TARGET,
    VIA,
    VIA_STEPS,
    Memory,
)
from onboard._kernels.nodes import goal_node
from onboard._kernels.support.pieces import inlined, kernel
from onboard._kernels.switching import CRUISING, age_bounds, distance, enter, follow, still_inside

_GAIN = 1e-4  # the share of the value that a new plan must save
_SURVEY = 0.7  # of the budget, when there is no plan and the goal is near enough for one
_PATIENCE = 4  # horizons that the policy may spend without a plan that ends nearer the goal


@kernel
def look_ahead(m: Memory) -> None:
    """Spend the step's budget on candidates from `m.here`. The course in hand must have a route."""
    node, bound, transient = m.node, m.bound, m.transient
    m.spent = 0
    best = _value_in_hand(m)
    # A first plan settles which way round each obstacle goes, so look widely before refining it.
    first = m.plan_steps == 0 and m.objective == QUADRATIC and m.spent < 2 * m.horizon
    survey = _SURVEY * m.budget if first else 0.0
    base, tried = int(m.plan[TARGET]) if m.plan_steps else node, 0
    while m.spent < m.budget:
        _propose(m, base, tried, m.spent < survey)
        tried += 1
        steps = simulate(m, ROOMY, best)
        if steps:
            enter(m, int(m.trial[TARGET]), m.trial_bound)
            value = _roll_out(m, m.trial_cost[steps], best)
            if value < best * (1.0 - _GAIN):
                adopt(m, steps, ROOMY, value)
                best = value
    copy(m.here, m.x)
    m.node, m.bound, m.transient = -1 if m.plan_steps else node, bound, transient
    _count_down(m, min(m.cost[base], m.cost[int(m.plan[TARGET]) if m.plan_steps else node]))


@kernel
def should_settle(m: Memory) -> bool:
    """With errors, no plan holds the goal as well as the last arrival set, so that takes over."""
    for i in range(m.spur - 1, m.arrival - 1, -1):
        if m.uncertain and m.next[i] >= 0:
            return m.node == i or distance(m, i) + m.blur[m.shape[i]] < m.scale[i]
    return False


@inlined
def _count_down(m: Memory, to_go: float) -> None:
    """Cost-to-go has finitely many values, so the allowance runs out unless the vehicle arrives."""
    m.allowance -= 1
    if to_go < m.nearest:
        m.nearest, m.allowance = to_go, _PATIENCE * m.horizon


@inlined
def _value_in_hand(m: Memory) -> float:
    if m.plan_steps == 0:
        return _roll_out(m, 0.0, math.inf)
    if m.plan_value[m.plan_at] == math.inf:  # the world changed, or the plan was rechecked
        copy(m.plan_x[m.plan_steps], m.x)
        enter(m, int(m.plan[TARGET]), m.plan_bound)
        value = _roll_out(m, 0.0, math.inf)
        for k in range(m.plan_steps - 1, m.plan_at - 1, -1):
            value += stage_cost(m, m.plan_x[k], m.plan_u[k])
            m.plan_value[k] = value
    return m.plan_value[m.plan_at]


@kernel
def _roll_out(m: Memory, cost: float, limit: float) -> float:
    """Add the cost of the greedy rule from `m.x`, and past a long way the graph's cost-to-go."""
    for k in range(m.budget // 3):
        m.spent += 1
        still_inside(m)
        if follow(m) != CRUISING:
            return cost
        cost += stage_cost(m, m.x, m.u)
        age_bounds(m)
        move(m)
        advance(m)
        if cannot_beat(m, cost, limit, k):
            return math.inf
    return cost + m.cost[m.node]


@inlined
def _propose(m: Memory, base: int, tried: int, surveying: bool) -> None:
    """First the LQR straight to the goal; then changes to the plan in hand, and fresh recipes."""
    if tried == 0:
        head_for(m, goal_node(m), 0)
        m.trial[LEAST_STEPS] = int(spread(m, 1.0, m.horizon))
    elif surveying and uniform(m) < 0.8:
        _swerve(m)
    elif m.plan_steps and not surveying and uniform(m) < 0.6:
        length = head_for(m, int(m.plan[TARGET]), 0)
        rest_of_plan(m)
        _change(m, length)
        if uniform(m) < 0.4:
            _change(m, length)
    else:
        _draw(m, base)


@inlined
def _swerve(m: Memory) -> None:
    """The LQR to the goal, after a few steps aimed far to one side."""
    scatter_via(m, head_for(m, goal_node(m), 0) * spread(m, 0.4, 1.5))
    m.trial[VIA_STEPS] = int(spread(m, 2.0, m.horizon / 9.0 + 2.0))
    m.trial[LEAST_STEPS] = int(0.4 * m.horizon)


@kernel
def _down_route(m: Memory, node: int, most: float) -> int:
    """A node up to `most` hops further on."""
    for _ in range(int(spread(m, 1.0, most + 2.0)) - 1):
        if m.arrival <= m.next[node] < m.spur:
            return goal_node(m)
        node = m.next[node]
    return node


@inlined
def _draw(m: Memory, base: int) -> None:
    target = goal_node(m) if uniform(m) < 0.4 else _down_route(m, base, 200.0)
    optimal = m.objective == QUADRATIC and uniform(m) < 0.6
    length = head_for(m, target, 0 if optimal else pick(m, len(m.pilots)))
    recipe = m.trial
    if uniform(m) < 0.7:
        side = _down_route(m, base, 200.0) if uniform(m) < 0.5 else target
        for a in range(m.ny):
            recipe[VIA + a] = m.node_y[side, a]
        scatter_via(m, length * spread(m, 0.05, 1.5))
        recipe[VIA_STEPS] = int(spread(m, 1.0, m.horizon / 3.0))
    if uniform(m) < (0.2 if optimal else 0.6):
        recipe[LEASH] = length * spread(m, 0.02, 1.0)
    if m.objective == FUEL and uniform(m) < 0.7:
        recipe[COAST_STEPS] = int(spread(m, 2.0, m.horizon))
    if uniform(m) < (0.9 if m.arrival <= target < m.spur else 0.3):
        recipe[LEAST_STEPS] = int(spread(m, m.horizon / 16.0, m.horizon / 2.0))


@kernel
def _change(m: Memory, length: float) -> None:
    """Change one part of the recipe in `m.trial`, usually by a little."""
    recipe, part = m.trial, uniform(m)
    if part < 0.35:
        recipe[VIA_STEPS] = max(recipe[VIA_STEPS], 1.0)
        scatter_via(m, length * spread(m, 0.005, 0.5))
    elif part < 0.5:
        recipe[VIA_STEPS] = _nudged(m, recipe[VIA_STEPS])
    elif part < 0.6:
        recipe[LEAST_STEPS] = _nudged(m, max(recipe[LEAST_STEPS], m.plan_steps - m.plan_at))
    elif part < 0.72:
        recipe[LEASH] = min(recipe[LEASH], length) * spread(m, 0.6, 1.7)
    elif part < 0.8:
        recipe[PILOT] = pick(m, len(m.pilots))
    elif part < 0.9 and m.objective == FUEL:
        recipe[COAST_STEPS] = _nudged(m, recipe[COAST_STEPS])
    else:
        recipe[TARGET] = _down_route(m, int(recipe[TARGET]), 30.0)


@inlined
def _nudged(m: Memory, steps: float) -> float:
    change = int(spread(m, 1.0, 0.5 * steps + 3.0))
    return max(steps + (change if uniform(m) < 0.5 else -change), 0.0)
