"""One control step: the quick path inside a set, and the whole decision for everything else."""

import math

from onboard._arrays import Array
from onboard._kernels.arcs import advance, arc_is_clear, move, saturate
from onboard._kernels.lookahead import look_ahead, should_settle
from onboard._kernels.manoeuvres import (
    adopt,
    copy,
    fly_plan,
    inside_tube,
    rest_of_plan,
    simulate,
)
from onboard._kernels.memory import BLIND, EXACT, LOOKAHEAD, TARGET, Memory
from onboard._kernels.recovery import brake, recover
from onboard._kernels.support.pieces import inlined, kernel
from onboard._kernels.switching import (
    CRUISING,
    DEAD_RECKONING,
    RECOVERING,
    UNSAFE,
    age_bounds,
    distance,
    enter,
    follow,
    has_arrived,
    is_sane,
    locate,
    still_inside,
    within_limits,
)

UNDECIDED, UNFIT = -1, -2  # the step needs `decide`; its arrays are not as the kernels need them
RETRIES = 3  # searches for a way out of a set with no route, as the vehicle comes to rest in it


@inlined
def cruise(m: Memory, x: Array, out: Array) -> int:
    """The usual step. Return the status, or UNDECIDED if the step needs `decide`."""
    if len(x) != m.nx or len(out) != m.nu:
        return UNFIT
    if m.busy or not is_sane(m, x):
        return UNDECIDED
    copy(x, m.x)
    if not still_inside(m):
        return UNDECIDED
    status = follow(m)
    if m.uncertain and not within_limits(m):
        return UNDECIDED
    age_bounds(m)
    for a in range(m.nu):
        out[a] = m.u[a]
    m.status = status
    return status


@kernel
def decide(m: Memory, x: Array, out: Array) -> int:
    """Any step. Return the status."""
    if is_sane(m, x):
        if m.blind:  # what was proved for the prediction says nothing of the vehicle
            m.bound = m.transient = math.inf
        copy(x, m.x)
        status = _steer(m, m.blind == 0)
        m.measured, m.blind = 1, 0
    else:
        status = _dead_reckon(m)
    copy(m.u, out)
    looking = m.policy == LOOKAHEAD and status == CRUISING
    m.busy = m.node < 0 or m.blind > 0 or m.retries > 0 or looking or status == RECOVERING
    m.status = status
    return status


@inlined
def _dead_reckon(m: Memory) -> int:
    """Steer the model's prediction, and vouch for the step while its growing error is harmless.

    Once that fails, the course that was checked is still the best effort: braking is not checked.
    """
    if not m.measured:
        copy(m.node_u[m.arrival], m.u)
        saturate(m, EXACT, 0)
        return UNSAFE
    move(m)
    advance(m)
    m.blind += 1
    if not is_sane(m, m.x):
        m.measured = 0
    elif m.blind <= m.blind_limit:
        if _steer(m, True) == UNSAFE or (m.blind > 1 and m.status == UNSAFE):
            return UNSAFE
        move(m)
        return DEAD_RECKONING if not m.uncertain or arc_is_clear(m, BLIND, m.blind) else UNSAFE
    m.node, m.plan_steps = -1, 0
    brake(m)
    return UNSAFE


@kernel
def _steer(m: Memory, tracked: bool) -> int:
    """Choose the input for `m.x`. If `tracked`, it came from the last one under the last input."""
    copy(m.x, m.here)
    if m.plan_steps:
        _review_plan(m, tracked)
    if m.plan_steps == 0 and not _find_footing(m):
        brake(m)
        return UNSAFE
    if _may_look_ahead(m):
        look_ahead(m)
    if m.plan_steps:
        fly_plan(m)
        return RECOVERING if m.recovering else CRUISING
    status = follow(m)
    if not within_limits(m):  # only an error beyond its bound can cause this
        m.node = -1
        saturate(m, EXACT, 0)
        return UNSAFE
    age_bounds(m)
    return status


@inlined
def _review_plan(m: Memory, tracked: bool) -> None:
    """Drop a plan that is no longer needed, or that has left its tube and fails a new check."""
    if m.recovering or m.next[int(m.plan[TARGET])] < 0 or should_settle(m):
        found = locate(m)
        if found >= 0 and m.next[found] >= 0:
            m.plan_steps = 0
            return
    if not (tracked and inside_tube(m)):
        rest_of_plan(m)
        m.plan_steps = 0
        for tube in range(m.plan_tube, EXACT + 1):
            steps = simulate(m, tube, math.inf)
            if steps:
                adopt(m, steps, tube, math.inf)
                break
        copy(m.here, m.x)


@inlined
def _find_footing(m: Memory) -> bool:
    """End in a set that holds the state, or with a plan to reach one. Prefer one with a route."""
    m.recovering = 0
    held = m.node >= 0 and still_inside(m)
    if not held or m.next[m.node] < 0:
        found = locate(m)
        if found >= 0 and (not held or m.next[found] >= 0):
            enter(m, found, distance(m, found) + m.blur[m.shape[found]])
            held = True
    if not held:
        m.node, m.retries, m.wait = -1, RETRIES, 0
    elif m.next[m.node] >= 0 or has_arrived(m):
        m.retries = 0
        return True
    elif m.retries == 0 or m.wait > 0:
        m.wait -= 1
        return True
    else:
        m.retries, m.wait = m.retries - 1, m.horizon // 4
    return recover(m, held) or held


@inlined
def _may_look_ahead(m: Memory) -> bool:
    if m.policy != LOOKAHEAD or (m.blind and m.uncertain):  # a plan starts from a measurement
        return False
    end = int(m.plan[TARGET]) if m.plan_steps else m.node
    if m.recovering or m.next[end] < 0 or (m.plan_steps == 0 and has_arrived(m)):
        return False
    return (m.allowance > 0 or m.cost[end] < m.nearest) and not should_settle(m)
