"""The planner's main loop: search for a plan while there is time, and then only track it.

A search is a series of rounds, each of which poses a convex program and solves it. The core proves
any result that is cheaper than the plan in hand, so the search may pause or stop at any point.
"""

from onboard._kernels.core.certificate import has_arrived
from onboard._kernels.core.contact import seeks_contact
from onboard._kernels.core.states import BRAKING, is_committed
from onboard._kernels.geometry.work import ENDLESS, allow, has_time
from onboard._kernels.search.costs import FUEL
from onboard._kernels.search.goal import is_at_hold_point
from onboard._kernels.search.graph import LOOKAHEAD
from onboard._kernels.search.laying import FAILED, PASSED, PAUSED
from onboard._kernels.search.manoeuvres import PROOF, hold, is_flying_trial, is_under_way
from onboard._kernels.search.planning.approach import commit, offer_approach
from onboard._kernels.search.planning.guesses import (
    SEEDED,
    Guesses,
    begin_guesses,
    begin_proof,
    conclude,
    next_guess,
    seed,
)
from onboard._kernels.search.planning.guide import is_docking
from onboard._kernels.search.planning.program import is_full
from onboard._kernels.search.planning.rounds import (
    OVERTIME,
    begin_round,
    lead_for,
    offer_plan,
    pose_stage,
    stage_now,
    stalls,
)
from onboard._kernels.search.planning.schedule import (
    IDLE,
    PAUSE,
    STARVED,
    TOO_LARGE,
    UNPROVED,
    end_search,
)
from onboard._kernels.search.planning.solver import INFEASIBLE, UNSOLVED, improve, start_solver
from onboard._kernels.support.pieces import inlined, kernel

_STARTING, _POSING, _SOLVING, _APPRAISING, _PROVING = range(5)  # parts of a round


class Lookahead(Guesses):
    part: int
    round_work: int


@kernel
def look_ahead(m: Lookahead) -> bool:
    """Go on with the search. Tell whether that has given a new plan."""
    m.adopted, m.other_work = 0, 0 if m.background else min(m.work, m.step_work >> 1)
    m.work_before = m.work if m.passive and not m.background else 0
    if m.work_before:  # the search for sets may go on in vain, so do not wait for it
        allow(m, m.step_work - m.other_work)
        m.work_before -= m.other_work
    arrived = is_at_hold_point(m) if seeks_contact(m) else has_arrived(m)
    if m.contacts and m.clock >= m.commit_clock:
        _commit_or_abort(m)
    elif is_committed(m) or (arrived and not seeks_contact(m)):
        m.guess, m.wake = IDLE, ENDLESS
    elif m.guess == IDLE and _wants_plan(m, arrived):
        begin_guesses(m)
        m.part = _STARTING
    limit = m.work_limit
    while m.guess != IDLE and _may_go_on(m, limit):
        before = m.work
        if m.seeding != SEEDED:
            seed(m)
        elif m.part == _STARTING:
            _start_round(m)
        elif m.part == _POSING:
            _pose(m)
        elif m.part == _SOLVING:
            _solve(m)
        else:
            _prove(m)
        m.round_work += m.work - before
    if m.guess != IDLE and m.objective == FUEL and not (m.background and is_flying_trial(m)):
        allow(m, m.slice_work)
        hold(m, 1)
    allow(m, limit - m.work)
    return m.adopted > 0


@inlined
def _may_go_on(m: Lookahead, limit: int) -> bool:
    """No proof outlasts a step, so a step finishes one. A round that is due gets overtime."""
    is_due = m.part != _STARTING and m.first_stage <= stage_now(m)
    extra = ENDLESS - limit if m.part >= _APPRAISING else m.step_work // OVERTIME if is_due else 0
    allow(m, limit - m.work + (0 if m.background else extra))
    return has_time(m)


@inlined
def _wants_plan(m: Lookahead, arrived: bool) -> bool:
    """Under the other policies, only the last leg to contact is planned."""
    if m.contacts and m.commit_clock - m.clock < PAUSE:
        m.wake = m.commit_clock
        return False
    return m.policy == LOOKAHEAD or (seeks_contact(m) and (arrived or m.mode == BRAKING))


@inlined
def _start_round(m: Lookahead) -> None:
    stages = m.last_stage - stage_now(m)
    lead = max(lead_for(m, stages), m.seed_start - stage_now(m))
    if stalls(m, lead):
        m.failure = STARVED
        next_guess(m)
    elif stages - lead < 2:
        next_guess(m)
    elif begin_round(m, lead):
        m.part, m.round_work = _POSING, 0


@inlined
def _pose(m: Lookahead) -> None:
    pose_stage(m)
    if is_full(m):
        m.part, m.failure = _STARTING, TOO_LARGE
        next_guess(m)
    elif m.posed > m.last_stage:
        m.part = _SOLVING
        start_solver(m)


@inlined
def _solve(m: Lookahead) -> None:
    outcome = improve(m)
    if outcome != UNSOLVED:
        measured = m.round_work / (m.last_stage - m.first_stage)
        m.stage_work = max(0.5 * m.stage_work + 0.6 * measured, 1.1 * measured)
        m.part, m.feasible = _APPRAISING, outcome != INFEASIBLE


@inlined
def _prove(m: Lookahead) -> None:
    """Offer the round's result, if it is the cheapest so far."""
    if m.part == _APPRAISING or not is_under_way(m, PROOF):
        m.failure = STARVED if m.background and m.part != _APPRAISING else m.failure
        m.part = _PROVING
        outcome = PAUSED if begin_proof(m) else FAILED
    else:
        outcome = offer_approach(m) if is_docking(m) else offer_plan(m)
    if outcome != PAUSED:
        m.part, m.purpose = _STARTING, 0
        conclude(m, outcome == PASSED)


@inlined
def _commit_or_abort(m: Lookahead) -> None:
    limit, m.guess = m.work_limit, IDLE
    allow(m, limit - m.work if m.background else ENDLESS)
    outcome = commit(m)
    allow(m, limit - m.work)
    if outcome != PAUSED:
        m.adopted, m.commit_clock, m.wake = outcome == PASSED, ENDLESS, ENDLESS
    if outcome == FAILED:
        m.best_last, m.arrival_clock, m.failure = 0, -1, UNPROVED
        end_search(m)
