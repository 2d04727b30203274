"""What a caller can ask for, from Python and from C alike. The docstrings go in the C header.

A request returns DONE, or the reason why it was refused and changed nothing. An array's annotation
names its axes: those of the memory, or arguments that give a length.
"""

import math
from typing import Annotated

from onboard._arrays import Array
from onboard._kernels.control.executive import (
    UNDECIDED,
    Executive,
    absorb_changes,
    cruise,
    decide,
    let_through,
    think_once,
)
from onboard._kernels.core.command import change_goal, skip_samples, start_afresh
from onboard._kernels.core.delays import state_waiting
from onboard._kernels.core.estimate import advance, catch_up
from onboard._kernels.core.inputs import narrow_inputs, narrowed, retrim
from onboard._kernels.core.predictions import drop_mover, set_coasting, set_straight, set_track
from onboard._kernels.core.staging import (
    BAD_MOTION,
    DONE,
    NO_INTERIOR,
    NO_SUCH_SLOT,
    NOT_FINITE,
    NOT_FREE,
    is_finite,
    stage_ball,
    stage_box,
    stage_polytope,
)
from onboard._kernels.core.world import empty_slot, place_staged
from onboard._kernels.geometry.motions import UNUSED
from onboard._kernels.geometry.vectors import copy, square_between
from onboard._kernels.geometry.work import ENDLESS, begin_work
from onboard._kernels.search.allocation import find_center, find_trim, has_interior
from onboard._kernels.search.goal import can_rest_near
from onboard._kernels.search.replanning import note_goal
from onboard._kernels.search.thinking import forget_searches, note_gap, note_mover
from onboard._kernels.support.arena import Matrix
from onboard._kernels.support.pieces import inlined, kernel

State = Annotated[Array, "nx"]
Input = Annotated[Array, "nu"]
Output = Annotated[Array, "ny"]
BAD_CALL = 100


class Requests(Executive):
    intervened: int
    guard_wanted: Annotated[Array, "nu"]  # scratch


@kernel
def _begin(m: Requests) -> None:
    """A request speaks of the next step."""
    begin_work(m, 0)
    advance(m)
    m.due = 0


@inlined
def _changed(m: Requests, refusal: int) -> int:
    m.shaped = 0
    if not m.deferred:
        absorb_changes(m)
    return refusal


@inlined
def _shaped(m: Requests, refusal: int) -> int:
    m.shaped = refusal == DONE
    return refusal


@kernel
def _placed(m: Requests, slot: int, refusal: int) -> int:
    return _changed(m, refusal if refusal else place_staged(m, slot))


@inlined
def _stage_solid(m: Requests, H: Matrix, K: Array) -> int:
    refusal = stage_polytope(m, H, K)
    return refusal if refusal else DONE if has_interior(m) else NO_INTERIOR


@kernel
def _moved(m: Requests, refusal: int, known: bool) -> int:
    if refusal == DONE and not known:
        note_mover(m)
    return _changed(m, refusal)


@inlined
def _is_known(m: Requests, mover: int) -> bool:
    return 0 <= mover < len(m.motion_kind) and m.motion_kind[mover] != UNUSED


@kernel
def _take_step(m: Requests, x: Array, u: Array) -> int:
    status = cruise(m, x, u)
    return decide(m, x, u) if status == UNDECIDED else status


def step(m: Requests, x: State, u: Input) -> int:
    """Give the input u to hold for one step, from the measured state x, and return the status.

    A NaN in x means that there is no measurement.
    """
    return _take_step(m, x, u)


def guard(m: Requests, x: State, wanted: Input, u: Input) -> int:
    """Take the place of step when another controller is flying, and return the status.

    u is the wanted input if the next state is then certain to be in a certified set, and
    otherwise a safe input close to it. The two may be the same array.
    """
    copy(wanted, m.guard_wanted)
    _take_step(m, x, u)
    m.intervened = not let_through(m, m.guard_wanted, u)
    return m.status


def think(m: Requests) -> int:
    """In the background, do one bounded slice of the searches. Return 1 if more is left to do.

    Call it between steps, for as long as there is time. Without background it returns 0.
    """
    begin_work(m, m.slice_work)
    return think_once(m) if m.background else 0


def reset(m: Requests) -> int:
    """Forget the flight so far, as before a new start. Obstacles, goal and limits stay."""
    _begin(m)
    absorb_changes(m)
    start_afresh(m)
    forget_searches(m)
    m.intervened = 0
    return DONE


def set_waiting(m: Requests, inputs: Annotated[Array, "count nu"], count: int) -> int:
    """After init or reset, under a delay: the inputs that have yet to act, the oldest first.

    count must be the delay. Without this call they are taken to hold the start.
    """
    begin_work(m, 0)
    if count != m.delay:
        return BAD_CALL
    for k in range(m.delay):
        if not is_finite(inputs[k]):
            return NOT_FINITE
    for k in range(m.delay):
        state_waiting(m, k, inputs[k])
    return DONE


def skip(m: Requests, steps: int) -> int:
    """Say that so many samples went by with no step, as in an overrun."""
    begin_work(m, 0)
    if steps <= 0:
        return BAD_CALL if steps else DONE
    _begin(m)
    skip_samples(m, min(steps, ENDLESS))
    note_gap(m, steps)
    absorb_changes(m)
    return DONE


