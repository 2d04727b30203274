"""The approach to contact, and its last point of abort.

The plan in hand follows the approach up to that point, and then turns back to the hold point. So
the vehicle aborts unless the rest of the approach is proved there, from the measurement.
"""

from onboard._kernels.core.model import EXACT, ROOMY
from onboard._kernels.core.states import BRAKING, is_in_set
from onboard._kernels.core.trials import shorten_trial
from onboard._kernels.geometry.work import ENDLESS
from onboard._kernels.search.graph import at_goal
from onboard._kernels.search.laying import FAILED, PASSED, PAUSED
from onboard._kernels.search.manoeuvres import (
    AT_CONTACT,
    AT_GOAL,
    COMMITMENT,
    PROOF,
    adopt,
    begin,
    extend,
    extend_plan,
    head_for,
    is_under_way,
    track_first,
)
from onboard._kernels.search.planning.rounds import stage_now
from onboard._kernels.search.planning.seeds import Seeds
from onboard._kernels.support.arena import Matrix
from onboard._kernels.support.pieces import inlined, kernel


class Approach(Seeds):
    commit_clock: int  # at the last point of abort, or ENDLESS
    approach_steps: int  # 0 until the whole approach is proved; -1 if none of it can be aborted
    abort_steps: int  # after which a turn back is being tried


@kernel
def begin_contact(m: Approach, purpose: int, last: int, tube: int) -> None:
    head_for(m, m.tail, m.tracker, AT_CONTACT)
    track_first(m, stage_now(m), last - stage_now(m))
    begin(m, purpose, tube)


@kernel
def _prove_contact(m: Approach, points: Matrix, last: int) -> int:
    outcome = extend(m, points, points, m.nx)
    if outcome == FAILED and m.trial_tube == ROOMY:
        begin_contact(m, m.purpose, last, EXACT)
        outcome = extend(m, points, points, m.nx)
    return outcome


@kernel
def offer_approach(m: Approach) -> int:
    """If the iterate makes contact, adopt as much of it as can still be aborted."""
    if m.approach_steps <= 0:
        outcome = _prove_contact(m, m.iterate, m.last_stage)
        if outcome != PASSED:
            return outcome
        if m.approach_steps < 0:
            m.commit_clock = ENDLESS
            return PASSED if adopt(m) else FAILED
        m.approach_steps = m.trial_steps
        _turn_back(m, m.trial_steps - 1)
    while m.abort_steps > 0:
        outcome = extend_plan(m)
        if outcome == PAUSED:
            return PAUSED
        if outcome == PASSED and adopt(m):
            m.commit_clock = m.clock + m.abort_steps
            return PASSED
        _turn_back(m, m.abort_steps - 1 - ((m.approach_steps - m.abort_steps) >> 4))
    # The point of abort is here, if the vehicle is at the hold point or has no way to rest.
    if not (m.mode == BRAKING or (is_in_set(m) and at_goal(m, m.node))):
        return FAILED
    m.approach_steps = -1
    begin_contact(m, PROOF, m.last_stage, m.trial_tube)
    return PAUSED


@inlined
def _turn_back(m: Approach, steps: int) -> None:
    """Cut the trial to so many steps, and brake towards the hold point until a set holds it."""
    m.abort_steps, m.purpose = steps, PROOF
    shorten_trial(m, steps)
    head_for(m, m.target, m.brake_gain, AT_GOAL)


@kernel
def commit(m: Approach) -> int:
    if not is_under_way(m, COMMITMENT):
        begin_contact(m, COMMITMENT, m.best_last, ROOMY)
    outcome = _prove_contact(m, m.best, m.best_last)
    if outcome == PAUSED:
        return PAUSED
    m.purpose = 0
    return PASSED if outcome == PASSED and adopt(m) else FAILED
