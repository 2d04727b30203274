"""One round: linearise about the iterate, solve, and offer the result to the core.

A round may take several steps. It then starts from the state that the plan in hand will have
reached by its end, and the stages before that only repeat the plan.
"""

from typing import Annotated

from onboard._arrays import Array
from onboard._kernels.core.certificate import steps_in_hand
from onboard._kernels.core.contact import seeks_contact
from onboard._kernels.core.model import EXACT, feedback, move, output
from onboard._kernels.core.sets import distance
from onboard._kernels.core.trials import ends_in, shorten_trial
from onboard._kernels.geometry.vectors import copy, square_between
from onboard._kernels.geometry.work import spend
from onboard._kernels.search.costs import FUEL
from onboard._kernels.search.graph import at_goal
from onboard._kernels.search.laying import FAILED, PASSED, PAUSED
from onboard._kernels.search.manoeuvres import (
    AT_GOAL,
    AT_NODE,
    PROOF,
    begin,
    extend,
    head_for,
    hold,
    track_first,
)
from onboard._kernels.search.planning.guide import rest_point
from onboard._kernels.search.planning.limits import limit_input, limit_speed, limit_state
from onboard._kernels.search.planning.objective import Objective, add_costs, arrival_radius
from onboard._kernels.search.planning.walls import limit_arc, limit_drifts
from onboard._kernels.search.switching import try_propose
from onboard._kernels.support.arena import Matrix
from onboard._kernels.support.numbers import sqrt, truncate
from onboard._kernels.support.pieces import inlined, kernel

_LONGEST_WAIT = 12  # steps
OVERTIME = 8  # a step's work over this may be added, to finish a round whose first input is due


class Rounds(Objective):
    share: int  # the work that is expected between one step and the next
    thought: int  # the work of the slices since the last step
    other_work: int  # what the other searches are expected to take of a step's
    work_before: int  # in this call, which does not count against it
    stage_work: float  # of a whole round, as measured
    usual_work: float  # and until then
    origin: int  # the clock at stage 0
    tube_shift: int  # a stage, less the step of the tube that it is expected to be proved with
    posed: int  # the next stage to get its rows
    with_obstacles: int
    with_drifts: int  # 0 for a seed, whose velocities are only a guess
    stage_moved: Annotated[Array, "moved"]
    last_tube: int  # with which the iterate may be proved
    reached: int  # the stage at which it reaches the target
    ended: int  # the most steps of its trial that end in a set, and that set
    ended_in: int


@inlined
def stage_now(m: Rounds) -> int:
    return m.clock - m.origin


@inlined
def lead_for(m: Rounds, stages: float) -> int:
    """The steps that will go by before a round of so many stages is over."""
    work = m.thought - m.work_before - m.other_work + (m.work + m.stage_work * stages)
    share = m.share if m.thought <= m.share else 4.0 * m.thought  # the caller has more to give
    return truncate(work / (share - m.other_work) - 0.5 / OVERTIME)


@inlined
def store_stage(m: Rounds, x: Array, u: Array, z: Array) -> None:
    for a in range(m.nx):
        z[a] = x[a]
    for c in range(m.nu):
        z[m.nx + c] = u[c]


@kernel
def track_stage(m: Rounds, z: Array, x: Array) -> Array:
    """The input that holds the state x to the trajectory through the point z."""
    for c in range(m.nu):
        m.staged_u[c] = z[m.nx + c]
    feedback(m, m.tracker, z, m.staged_u, x, m.staged_u)
    for c in range(m.nu if m.pins else 0):
        m.staged_u[c] = m.input_center[c] if m.pinned[c] else m.staged_u[c]
    return m.staged_u


@inlined
def stalls(m: Rounds, lead: int) -> bool:
    """Tell whether thought is so short that the sets would do better than to wait for a round."""
    can_hurry = m.background > 0 and m.objective != FUEL and not seeks_contact(m)
    return can_hurry and lead > steps_in_hand(m) + _LONGEST_WAIT


@kernel
def begin_round(m: Rounds, lead: int) -> bool:
    """Leave the next `lead` steps to the plan in hand; with none, the vehicle is taken to wait.

    Tell whether that is done.
    """
    outcome = hold(m, lead) if lead else FAILED
    if outcome == PAUSED:
        return False
    now, start = stage_now(m), m.state
    m.first_stage = m.posed = now + lead
    m.tube_shift, m.rows = now - m.background, 0
    spend(m, 3 * m.nx * lead)
    if outcome == PASSED:
        for k in range(lead):
            store_stage(m, m.plan_x[m.plan_at + k], m.plan_u[m.plan_at + k], m.iterate[now + k])
        start = m.plan_x[m.plan_at + lead]
    else:
        output(m, m.state, m.guide_y)
        for k in range(lead):
            rest_point(m, m.guide_y, m.target, m.iterate[now + k])
    if lead and m.uncertain:  # the errors so far are not known until the round is over
        m.tube_shift -= m.plan_at
    for a in range(m.nx):
        m.stage_moved[a] = start[a]
    output(m, start, m.path[m.first_stage])
    return True


