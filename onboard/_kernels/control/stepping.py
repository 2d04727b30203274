"""One control step: the quick path inside a set, and the whole decision for everything else."""

from onboard._arrays import Array
from onboard._kernels.control.flight import LONGEST, RETRIES, Flight
from onboard._kernels.control.replanning import catch_up, is_left_behind, replan
from onboard._kernels.control.sampling import (
    compare,
    give,
    look_past_delay,
    sees_the_start,
)
from onboard._kernels.core.active import (
    age_bounds,
    distrust,
    has_arrived,
    leave,
    still_inside,
    try_enter,
)
from onboard._kernels.core.arcs import arc_is_clear, keeps_rules
from onboard._kernels.core.contact import confirm_contact, near_contact
from onboard._kernels.core.delays import is_explained
from onboard._kernels.core.model import (
    BLIND,
    EVERYTHING,
    EXACT,
    WAITING,
    move,
    saturate,
    within_limits,
)
from onboard._kernels.core.moving import has_movers
from onboard._kernels.core.plans import (
    DUE,
    NEARING,
    TOUCHED,
    anchor,
    begin_step,
    drop_plan,
    fly_plan,
    inside_tube,
    is_committed,
    seeks_contact,
)
from onboard._kernels.core.sets import is_sane
from onboard._kernels.geometry.vectors import copy
from onboard._kernels.search.costs import LOOKAHEAD
from onboard._kernels.search.evasion import evade
from onboard._kernels.search.exploring import NO_WAY
from onboard._kernels.search.forecast import foresee
from onboard._kernels.search.lookahead import look_ahead
from onboard._kernels.search.planning.schedule import (
    IDLE,
    SEARCHING,
    SETBACKS,
    planned_arrival,
    reconsider,
    review_state,
    waits_for_plan,
)
from onboard._kernels.search.planning.seeds import NEVER
from onboard._kernels.search.recipes import share_spent, spend
from onboard._kernels.search.recovery import brake, recover
from onboard._kernels.search.scouting import is_scouting, scout
from onboard._kernels.search.switching import (
    ARRIVED,
    CONTACT,
    CRUISING,
    DEAD_RECKONING,
    HOLDING,
    RECOVERING,
    UNSAFE,
    follow,
    locate,
)
from onboard._kernels.search.tracking import mend_plan
from onboard._kernels.support.numbers import truncate
from onboard._kernels.support.pieces import inlined, kernel

_SWEPT = 8  # sets that are tried in vain, while a plan is in hand
UNDECIDED, UNFIT = -1, -2  # the step needs `decide`; its arrays are not as the kernels need them


@inlined
def cruise(m: Flight, x: Array, out: Array) -> int:
    """The usual step. Return the status, or UNDECIDED if the step needs `decide`."""
    if len(x) != m.nx or len(out) != m.nu:
        return UNFIT
    if m.delayed or m.busy or (m.planning and m.clock >= m.wake) or not is_sane(m, x):
        return UNDECIDED
    copy(x, m.seen)
    if not is_explained(m, m.x, m.u, m.seen, 0):
        return UNDECIDED
    copy(x, m.x)
    m.compared = 1
    if m.planning and m.plan_steps:
        if not inside_tube(m, m.x):
            return UNDECIDED
        fly_plan(m, m.x, m.u)
        status = _on_plan(m)
    else:
        if not still_inside(m, m.x):
            return UNDECIDED
        status = follow(m, m.x, m.u)
        if (m.uncertain and not within_limits(m, m.u)) or (seeks_contact(m) and status == ARRIVED):
            return UNDECIDED
        age_bounds(m)
    if m.redundant:
        give(m, status, True, m.given_u)
    for a in range(m.nu):
        out[a] = m.given_u[a] if m.redundant else m.u[a]
    m.status, m.compared = status, 0
    m.clock += m.clock < LONGEST
    return status


@inlined
def _on_plan(m: Flight) -> int:
    onward = _plans_lead(m) and m.best_last > 0
    return CRUISING if onward or m.next[m.plan_target] >= 0 else HOLDING


@inlined
def _plans_lead(m: Flight) -> bool:
    """A way knows nothing of drift, so under passive safety it is sought only once plans fail."""
    return m.passive > 0 and m.policy == LOOKAHEAD and m.way_points == 0 and m.setbacks < SETBACKS


