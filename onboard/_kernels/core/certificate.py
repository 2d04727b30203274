"""The certificate: a plan of some steps, perhaps none, and then a tail that is safe for ever.

The tail is an invariant set, copied from a node. `bound` carries the proof that it holds the true
state, now or at the plan's end: it shrinks by `rate` and grows by `disturbance_step` a step. No
door gives a certificate up, except for another.
"""

import math
from typing import Annotated

from onboard._arrays import Array
from onboard._kernels.core.arcs import misses_obstacles
from onboard._kernels.core.model import feedback, leaves_room, move, within_limits
from onboard._kernels.core.moving import clear_scale, has_movers, rest_scale
from onboard._kernels.core.nodes import Nodes
from onboard._kernels.core.scales import offer_shapes, size_node
from onboard._kernels.core.sets import copy_set, distance, is_current, is_usable, measured_bound
from onboard._kernels.core.states import (
    ADOPT,
    ENTER,
    FINISH,
    LOSE,
    ON_PLAN,
    ON_STATION,
    SAMPLED,
    SETTLE,
    UNSETTLE,
    allows,
    fire,
    has_plan,
    has_tail,
    is_in_set,
    takes_proposals,
)
from onboard._kernels.core.trials import Trials, end_bound, ends_in, trial_holds
from onboard._kernels.geometry.vectors import copy, dot, square_between
from onboard._kernels.geometry.work import spend
from onboard._kernels.support.numbers import sqrt, squared
from onboard._kernels.support.pieces import door, inlined, kernel

# A set is now the tail; it is refused; it must be sized first; a mover alone bars it.
ENTERED, REFUSED, OUTDATED, SWEPT = range(4)


class Certificate(Trials, Nodes):
    goal: Annotated[Array, "ny"]
    goal_tolerance: float
    docking: int  # 1 if the goal is to be met with the mission's velocity; 0 if it is a rest
    output_error: float  # |C e| for e in E
    x: Annotated[Array, "nx"]  # the estimate: the last measurement, or a prediction
    bound: float  # on the true state's distance from the tail's equilibrium
    transient: float  # on the part of that distance that dies away
    clear: float  # a scale of the tail that no moving obstacle will touch
    checked_edition: float  # of the world against which all this has been checked
    plan_at: int
    plan_steps: int
    plan_tube: int
    plan_age: int  # the step of the tube at plan_x[0]
    plan_x: Annotated[Array, "steps nx"]
    plan_u: Annotated[Array, "steps nu"]
    tracking_u: Annotated[Array, "nu"]  # scratch


@inlined
def steps_in_hand(m: Certificate) -> int:
    return m.plan_steps - m.plan_at if has_plan(m) else 0


@door
@inlined
def enter(m: Certificate, i: int) -> int:
    """Make set i the whole certificate, if this step's estimate proves that it holds the state."""
    if not 0 <= i <= m.tail:
        return REFUSED
    bound = measured_bound(m, i, m.x)
    if not (bound <= m.scale[i] and m.phase == SAMPLED and takes_proposals(m) and allows(m, ENTER)):
        return REFUSED
    if not is_usable(m, i):
        return OUTDATED
    clear = rest_scale(m, i, 0, bound)
    if not bound <= clear:
        return SWEPT
    take_tail(m, i, bound, clear)
    fire(m, ENTER)
    return ENTERED


@door
@kernel
def propose(m: Certificate, i: int) -> bool:
    """Make the trial, and then set i, the certificate, if all of that is proved."""
    event = ADOPT if m.trial_steps else ENTER
    if not (trial_holds(m) and allows(m, event) and ends_in(m, i)):
        return False
    bound = end_bound(m, i)
    take_tail(m, i, bound, rest_scale(m, i, m.trial_steps, bound))
    take_plan(m)
    fire(m, event)
    return True


@inlined
def take_tail(m: Certificate, i: int, bound: float, clear: float) -> None:
    m.bound, m.transient, m.clear = bound, bound, clear
    copy_set(m, i, m.tail)


@kernel
def take_plan(m: Certificate) -> None:
    spend(m, m.trial_steps * m.nx)
    for k in range(m.trial_steps + 1):
        copy(m.trial_x[k], m.plan_x[k])
        copy(m.trial_u[k], m.plan_u[k])
    m.plan_at, m.plan_steps, m.plan_tube, m.plan_age = 0, m.trial_steps, m.trial_tube, m.trial_age