@kernel
def pose_stage(m: Rounds) -> None:
    """Fly the iterate one stage on from `stage_moved`, so that it obeys the model, and add rows."""
    k = m.posed
    z, age = m.iterate[k], min(k - m.tube_shift, len(m.plan_x) - 2)
    u = track_stage(m, z, m.stage_moved)
    store_stage(m, m.stage_moved, u, z)
    move(m, z, u, m.stage_moved)
    m.row_start[k] = m.rows
    if k > m.first_stage:
        limit_state(m, z, age - 1)
        if m.speed_limits:
            limit_speed(m, k, age - 1)
        if m.passive and m.with_drifts:
            limit_drifts(m, z, age - 1)
    if k < m.last_stage:
        limit_input(m, z, age)
        limit_arc(
            m, k, age, m.delay + max(k - stage_now(m), 0), m.stage_moved, m.with_obstacles > 0
        )
    add_costs(m, k)
    m.row_start[k + 1], m.posed = m.rows, k + 1
    spend(m, 15 * m.nx)


@kernel
def move_path(m: Rounds, farthest: float) -> float:
    """Move the path towards the iterate, by at most `farthest`.

    Return how far apart they were, but for the end, which the next plan may replace.
    """
    square, early = 0.0, 0.0
    spend(m, m.last_stage * m.nx * m.ny)
    for k in range(m.first_stage, m.last_stage + 1):
        output(m, m.iterate[k], m.guide_y)
        square = max(square, square_between(m.guide_y, m.path[k]))
        early = square if at_goal(m, m.target) or 3 * k < 2 * m.last_stage else early
    share = min(farthest / sqrt(square), 1.0) if square > 0.0 else 1.0
    for k in range(m.first_stage, m.last_stage + 1):
        output(m, m.iterate[k], m.guide_y)
        for a in range(m.ny):
            m.path[k, a] += share * (m.guide_y[a] - m.path[k, a])
    return sqrt(early)


@kernel
def copy_stages(source: Matrix, first: int, last: int, target: Matrix) -> None:
    """Copy the stages from `first` on to the start of the target."""
    for k in range(first, last + 1):
        copy(source[k], target[k - first])


@kernel
def begin_offer(m: Rounds, tube: int) -> None:
    """Track the iterate, and if it is open ended, go on by the LQR."""
    head_for(m, m.target, m.gains[0], AT_GOAL if at_goal(m, m.target) else AT_NODE)
    track_first(m, stage_now(m), m.last_stage - stage_now(m))
    m.least_steps, m.ended = max(m.reached - stage_now(m), 1), 0
    m.most_steps = m.most_steps if m.open_ended else m.reference_steps
    begin(m, PROOF, tube)


@kernel
def offer_plan(m: Rounds) -> int:
    """Have the core prove the iterate, until it has arrived or else as far as a set holds it."""
    outcome = extend(m, m.iterate, m.iterate, m.nx)
    if outcome == PASSED:
        m.ended, m.ended_in, m.least_steps = m.trial_steps, m.end_node, m.trial_steps + 1
        if not _has_arrived(m):
            return PAUSED
    if outcome == PAUSED:
        return PAUSED
    if m.ended:
        shorten_trial(m, m.ended)
        return PASSED if try_propose(m, m.ended_in) else FAILED
    if m.trial_tube == m.last_tube:
        return FAILED
    begin_offer(m, EXACT)
    return PAUSED


@inlined
def _has_arrived(m: Rounds) -> bool:
    """At the goal, find an arrival node near enough to the trial's end for ARRIVED."""
    for i in range(m.placed - 1, m.arrival - 1 if m.ending == AT_GOAL else m.placed, -1):
        near = distance(m, i, m.trial_x[m.trial_steps]) <= arrival_radius(m, i)
        near |= m.uncertain > 0 and m.open_ended > 0 and m.next[i] == i  # it holds the goal best
        if m.next[i] >= 0 and near and ends_in(m, i):
            m.ended_in = i
            return True
    return m.ending != AT_GOAL