def set_ball(m: Requests, slot: int, center: Output, radius: float) -> int:
    """Put an obstacle in a slot, in place of what is there, and replan."""
    _begin(m)
    return _placed(m, slot, stage_ball(m, center, radius))


def set_box(m: Requests, slot: int, low: Output, high: Output) -> int:
    """The same for a box. A side may be infinite, as is one past 1e30."""
    _begin(m)
    return _placed(m, slot, stage_box(m, low, high))


def set_polytope(
    m: Requests,
    slot: int,
    H: Annotated[Array, "count ny"],
    K: Annotated[Array, "count"],
    count: int,
) -> int:
    """The same for the points with H y <= K, which has count faces."""
    _begin(m)
    return _placed(m, slot, _stage_solid(m, H, K))


def remove_obstacle(m: Requests, slot: int) -> int:
    """Empty a slot, and replan. Sets grow back."""
    _begin(m)
    return _changed(m, empty_slot(m, slot))


def shape_ball(m: Requests, center: Output, radius: float) -> int:
    """Give the shape of a moving obstacle, where it is at the next step.

    One of the three move functions must come next. Call both again at any time to correct it.
    """
    _begin(m)
    return _shaped(m, stage_ball(m, center, radius))


def shape_box(m: Requests, low: Output, high: Output) -> int:
    """The same for a box."""
    _begin(m)
    return _shaped(m, stage_box(m, low, high))


def shape_polytope(
    m: Requests, H: Annotated[Array, "count ny"], K: Annotated[Array, "count"], count: int
) -> int:
    """The same for a polytope."""
    _begin(m)
    return _shaped(m, _stage_solid(m, H, K))


def move_straight(
    m: Requests, mover: int, velocity: Output, margin: float, spread: float, until: float
) -> int:
    """Make that shape this mover, going straight on.

    After t seconds it may be anywhere within margin + spread t of the prediction. After until
    seconds, which may be infinite, it is gone.
    """
    if not (m.may_move and m.shaped):
        return BAD_CALL if m.may_move else NO_SUCH_SLOT
    known = _is_known(m, mover)
    return _moved(m, set_straight(m, mover, velocity, margin, spread, until), known)


def move_coasting(
    m: Requests,
    mover: int,
    center: Output,
    velocity: Output,
    margin: float,
    spread: float,
    until: float,
) -> int:
    """The same, but its center follows the vehicle's own model with no input."""
    if not (m.may_move and m.shaped):
        return BAD_CALL if m.may_move else NO_SUCH_SLOT
    if not m.coasts_straight and len(m.coast_given) == 0:
        return _changed(m, BAD_MOTION)
    known = _is_known(m, mover)
    return _moved(m, set_coasting(m, mover, center, velocity, margin, spread, until), known)


def move_on_track(
    m: Requests,
    mover: int,
    times: Annotated[Array, "count"],
    offsets: Annotated[Array, "count ny"],
    count: int,
    margin: float,
    spread: float,
    until: float,
) -> int:
    """The same, but it goes straight from each offset to the next, and stays at the last."""
    if not (m.may_move and m.shaped):
        return BAD_CALL if m.may_move else NO_SUCH_SLOT
    known = _is_known(m, mover)
    return _moved(m, set_track(m, mover, times, offsets, margin, spread, until), known)


def remove_mover(m: Requests, mover: int) -> int:
    """It is no fault if it has gone already."""
    _begin(m)
    return _moved(m, drop_mover(m, mover), False)


def defer(m: Requests) -> int:
    """Let the changes of obstacles that follow share one replanning.

    It is made by replan, or else first thing in the next step or other request.
    """
    m.deferred, m.due = 1, 0
    return DONE


def replan(m: Requests) -> int:
    """Make the replanning that defer has put off."""
    absorb_changes(m)
    return DONE


def set_goal(m: Requests, y: Output) -> int:
    """Head for another output, and replan. While no route leads there, the status is HOLDING.

    The goal in force may be sent again at any time, and changes nothing.
    """
    if not is_finite(y):
        return NOT_FINITE
    begin_work(m, 0)
    same = square_between(y, m.goal) == 0.0
    if not (same or can_rest_near(m, y)):
        return NOT_FREE
    if not same:
        catch_up(m)
        note_goal(m, change_goal(m, y))
    if m.deferred or m.shaped or not same:
        absorb_changes(m)
    return DONE


def limit_inputs(m: Requests, low: Input, high: Input) -> int:
    """Hold inputs to a box as well as to the bank's limits, and replan. Infinite sides lift it."""
    same = True
    for a in range(m.nu):
        if math.isnan(low[a]) or math.isnan(high[a]):
            return NOT_FINITE
        same &= low[a] <= m.input_center[a] <= high[a]
    for f in range(len(m.input_K)):
        same &= narrowed(m, f, low, high) == m.input_K[f]
    begin_work(m, 0)
    if not same:
        find_center(m, low, high)
        if not narrow_inputs(m, low, high, m.new_center):
            return NO_INTERIOR
    if m.redundant and not same:
        find_trim(m)
        retrim(m, m.optimum)
    if m.deferred or m.shaped or not same:
        absorb_changes(m)
    return DONE


ALL = (
    step,
    guard,
    think,
    reset,
    set_waiting,
    skip,
    set_ball,
    set_box,
    set_polytope,
    remove_obstacle,
    shape_ball,
    shape_box,
    shape_polytope,
    move_straight,
    move_coasting,
    move_on_track,
    remove_mover,
    defer,
    replan,
    set_goal,
    limit_inputs,
)
