"""Starting a search: how far to plan, in how many stages, and from which first guess."""

import math
from typing import Annotated

from onboard._arrays import Array
from onboard._kernels.core.certificate import steps_in_hand
from onboard._kernels.core.contact import seeks_contact
from onboard._kernels.core.model import output
from onboard._kernels.geometry.vectors import copy, dot
from onboard._kernels.geometry.work import ENDLESS, spend
from onboard._kernels.search.costs import FUEL, QUADRATIC, TIME
from onboard._kernels.search.graph import at_goal
from onboard._kernels.search.planning.guide import (
    LAID,
    begin_guide,
    follow_route,
    guided_share,
    is_docking,
    rest_point,
    start_guide_at,
)
from onboard._kernels.search.planning.pace import seed_stages, time_guide
from onboard._kernels.search.planning.rounds import (
    Rounds,
    copy_stages,
    lead_for,
    stage_now,
    stalls,
    store_stage,
)
from onboard._kernels.support.numbers import sqrt, squared, truncate
from onboard._kernels.support.pieces import inlined, kernel

LEISURE = 3.0  # with no deadline, least fuel may take so many times as long as least time


class Seeds(Rounds):
    deadline: int  # the clock by which a plan must end, or ENDLESS
    window_speed: float  # the length of route that the last guess covered in a step
    guide_tries: int
    seed_clock: int  # at which the guess is to begin
    seed_steps: float  # in which it covers the guide
    best: Annotated[Array, "stages wide"]  # the iterate that became the plan in hand
    best_last: int  # its last stage, or 0 if there is none
    best_target: int
    best_beyond: float
    best_open_ended: int
    best_end_y: Annotated[Array, "ny"]


@inlined
def window(m: Seeds) -> int:
    """The most stages in a program. A plan to contact leaves room for an abort."""
    return len(m.iterate) - 2 if not seeks_contact(m) else 3 * len(m.iterate) // 4