@kernel
def decide(m: Flight, x: Array, out: Array) -> int:
    """Any step. Return the status."""
    if has_movers(m):
        catch_up(m, 0)
        m.stepped_past = 1
    if m.walls_changed or is_left_behind(m):  # a caller may have left out `commit`
        replan(m)
    if m.planning and m.clock == LONGEST:  # the planner needs a clock that runs
        m.clock = LONGEST >> 1
        reconsider(m, m.clock)
    copy(x, m.seen)
    tracked = m.blind == 0 and not (m.delayed and m.unknown_for > 0)
    contradictions = m.contradictions
    proved = m.measured > 0 and (m.waiting_is_safe > 0 if m.delayed else m.claim != UNSAFE)
    if not (m.compared or (m.contacts and m.touch == TOUCHED)):
        compare(m)
    usable = is_sane(m, m.seen)
    if m.delayed:
        look_past_delay(m, usable)
    elif usable:
        copy(m.seen, m.x)
    else:
        move(m, m.x, m.u, m.predicted)
        copy(m.predicted, m.x)
    explained = m.contradictions == contradictions < LONGEST
    if m.contacts and m.touch:
        _follow_contact(m, tracked, usable, explained)
    doubted = m.contradictions > contradictions or not (proved or m.claim == CONTACT)
    proved &= explained and m.claim != CONTACT
    since, m.sample_edition, m.breached = m.sample_edition if proved else EVERYTHING, m.edition, 0
    if m.contacts and m.touch:
        m.breached = doubted and (not usable or _is_in_breach(m, since, 0))
        claim = _let_go(m, usable)
    elif usable:
        if m.scouts and not m.measured:  # the builder has seen to the mission's own route
            m.unjudged = m.edited or not sees_the_start(m)
        if not tracked:  # what was proved for a guess says nothing of the vehicle
            distrust(m)
        m.breached = since < m.edition and _is_in_breach(m, since, 0)
        claim = _steer(m, tracked)
        m.measured, m.blind = 1, 0
    else:
        claim = _dead_reckon(m)
        if claim == DEAD_RECKONING and since < m.edition:
            m.breached = _is_in_breach(m, since, m.blind)
    give(m, claim, True, out)
    m.busy = anchor(m) < 0 or m.blind > 0 or m.retries > 0 or claim == RECOVERING
    m.busy |= not m.measured or m.breached > 0 or _forecasts(m) or is_left_behind(m)
    if m.scouts:
        m.busy |= is_scouting(m) or (claim == HOLDING and m.phase != NO_WAY)
    m.busy |= has_movers(m) or (m.plan_steps > 0 and not m.planning) or is_committed(m)
    m.compared = 0
    m.clock += m.clock < LONGEST
    return m.status


@kernel
def _is_in_breach(m: Flight, since: float, blind: int) -> bool:
    """A step's proof covers its end, so a start or a kick is not covered at its own sample."""
    box = m.tube_box[WAITING if m.delayed else BLIND if blind else EXACT, blind]
    return not keeps_rules(m, m.now if m.delayed else m.x, box, since)


@inlined
def _forecasts(m: Flight) -> bool:
    """Under a deadline, and with no plan, find when the sets will arrive. True if there is more."""
    unplanned = planned_arrival(m) < 0 and (m.policy != LOOKAHEAD or m.failure != SEARCHING)
    if m.deadline == NEVER or not unplanned or m.status in (UNSAFE, DEAD_RECKONING):
        return False
    return foresee(m, m.x, m.clock, m.changes + m.contradictions, m.deadline)


@inlined
def _follow_contact(m: Flight, tracked: bool, usable: bool, explained: bool) -> None:
    if m.touch == DUE:
        confirm_contact(m, m.x, tracked, usable, not m.delayed or m.waiting_is_safe > 0)
    elif m.delayed and m.touch == NEARING:
        near_contact(m, 0 if usable else m.blind + 1, explained)
    if m.touch == 0:
        reconsider(m, m.clock)


@inlined
def _let_go(m: Flight, usable: bool) -> int:
    """After contact the model no longer holds, so give the least input that the limits allow."""
    m.blind = 0 if usable else min(m.blind + 1, LONGEST)
    m.waiting_is_safe = 1  # as far as the contact
    for a in range(m.nu):
        m.u[a] = 0.0
    saturate(m, m.u, EXACT, 0)
    return CONTACT


@inlined
def _dead_reckon(m: Flight) -> int:
    """Steer the model's prediction, and vouch for the step while its growing error is harmless.

    Once that fails, the course that was checked is still the best effort: braking is not checked.
    """
    if not m.measured:
        copy(m.node_u[m.arrival], m.u)
        saturate(m, m.u, EXACT, 0)
        return UNSAFE
    m.blind += m.blind < LONGEST
    if not is_sane(m, m.x):
        m.measured = 0
    elif m.blind <= m.blind_limit:
        if _steer(m, True) == UNSAFE or (m.blind > 1 and m.claim == UNSAFE):
            return UNSAFE
        move(m, m.x, m.u, m.predicted)
        return DEAD_RECKONING if arc_is_clear(m, m.predicted, BLIND, m.blind, m.delay) else UNSAFE
    leave(m)
    drop_plan(m)
    if m.planning:
        reconsider(m, m.clock)
    brake(m, m.x, m.u)
    return UNSAFE


