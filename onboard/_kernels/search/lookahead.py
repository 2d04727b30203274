"""The lookahead policy: search for a plan, within a budget for each step, and then only track it.

A search is a series of rounds, each of which poses a convex program and solves it. The core proves
any result that is cheaper than the plan in hand, so the search may pause or stop at any point.
"""

from onboard._arrays import Array
from onboard._kernels.core.active import has_arrived
from onboard._kernels.core.plans import anchor, is_committed, seeks_contact
from onboard._kernels.search.costs import FUEL, LOOKAHEAD
from onboard._kernels.search.planning.approach import commit
from onboard._kernels.search.planning.guesses import (
    Guesses,
    begin_guesses,
    conclude,
    next_guess,
    seed,
)
from onboard._kernels.search.planning.program import is_full
from onboard._kernels.search.planning.rounds import (
    OVERTIME,
    begin_round,
    bide,
    lead_for,
    pose_stage,
    stage_now,
)
from onboard._kernels.search.planning.schedule import (
    IDLE,
    PAUSE,
    ROUTE,
    TOO_LARGE,
    UNPROVED,
    end_search,
)
from onboard._kernels.search.planning.seeds import NEVER
from onboard._kernels.search.planning.solver import INFEASIBLE, UNSOLVED, improve, start_solver
from onboard._kernels.search.recipes import share_spent
from onboard._kernels.support.numbers import truncate
from onboard._kernels.support.pieces import inlined, kernel

_BETWEEN, _POSING, _SOLVING = range(3)  # the parts of a round


class Lookahead(Guesses):
    part: int
    round_work: int


@kernel
def look_ahead(m: Lookahead, x: Array, clock: int) -> bool:
    """Do this step's share of the search, from the measurement x. True if there is a new plan."""
    m.search_clock, m.adopted = clock, 0
    m.plan_work = truncate(m.work_limit * min(share_spent(m), 2.0))
    m.other_work = min(m.plan_work, m.work_limit // 2)
    if m.passive:  # the search for sets may go on in vain, so do not wait for it
        m.plan_work = m.other_work
    arrived = m.plan_steps == 0 and m.node >= 0 and has_arrived(m, x)
    if m.contacts and clock >= m.commit_clock:
        _commit_or_abort(m, x)
    elif is_committed(m) or (arrived and not seeks_contact(m)):
        m.guess, m.wake = IDLE, NEVER
    elif m.guess == IDLE and _wants_plan(m, arrived):
        begin_guesses(m)
        m.part = _BETWEEN
    while m.guess != IDLE and m.plan_work < m.work_limit * (1.0 + OVERTIME * _is_due(m)):
        before = m.plan_work
        if not m.seeded and m.guess <= ROUTE and 2 * before > m.work_limit:
            break  # a guide is laid in one go
        if not m.seeded:
            seed(m, x)
        elif m.part == _BETWEEN:
            _start_round(m, x)
        elif m.part == _POSING:
            _pose(m)
        else:
            _solve(m, x)
        m.round_work += m.plan_work - before
    if m.guess != IDLE and m.objective == FUEL:
        bide(m, x, 1)
    return m.adopted > 0


@inlined
def _is_due(m: Lookahead) -> bool:
    return m.part != _BETWEEN and m.first_stage <= stage_now(m)


@inlined
def _wants_plan(m: Lookahead, arrived: bool) -> bool:
    """Under the other policies, only the last leg to contact is planned."""
    if m.contacts and m.commit_clock - m.search_clock < PAUSE:
        m.wake = m.commit_clock
        return False
    return m.policy == LOOKAHEAD or (seeks_contact(m) and (arrived or anchor(m) < 0))


@inlined
def _start_round(m: Lookahead, x: Array) -> None:
    stages = m.last_stage - stage_now(m)
    lead = max(lead_for(m, stages), m.seed_start - stage_now(m))
    if stages - lead < 2:
        next_guess(m)
    else:
        begin_round(m, x, lead)
        m.part, m.round_work = _POSING, 0


@inlined
def _pose(m: Lookahead) -> None:
    pose_stage(m)
    if is_full(m):
        m.part, m.failure = _BETWEEN, TOO_LARGE
        next_guess(m)
    elif m.posed > m.last_stage:
        m.part = _SOLVING
        start_solver(m)


@inlined
def _solve(m: Lookahead, x: Array) -> None:
    outcome = improve(m)
    if outcome != UNSOLVED:
        measured = m.round_work / (m.last_stage - m.first_stage)
        m.part, m.stage_work = _BETWEEN, max(0.5 * m.stage_work + 0.6 * measured, 1.1 * measured)
        conclude(m, x, outcome != INFEASIBLE)


@inlined
def _commit_or_abort(m: Lookahead, x: Array) -> None:
    m.guess, m.commit_clock, m.wake = IDLE, NEVER, NEVER
    m.adopted = commit(m, x)
    if not m.adopted:
        m.best_last, m.arrival_clock, m.failure = 0, -1, UNPROVED
        end_search(m)
