"""The order in which the searches run, and what each may spend.

A step finds a footing at once. All else is `think_ahead`, which runs in the step, or in slices
between steps if the supervisor works in the background.
"""

from onboard._kernels.core.contact import seeks_contact
from onboard._kernels.core.estimate import brake_towards, sees_the_start
from onboard._kernels.core.states import (
    BRAKING,
    CONTACT_DUE,
    CRUISING,
    HOLDING,
    MEASURED,
    NO_FIX,
    ON_PLAN,
    ON_STATION,
    RECOVERING,
    has_plan,
    has_tail,
    takes_proposals,
)
from onboard._kernels.geometry.work import ENDLESS, allow, has_time
from onboard._kernels.search.exploring import NO_WAY, is_exploring
from onboard._kernels.search.forecast import foresee, forget_forecast
from onboard._kernels.search.goal import is_at_hold_point
from onboard._kernels.search.graph import LOOKAHEAD, is_unrouted, terminal
from onboard._kernels.search.laying import retire
from onboard._kernels.search.manoeuvres import mend_plan
from onboard._kernels.search.planning.lookahead import Lookahead, look_ahead
from onboard._kernels.search.planning.schedule import (
    IDLE,
    SEARCHING,
    SETBACKS,
    forget_flight,
    note_step,
    planned_arrival,
    reconsider,
    review_state,
    search_if_open,
    waits_for_plan,
)
from onboard._kernels.search.recovery import (
    A_WAY_PAST,
    forget_recovery,
    recover,
    retry_at,
    search_manoeuvre,
    what_is_needed,
)
from onboard._kernels.search.replanning import Replanning, needs_replanning, update_graph
from onboard._kernels.search.scouting import is_scouting, scout, stop_scouting
from onboard._kernels.search.switching import hop, locate, take_set
from onboard._kernels.support.pieces import inlined, kernel

_BARRED = 8  # sets that are tried in vain, while a plan is in hand
_FORECAST_WORK = 6_000  # of a step, beyond what the other searches take


class Thinking(Replanning, Lookahead):
    recovery_work: int  # of a step that has no certificate
    was_braking: int
    astray: int  # 1 if this step has found no set to be in, and no plan but a recovery
    has_begun: int  # 1 once there has been a measurement


@inlined
def usual_allowance(m: Thinking) -> int:
    return m.slice_work if m.background else m.step_work


@kernel
def steer(m: Thinking) -> None:
    """What the searches do in a step that is not routine."""
    if not m.background:
        allow(m, ENDLESS)
        update_graph(m)
    elif m.planning:
        note_step(m)
    if m.clock == ENDLESS:  # the searches need a clock that runs
        note_gap(m, -(ENDLESS >> 1))
    if m.scouts and m.sight == MEASURED and not m.has_begun:
        m.unjudged = m.edited or not sees_the_start(m)  # the builder has judged its own route
    m.has_begun = m.sight != NO_FIX
    m.recovering &= has_plan(m) or m.strayed_from != BRAKING
    began, m.astray = m.work, 0
    if takes_proposals(m) and m.mode < CONTACT_DUE:
        _find_footing(m)
    if not m.background:
        allow(m, m.step_work - (m.work - began))
        think_ahead(m)
    if m.mode == BRAKING and m.refuge >= 0 and takes_proposals(m):
        brake_towards(m, m.refuge, True)
    allow(m, usual_allowance(m))
    hop(m)


@inlined
def _find_footing(m: Thinking) -> None:
    """Have a certificate, and one with a route if a set with a route holds the state."""
    began = m.work
    if m.strayed_from != BRAKING:
        allow(m, m.recovery_work >> 1)
        if m.planning:
            review_state(m)
        m.recovering &= mend_plan(m)
    _note_loss(m)
    allow(m, usual_allowance(m))
    _relocate(m)
    m.astray = m.mode == BRAKING or m.recovering > 0
    if m.mode == BRAKING:
        allow(m, m.recovery_work - (m.work - began))
        recover(m)


@inlined
def _note_loss(m: Thinking) -> None:
    if m.planning and m.mode == BRAKING and not m.was_braking:
        reconsider(m, m.clock)
    m.was_braking = m.mode == BRAKING


@kernel
def _relocate(m: Thinking) -> None:
    """Look for a set that serves better than the certificate in hand."""
    lost, planned = m.mode == BRAKING, m.mode == ON_PLAN
    wanted = lost or (is_unrouted(m) and m.mode != ON_STATION) or (planned and m.recovering > 0)
    if wanted and not (planned and m.planning and m.guess != IDLE):  # the planner relies on it
        found = locate(m, m.state, _BARRED if planned else len(m.listed))
        if found >= 0 and (lost or m.next[found] >= 0) and take_set(m, found):
            m.recovering = 0