@kernel
def recheck(m: Certificate) -> None:
    """Hold the certificate to all that has changed in the world since it was last checked."""
    since, m.checked_edition = m.checked_edition, m.edition
    if has_tail(m):
        if not is_current(m, m.tail):
            offer_shapes(m, m.tail, m.shape[m.tail], 1)
            size_node(m, m.tail)
        if has_movers(m):
            wanted = m.bound if has_plan(m) else min(m.clear, m.scale[m.tail])
            clear = clear_scale(m, m.tail, m.delay + steps_in_hand(m), wanted, since)
            m.clear = min(m.clear, clear)
    if (m.mode == ON_PLAN and not _tail_holds(m)) or not _steps_hold(m, since):
        fire(m, LOSE)


@inlined
def _tail_holds(m: Certificate) -> bool:
    return m.scale[m.tail] > 0.0 and m.bound <= m.scale[m.tail] and m.bound <= m.clear


@inlined
def _steps_hold(m: Certificate, since: float) -> bool:
    for ahead in range(steps_in_hand(m)):
        k = m.plan_at + ahead
        age = m.plan_age + k
        if since < m.limits_edition and not leaves_room(m, m.plan_u[k], m.plan_tube, age):
            return False
        move(m, m.plan_x[k], m.plan_u[k], m.trial_moved)
        if not misses_obstacles(m, m.trial_moved, m.plan_tube, age, m.delay + ahead, since):
            return False
    return True


@inlined
def cap_clear(m: Certificate) -> None:
    m.clear = min(m.clear, m.scale[m.tail])


@inlined
def distrust(m: Certificate) -> None:
    """From here on only the next measurement counts."""
    m.bound = m.transient = math.inf
    fire(m, LOSE if has_plan(m) else UNSETTLE)


@inlined
def holds(m: Certificate, x: Array) -> bool:
    """Tell whether the certificate still holds at the measurement x, which tightens its bounds."""
    if has_plan(m):
        tracking_law(m, x, m.tracking_u)
        return inside_tube(m, x) and within_limits(m, m.tracking_u)
    seen, margin = distance(m, m.tail, x), m.navigation_margin[m.shape[m.tail]]
    if seen - margin <= m.bound * (1.0 + 1e-12):
        m.bound = min(m.bound, seen + margin)
        m.transient = min(m.transient, m.bound)
    else:  # the model or an error bound was wrong, so only the measurement counts
        m.bound = m.transient = seen + margin
    if m.may_move and not m.bound <= m.clear:
        m.clear = rest_scale(m, m.tail, 0, m.bound)
    return _tail_holds(m)


@inlined
def inside_tube(m: Certificate, x: Array) -> bool:
    inside, k = True, m.plan_at
    for a in range(m.nx):
        inside &= abs(x[a] - m.plan_x[k, a]) <= m.tube_seen[m.plan_tube, m.plan_age + k, a]
    return inside


@inlined
def has_arrived(m: Certificate) -> bool:
    """Tell whether the output is within the goal's tolerance now and at every later sample."""
    square = square_between(m.node_y[m.tail], m.goal)
    if not (square <= squared(m.goal_tolerance) and is_in_set(m)) or m.docking:
        return False
    s, room = m.shape[m.tail], m.goal_tolerance - sqrt(square)
    if not m.span[s] * m.transient + m.accuracy[s] <= room:
        return False
    square = 0.0  # the measurement must not contradict it
    for a in range(m.ny):
        square += squared(dot(m.C[a], m.x) - m.node_y[m.tail, a])
    return square <= squared(room + m.output_error)


@door
@inlined
def settle(m: Certificate) -> None:
    if m.phase != SAMPLED:
        return
    if has_arrived(m):
        fire(m, SETTLE)
    elif m.mode == ON_STATION:
        fire(m, UNSETTLE)


@inlined
def tracking_law(m: Certificate, x: Array, u: Array) -> None:
    feedback(m, m.tracker, m.plan_x[m.plan_at], m.plan_u[m.plan_at], x, u)


@inlined
def fly_certificate(m: Certificate, u: Array) -> None:
    """Fill u by the control law, and carry the certificate over the step that u begins."""
    if has_plan(m):
        tracking_law(m, m.x, u)
        m.plan_at += 1
        if m.plan_at == m.plan_steps:
            fire(m, FINISH)
        return
    s = m.shape[m.tail]
    feedback(m, m.F[s], m.node_x[m.tail], m.node_u[m.tail], m.x, u)
    bound = m.rate[s] * m.bound + m.disturbance_step[s]
    if m.uncertain:  # the least level is invariant, and what lies beyond it shrinks by `rate`
        bound = min(bound, m.least_level[s] + m.rate[s] * max(m.bound - m.least_level[s], 0.0))
    m.bound = bound
    m.transient *= m.rate[s]