@kernel
def _steer(m: Flight, tracked: bool) -> int:
    """Choose the input for `m.x`. If `tracked`, it came from the last one under the last input."""
    m.spent = 0
    begin_step(m, m.x)
    if m.plan_steps:
        _review_plan(m, tracked)
    footing = m.plan_steps > 0 or _find_footing(m)
    if m.scouts and footing and not is_committed(m) and not _plans_lead(m):
        _scout(m)
    astray = m.recovering > 0 or not footing
    # A plan starts from a measurement.
    due = m.clock >= m.wake and not (m.blind and m.uncertain)
    if m.planning and due and look_ahead(m, m.x, m.clock):
        m.recovering = m.retries = 0
    if has_movers(m) and m.plan_steps == 0 and m.node >= 0 and not (m.blind and m.uncertain):
        _get_past(m)
    if anchor(m) < 0:
        brake(m, m.x, m.u)
        return UNSAFE
    if m.plan_steps:
        fly_plan(m, m.x, m.u)
        return RECOVERING if astray else _on_plan(m)
    status = follow(m, m.x, m.u)
    if not within_limits(m, m.u):  # only an error beyond its bound can cause this
        leave(m)
        saturate(m, m.u, EXACT, 0)
        return UNSAFE
    age_bounds(m)
    if seeks_contact(m) and status == ARRIVED:  # at the hold point, which is not the end
        return HOLDING if m.patience else CRUISING
    return status


@inlined
def _scout(m: Flight) -> None:
    """Searches for a way get what is left of the step, after a recovery or a replanning."""
    idle = m.replanned and m.next[anchor(m)] >= 0 and m.way_points == 0
    left = truncate(m.search_work * max(1.0 - share_spent(m), 0.0))
    m.replanned, to_go = 0, m.cost[anchor(m)]
    if not idle and scout(m, left):
        m.changes = (m.changes + 1) % LONGEST
        if m.planning and m.cost[anchor(m)] != to_go:  # another way, and not just more of it
            reconsider(m, m.clock)
    spend(m, 0.0 if idle else m.work / m.search_work)


@inlined
def _get_past(m: Flight) -> None:
    """While a moving obstacle holds the vehicle back, look now and then for a way past it."""
    m.evade_in = max(m.evade_in - 1, 0)
    if m.held_back and m.evade_in == 0 and m.next[m.node] >= 0 and not has_arrived(m, m.x):
        m.evade_in = 0 if evade(m, m.x) else max(m.horizon // 32, 3)


@inlined
def _review_plan(m: Flight, tracked: bool) -> None:
    """Drop a plan that is no longer needed, or that has left its tube and fails a new check."""
    relied_on = m.planning and (m.guess != IDLE or is_committed(m))
    if (m.recovering or m.next[m.plan_target] < 0) and not relied_on:
        found = locate(m, m.x, _SWEPT)
        if found >= 0 and m.next[found] >= 0:
            drop_plan(m)
            return
    if not (tracked and inside_tube(m, m.x)):
        if m.planning:
            review_state(m, m.x, m.clock)
        mend_plan(m, m.x)
        if m.planning and m.plan_steps == 0:
            reconsider(m, m.clock)


@inlined
def _find_footing(m: Flight) -> bool:
    """End in a set that holds the state, or with a plan to reach one. Prefer one with a route."""
    m.recovering = 0
    held = m.node >= 0 and still_inside(m, m.x)
    if not held or m.next[m.node] < 0:
        found = locate(m, m.x)
        if found >= 0 and (not held or m.next[found] >= 0):
            held = try_enter(m, found, m.x) or held
    if not held:
        leave(m)
        m.retries, m.wait = RETRIES, 0
    elif m.next[m.node] >= 0 or has_arrived(m, m.x):
        m.retries = 0
        return True
    elif m.retries == 0 or m.wait > 0 or (m.planning and waits_for_plan(m, m.clock)):
        m.wait -= 1
        return True
    else:
        m.retries, m.wait = m.retries - 1, m.horizon // 4
    m.recovering = recover(m, m.x, held, m.scouts > 0)
    return m.recovering > 0 or held