@inlined
def steps_left(m: Seeds) -> int:
    """Errors may cost a few steps, and so may a fresh approach to contact, so keep some in hand."""
    left = m.deadline - m.clock if m.deadline < ENDLESS else ENDLESS
    return left - (1 + max(left, 0) // 50 if m.uncertain or seeks_contact(m) else 0)


@kernel
def _allot_steps(m: Seeds, x: Array) -> tuple[float, float]:
    """Return the steps in which the seed covers the guide, and those that the program has."""
    left, final = float(steps_left(m) - m.seed_start), at_goal(m, m.target)
    docking = is_docking(m)
    end_speed = sqrt(dot(m.contact_velocity, m.contact_velocity)) * m.step_seconds * docking
    steps = time_guide(m, x, m.minimised == QUADRATIC, end_speed)
    allowed = left if final else 0.9 * guided_share(m) * left
    if m.minimised == QUADRATIC and steps > allowed:
        steps = max(time_guide(m, x, False, end_speed), allowed)
    if steps > allowed and m.best_last == 0:
        m.minimised = TIME
    if m.minimised == FUEL:
        steps = LEISURE * steps if m.deadline == ENDLESS else allowed
    timed = final and m.minimised != TIME and left + m.seed_start <= window(m)
    timed &= m.minimised == FUEL or not docking
    m.open_ended = final and m.minimised == QUADRATIC and not (timed or docking)
    return steps, left if timed else max(steps + 2.0 * (not docking), 2.0 * m.nx / m.nu + 4.0)


@kernel
def lay_guide(m: Seeds) -> bool:
    """Follow the route for as long as a program can last. Tell whether that is done."""
    if m.guiding != LAID:
        follow_route(m)
        return False
    _, stages = _allot_steps(m, m.state)
    fits = stages <= 0.95 * window(m) or stages == steps_left(m) <= window(m) or not m.routed
    farthest = m.guide_reach if fits else 0.9 * m.guide_length * window(m) / stages
    m.guide_tries += 1
    if not fits and m.guide_tries < 4:
        begin_guide(m, farthest, 2)
        return False
    if not at_goal(m, m.target) and stages > 0.5 * window(m):
        m.window_speed = min(1.1 * farthest / window(m), 0.9 * m.guide_length / stages)
    return True


@kernel
def restart_stages(m: Seeds) -> None:
    """Make the present step stage 0."""
    if m.best_last and stage_now(m):
        spend(m, m.nx * m.best_last)
        copy_stages(m.best, stage_now(m), m.best_last, m.best)
        m.best_last = max(m.best_last - stage_now(m), 0)
    m.origin, m.seed_start = m.clock, 0


@kernel
def keep_best(m: Seeds) -> None:
    """Keep the plan itself, which errors and saturation may have made dearer than the iterate."""
    copy_stages(m.iterate, 0, m.last_stage, m.best)
    now = stage_now(m)
    spend(m, 2 * m.nx * m.last_stage)
    for k in range(0 if is_docking(m) else min(m.plan_steps, m.last_stage - now)):
        store_stage(m, m.plan_x[k], m.plan_u[k], m.best[now + k])
    m.best_last, m.best_target, m.best_beyond = m.last_stage, m.target, m.beyond
    m.best_open_ended = m.open_ended
    copy(m.end_y, m.best_end_y)


@inlined
def has_time_to_spare(m: Seeds) -> bool:
    """Tell whether least time, in place of the objective, has found a plan that is on time."""
    hurried = m.minimised != m.objective and m.best_last > 0 and at_goal(m, m.best_target)
    on_time = m.best_last - stage_now(m) <= min(steps_left(m), window(m))
    return hurried and on_time and not seeks_contact(m)


@kernel
def seed_from_best(m: Seeds) -> None:
    copy_stages(m.best, 0, m.best_last, m.iterate)
    m.last_stage, m.target, m.beyond = m.best_last, m.best_target, m.best_beyond
    m.open_ended, m.with_drifts = m.best_open_ended, 1
    copy(m.best_end_y, m.end_y)
    if has_time_to_spare(m):
        m.minimised, m.last_stage = m.objective, min(steps_left(m), window(m))
        for k in range(m.best_last, m.last_stage + 1):
            rest_point(m, m.node_y[m.target], m.target, m.iterate[k])
    for k in range(m.last_stage + 1):
        output(m, m.iterate[k], m.path[k])
    spend(m, 3 * m.nx * m.last_stage)


@kernel
def time_seed(m: Seeds) -> None:
    """If the round will take a few steps, the guess is to begin where the vehicle will then be."""
    restart_stages(m)
    m.seed_steps, stages = _allot_steps(m, m.state)
    lead = min(lead_for(m, min(stages, window(m))), window(m) // 8)
    lead = lead if lead > 1 and not stalls(m, lead) else 0
    m.seed_clock, m.last_stage = m.clock + lead, truncate(stages)


@kernel
def stage_seed(m: Seeds) -> None:
    is_late, stages = m.origin != m.clock, float(m.last_stage)
    restart_stages(m)
    m.seed_start = max(min(m.seed_clock - m.clock, steps_in_hand(m)), 0)
    if m.seed_start or is_late:
        x = m.plan_x[m.plan_at + m.seed_start] if m.seed_start else m.state
        start_guide_at(m, x)
        m.seed_steps, stages = _allot_steps(m, x)
    m.last_stage = min(m.seed_start + max(truncate(stages), 2), window(m))


@kernel
def seed_from_guide(m: Seeds) -> None:
    seed_stages(m, min(max(m.seed_steps, 1.0), m.last_stage - m.seed_start))
    stride = max(m.guide_length / m.last_stage, m.acceleration)
    m.unit_length = max(m.guide_length / 16.0, stride)
    m.horizon_reach = 25.0 * stride + 2.0 * (m.radius + m.preferred)
    stopping = truncate(3.0 * stride / m.acceleration)
    m.pursuit = max(min(stopping, m.last_stage // 3), m.last_stage // 10, 4)
    m.with_drifts = 0


@kernel
def put_off(m: Seeds) -> None:
    """If the round is overdue and the deadline allows, start it at the stage nearest the state."""
    now = nearest = stage_now(m)
    least = math.inf
    for k in range(max(m.first_stage, m.last_stage - steps_left(m)), min(now, m.last_stage) + 1):
        spend(m, m.nx * m.nu)
        square = 0.0
        for c in range(m.nu):
            square += squared(dot(m.tracker[c], m.state) - dot(m.tracker[c], m.iterate[k]))
        if square < least:
            nearest, least = k, square
    m.origin += now - nearest
