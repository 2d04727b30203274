"""One round: linearise about the iterate, solve, and offer the result to the core.

A round may take several steps. It then starts from the state that the plan in hand will have
reached by its end, and the stages before that only repeat the plan.
"""

from typing import Annotated

from onboard._arrays import Array
from onboard._kernels.core.model import EXACT, ROOMY, move, output
from onboard._kernels.core.plans import (
    adopt_trial,
    anchor,
    begin_trial,
    end_trial,
    extend_trial,
    shorten_trial,
)
from onboard._kernels.core.sets import at_goal, distance
from onboard._kernels.geometry.vectors import copy, square_between
from onboard._kernels.search.costs import FUEL
from onboard._kernels.search.planning.guide import rest_point
from onboard._kernels.search.planning.limits import limit_input, limit_speed, limit_state
from onboard._kernels.search.planning.objective import Objective, add_costs, arrival_radius
from onboard._kernels.search.planning.walls import limit_arc, limit_drifts
from onboard._kernels.search.tracking import Tracking, extend_towards, feedback, retrace_plan
from onboard._kernels.support.arena import Matrix
from onboard._kernels.support.numbers import sqrt, truncate
from onboard._kernels.support.pieces import inlined, kernel

OVERTIME = 0.25  # of a step's work, to finish a round whose first input is due


class Rounds(Objective, Tracking):
    work_limit: int  # for one step
    other_work: int  # what other searches have taken of this one
    stage_work: float  # of a whole round, as measured
    usual_work: float  # and until then
    search_clock: int  # steps since the start or the last goal
    origin: int  # the clock at stage 0
    tube_shift: int  # a stage, less the step of the tube that it is expected to be proved with
    posed: int  # the next stage to get its rows
    with_obstacles: int
    with_drifts: int  # 0 for a seed, whose velocities are only a guess
    stage_moved: Annotated[Array, "moved"]  # scratch
    waiting_z: Annotated[Array, "nx+nu"]


@inlined
def stage_now(m: Rounds) -> int:
    return m.search_clock - m.origin


@inlined
def lead_for(m: Rounds, stages: float) -> int:
    """The steps that will go by before a round of so many stages is over."""
    work = m.plan_work - m.other_work + m.stage_work * stages
    return truncate(work / (m.work_limit - m.other_work) - 0.5 * OVERTIME)


@inlined
def step_work(m: Rounds) -> int:
    """Of proving one step."""
    return 6 + (len(m.drift_map) >> 1) + m.movers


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


@kernel
def bide(m: Rounds, x: Array, steps: int) -> bool:
    """Have a plan of so many steps, so that the state after them is known. Save fuel by waiting."""
    node = anchor(m)
    if (m.plan_steps - m.plan_at >= steps and m.plan_steps) or node < 0:
        return node >= 0
    output(m, x, m.guide_y)
    rest_point(m, m.guide_y, node, m.waiting_z)
    for attempt in range(0 if m.plan_steps == 0 and m.objective == FUEL else 1, 2):
        passes = retrace_plan(m, x, EXACT)
        while passes and m.trial_steps < steps:
            if attempt == 0:
                passes = extend_trial(m, track_stage(m, m.waiting_z, m.trial_x[m.trial_steps]))
            else:
                passes = extend_towards(m, m.F[m.shape[node]], node)
        m.plan_work += step_work(m) * m.trial_steps
        if passes and end_trial(m, node):
            adopt_trial(m)
            return True
    return False


@kernel
def begin_round(m: Rounds, x: Array, lead: int) -> None:
    """Leave the next `lead` steps to the plan in hand; with none, the vehicle is taken to wait."""
    now = stage_now(m)
    m.first_stage = m.posed = now + lead
    m.tube_shift, m.rows, start = now, 0, x
    if lead and bide(m, x, lead):
        for k in range(lead):
            store_stage(m, m.plan_x[m.plan_at + k], m.plan_u[m.plan_at + k], m.iterate[now + k])
        start = m.plan_x[m.plan_at + lead]
    else:
        output(m, x, m.guide_y)
        for k in range(lead):
            rest_point(m, m.guide_y, m.target, m.iterate[now + k])
    if lead and m.uncertain:  # the errors so far are not known until the round is over
        m.tube_shift -= m.plan_at
    for a in range(m.nx):
        m.stage_moved[a] = start[a]
    output(m, start, m.path[m.first_stage])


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
    m.plan_work += 8 + m.rows - m.row_start[k]


@kernel
def move_path(m: Rounds, farthest: float) -> float:
    """Move the path towards the iterate, by at most `farthest`.

    Return how far apart they were, but for the end, which the next plan may replace.
    """
    square, early = 0.0, 0.0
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
def end_node(m: Rounds, arrived: bool) -> int:
    """A node whose set holds the trial's end, the tightest if at the goal; -1 if there is none."""
    if not at_goal(m, m.target):
        return m.target if end_trial(m, m.target) else -1
    for i in range(m.placed - 1, m.arrival - 1, -1):
        near = not arrived or distance(m, i, m.trial_x[m.trial_steps]) <= arrival_radius(m, i)
        near |= m.uncertain > 0 and m.open_ended > 0 and m.next[i] == i  # it holds the goal best
        if m.next[i] >= 0 and near and end_trial(m, i):
            return i
    return -1


@kernel
def offer(m: Rounds, x: Array, reached: int, tight: bool) -> bool:
    """Have the core prove the iterate from x, up to this stage, and adopt it if it passes.

    Only a `tight` plan may leave no room for an inexact model.
    """
    for tube in range(ROOMY, EXACT + tight):
        begin_trial(m, x, tube)
        k, ended, node = stage_now(m), 0, -1
        for _ in range(len(m.plan_x)):
            if k < m.last_stage:
                passes = extend_trial(m, track_stage(m, m.iterate[k], m.trial_x[m.trial_steps]))
            else:
                passes = m.open_ended > 0 and extend_towards(m, m.pilots[0], m.target)
            k, m.plan_work = k + 1, m.plan_work + step_work(m)
            if not passes:
                break
            if k >= reached and end_node(m, False) >= 0:
                ended, node = m.trial_steps, m.trial_target
                if end_node(m, True) >= 0:
                    node = m.trial_target
                    break
        if ended:
            shorten_trial(m, ended)
            end_trial(m, node)
            adopt_trial(m)
            return True
    return False


@kernel
def copy_stages(source: Matrix, first: int, last: int, target: Matrix) -> None:
    """Copy the stages from `first` on to the start of the target."""
    for k in range(first, last + 1):
        copy(source[k], target[k - first])