@kernel
def think_ahead(m: Thinking) -> bool:
    """Search until the allowance is used. Tell whether there is more to do before the next step."""
    update_graph(m)
    if not takes_proposals(m) or m.mode >= CONTACT_DUE or needs_replanning(m):
        return needs_replanning(m)
    _note_loss(m)
    if m.background and m.replanned:
        if not has_time(m):
            return True
        _relocate(m)
    waits = m.planning > 0 and waits_for_plan(m) and m.mode != BRAKING
    if what_is_needed(m) != A_WAY_PAST and not waits:
        search_manoeuvre(m)
    more = False
    if m.scouts and has_tail(m) and not _plans_lead(m):
        more = _scout(m)
    m.replanned = 0
    if m.planning and m.clock >= m.wake and not (m.blind and m.uncertain):
        m.recovering &= not look_ahead(m)
    if what_is_needed(m) == A_WAY_PAST:
        search_manoeuvre(m)
    m.was_braking = m.mode == BRAKING
    if _forecasts(m):
        if not m.background:
            allow(m, _FORECAST_WORK)
        foresee(m, m.version + m.contradictions, m.deadline)
    return more or not has_time(m)


@inlined
def _plans_lead(m: Thinking) -> bool:
    """The geometric search ignores passive safety, so there it waits for plans to fail."""
    return m.passive > 0 and m.policy == LOOKAHEAD and m.way_points == 0 and m.setbacks < SETBACKS


@inlined
def _scout(m: Thinking) -> bool:
    """A step that has just replanned seeks no shortcut. Tell whether it was cut short."""
    to_go = m.cost[m.node]
    if m.replanned and not (m.background or is_unrouted(m) or m.way_points):
        return False
    if scout(m):
        m.version = (m.version + 1) % ENDLESS
        if m.planning and m.cost[m.node] != to_go:  # another way, and not just more of it
            reconsider(m, m.clock)
    return is_exploring(m)


@inlined
def _forecasts(m: Thinking) -> bool:
    """Under a deadline, and with no plan, find when the sets will arrive."""
    unplanned = planned_arrival(m) < 0 and (m.policy != LOOKAHEAD or m.failure != SEARCHING)
    wanted = m.deadline < ENDLESS and unplanned and terminal(m) >= 0 and m.blind == 0
    return wanted and (
        m.forecast_version != m.version + m.contradictions + 1 or m.forecast_node >= 0
    )


@inlined
def heading(m: Thinking) -> int:
    """Why the vehicle goes on, for the status."""
    if m.mode == ON_PLAN and (m.astray or m.recovering):
        return RECOVERING
    if m.mode == ON_PLAN and _plans_lead(m) and m.best_last > 0:
        return CRUISING
    waits = seeks_contact(m) and m.patience > 0 and is_at_hold_point(m)
    return HOLDING if waits or m.next[m.node] < 0 else CRUISING


@inlined
def tick(m: Thinking) -> None:
    m.clock += m.clock < ENDLESS
    if m.background:
        m.thought = 0


@kernel
def think_between_steps(m: Thinking) -> bool:
    """One slice. However much is left, thought between two steps has an end."""
    more = think_ahead(m)
    m.thought = min(m.thought + m.work, ENDLESS)
    return more and m.thought < ENDLESS


@kernel
def next_due(m: Thinking) -> int:
    """The clock of the next step that needs more than the switching rule."""
    busy = needs_replanning(m) or m.astray + m.recovering + m.replanned > 0 or _forecasts(m)
    if m.scouts:
        busy |= is_scouting(m) or (is_unrouted(m) and m.scouting != NO_WAY)
    if busy or m.mode == BRAKING or m.was_braking:
        return 0
    return min(m.wake if m.planning else ENDLESS, m.retry_clock if is_unrouted(m) else ENDLESS)


@kernel
def note_mover(m: Thinking) -> None:
    """One has come or gone. A correction that the plan survives starts no new search."""
    if m.planning:
        search_if_open(m)


@kernel
def note_gap(m: Thinking, steps: int) -> None:
    """The clock jumps."""
    m.clock += min(steps, ENDLESS - m.clock)
    retry_at(m, m.clock)
    if m.planning:
        reconsider(m, m.clock)


@kernel
def forget_searches(m: Thinking) -> None:
    m.clock = m.has_begun = m.replanned = m.thought = 0
    retire(m, m.spare)
    if m.scouts:
        stop_scouting(m)
    forget_recovery(m)
    forget_forecast(m)
    if m.planning:
        forget_flight(m)
