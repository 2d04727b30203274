"""The approach to contact, and its last point of abort.

The plan in hand follows the approach up to that point, and then turns back to the hold point. So
the vehicle aborts unless the rest of the approach is proved there, from the measurement.
"""

from onboard._arrays import Array
from onboard._kernels.core.contact import end_in_contact
from onboard._kernels.core.model import EXACT, ROOMY
from onboard._kernels.core.plans import (
    adopt_trial,
    anchor,
    begin_trial,
    extend_trial,
    shorten_trial,
)
from onboard._kernels.core.sets import at_goal
from onboard._kernels.search.planning.rounds import end_node, stage_now, step_work, track_stage
from onboard._kernels.search.planning.seeds import NEVER, Seeds
from onboard._kernels.search.tracking import extend_towards
from onboard._kernels.support.arena import Matrix
from onboard._kernels.support.pieces import kernel


class Approach(Seeds):
    commit_clock: int  # at the last point of abort, or NEVER


@kernel
def _prove_contact(m: Approach, x: Array, points: Matrix, last: int) -> bool:
    for tube in range(ROOMY, EXACT + 1):
        begin_trial(m, x, tube)
        passes, k = True, stage_now(m)
        while passes and k < last:
            passes = extend_trial(m, track_stage(m, points[k], m.trial_x[m.trial_steps]))
            k, m.plan_work = k + 1, m.plan_work + step_work(m)
        if passes and end_in_contact(m):
            return True
    return False


@kernel
def _turn_back(m: Approach, steps: int) -> bool:
    """Cut the trial to so many steps, and brake towards the hold point until a set holds it."""
    shorten_trial(m, steps)
    for _ in range(len(m.plan_x)):
        if end_node(m, False) >= 0:
            return True
        m.plan_work += 2 * step_work(m)
        if not extend_towards(m, m.pilots[len(m.pilots) - 1], m.target):
            break
    return False


@kernel
def offer_approach(m: Approach, x: Array) -> bool:
    """If the iterate makes contact, adopt as much of it as can still be aborted."""
    if not _prove_contact(m, x, m.iterate, m.last_stage):
        return False
    whole = m.trial_steps
    steps = whole - 1
    while steps > 0:
        if _turn_back(m, steps):
            adopt_trial(m)
            m.commit_clock = m.search_clock + steps
            return True
        steps -= 1 + ((whole - steps) >> 4)
    # The point of abort is here, if the vehicle is at the hold point or has no way to rest.
    node = anchor(m)
    near = node < 0 or (m.plan_steps == 0 and at_goal(m, node))
    if not (near and _prove_contact(m, x, m.iterate, m.last_stage)):
        return False
    adopt_trial(m)
    m.commit_clock = NEVER
    return True


@kernel
def commit(m: Approach, x: Array) -> bool:
    proved = _prove_contact(m, x, m.best, m.best_last)
    if proved:
        adopt_trial(m)
    return proved
