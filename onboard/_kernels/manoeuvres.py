"""Manoeuvres: simulate the recipe in `m.trial`, check it, and fly it as the plan.

A plan is a nominal path. The vehicle tracks it with u = u_k + K (x - x_k), which keeps the true
state in a tube around it, and the whole tube is checked against every limit.
"""

import math

from onboard._arrays import Array
from onboard._kernels.arcs import advance, arc_is_clear, move, saturate
from onboard._kernels.costs import quadratic, stage_cost
from onboard._kernels.edges import box_norm
from onboard._kernels.memory import (
    COAST_STEPS,
    EXACT,
    LEASH,
    LEAST_STEPS,
    PILOT,
    QUADRATIC,
    TARGET,
    VIA,
    VIA_STEPS,
    Memory,
)
from onboard._kernels.support.pieces import inlined, kernel
from onboard._kernels.switching import distance, enter, is_sane, output_to_point


@inlined
def copy(source: Array, target: Array) -> None:
    for a in range(len(target)):
        target[a] = source[a]


@kernel
def pilot_input(m: Memory, k: int) -> None:
    """The input that the recipe asks for at step k, before saturation.

    The pilot regulates to a point of rest at most LEASH away from the vehicle, which sets the
    cruising speed. A leash of 0 brakes.
    """
    recipe = m.trial
    target, pilot = int(recipe[TARGET]), int(recipe[PILOT])
    if recipe[VIA_STEPS] <= k < recipe[VIA_STEPS] + recipe[COAST_STEPS]:
        for a in range(m.nu):
            m.u[a] = 0.0
        return
    output_to_point(m)
    square = 0.0
    for a in range(m.ny):
        aim = recipe[VIA + a] if k < recipe[VIA_STEPS] else m.node_y[target, a]
        m.normal[a] = aim - m.point[a]
        square += m.normal[a] ** 2
    share = recipe[LEASH] / math.sqrt(square) if square > recipe[LEASH] ** 2 else 1.0
    for a in range(m.ny):  # the point of rest, from the target
        m.normal[a] = m.point[a] + share * m.normal[a] - m.node_y[target, a]
    for b in range(m.nx):
        z = m.x[b] - m.node_x[target, b]
        for a in range(m.ny):
            z -= m.rest_x[b, a] * m.normal[a]
        m.z[b] = z
    for c in range(m.nu):
        u = m.node_u[target, c]
        for a in range(m.ny):
            u += m.rest_u[c, a] * m.normal[a]
        for b in range(m.nx):
            u += m.pilots[pilot, c, b] * m.z[b]
        m.u[c] = u


@inlined
def cannot_beat(m: Memory, cost: float, limit: float, k: int) -> bool:
    """Tell whether the cost so far, with the least that can follow it, reaches the limit."""
    if m.objective == QUADRATIC and limit < math.inf and k & 3 == 3:
        cost += quadratic(m.riccati, m.x, m.node_x[m.arrival])
    return not cost < limit


@kernel
def tube_bound(m: Memory, i: int, tube: int, k: int) -> float:
    """Bound the true state's distance from node i, when the nominal state at step k is `m.x`."""
    nominal = distance(m, i)
    if nominal > m.scale[i]:
        return nominal
    return nominal + box_norm(m, m.shape[i], m.tube_box[tube, k])


@kernel
def simulate(m: Memory, tube: int, limit: float) -> int:
    """Fly the recipe from `m.here`. Return its steps if it is safe and ends in its set, else 0."""
    target, cost = int(m.trial[TARGET]), 0.0
    least = max(m.trial[LEAST_STEPS], m.trial[VIA_STEPS] + m.trial[COAST_STEPS])
    copy(m.here, m.x)
    m.spent += 2
    if m.scale[target] == 0.0:
        return 0
    for k in range(m.horizon):
        m.spent += 1
        pilot_input(m, k)
        if not saturate(m, tube, k):
            return 0
        move(m)
        if not arc_is_clear(m, tube, k):
            return 0
        copy(m.x, m.trial_x[k])
        copy(m.u, m.trial_u[k])
        m.trial_cost[k] = cost
        cost += stage_cost(m, m.x, m.u)
        advance(m)
        if cannot_beat(m, cost, limit, k) or not is_sane(m, m.x):
            return 0
        if k + 1 >= least:
            m.trial_bound = tube_bound(m, target, tube, k + 1)
            if m.trial_bound <= m.scale[target]:
                copy(m.x, m.trial_x[k + 1])
                m.trial_cost[k + 1] = cost
                return k + 1
    return 0


@kernel
def adopt(m: Memory, steps: int, tube: int, value: float) -> None:
    """Make the trial that has just passed the plan in hand."""
    copy(m.trial, m.plan)
    for k in range(steps + 1):
        copy(m.trial_x[k], m.plan_x[k])
        copy(m.trial_u[k], m.plan_u[k])
        m.plan_value[k] = value - m.trial_cost[k]
    m.plan_at, m.plan_steps, m.plan_tube, m.plan_bound = 0, steps, tube, m.trial_bound
    m.node = -1


@inlined
def rest_of_plan(m: Memory) -> None:
    """Put in `m.trial` the recipe for what is left of the plan."""
    copy(m.plan, m.trial)
    coast_end = max(m.plan[VIA_STEPS] + m.plan[COAST_STEPS] - m.plan_at, 0.0)
    m.trial[VIA_STEPS] = max(m.plan[VIA_STEPS] - m.plan_at, 0.0)
    m.trial[COAST_STEPS] = coast_end - m.trial[VIA_STEPS]
    m.trial[LEAST_STEPS] = max(m.plan[LEAST_STEPS] - m.plan_at, 0.0)


@inlined
def inside_tube(m: Memory) -> bool:
    k = m.plan_at
    for a in range(m.nx):
        if not abs(m.x[a] - m.plan_x[k, a]) <= m.tube_seen[m.plan_tube, k, a]:
            return False
    return True


@kernel
def fly_plan(m: Memory) -> None:
    """u = u_k + K (x - x_k). After the plan's last step, its target's set holds the state."""
    k = m.plan_at
    for a in range(m.nu):
        u = m.plan_u[k, a]
        for b in range(m.nx):
            u += m.tracker[a, b] * (m.x[b] - m.plan_x[k, b])
        m.u[a] = u
    saturate(m, EXACT, 0)  # does nothing while the errors keep their bounds
    m.plan_at = k + 1
    if m.plan_at == m.plan_steps:
        m.plan_steps = 0
        enter(m, int(m.plan[TARGET]), m.plan_bound)


@kernel
def plan_still_holds(m: Memory) -> bool:
    """Check the rest of the plan against a world that has changed."""
    target, holds = int(m.plan[TARGET]), True
    copy(m.x, m.here)
    copy(m.u, m.safe_u)
    for k in range(m.plan_at, m.plan_steps):
        copy(m.plan_x[k], m.x)
        copy(m.plan_u[k], m.u)
        move(m)
        holds = holds and arc_is_clear(m, m.plan_tube, k)
    copy(m.plan_x[m.plan_steps], m.x)
    m.plan_bound = tube_bound(m, target, m.plan_tube, m.plan_steps)
    copy(m.here, m.x)
    copy(m.safe_u, m.u)
    return holds and m.scale[target] > 0.0 and m.plan_bound <= m.scale[target]
