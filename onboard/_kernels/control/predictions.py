"""Requests about moving obstacles, which are numbered apart from the still ones.

Each gives the staged shape a motion. The shape is where it is at the next step, time 0. At time t
it may be anywhere within margin + spread t of the prediction, and after `until` it is gone.
`commit` must follow, and costs nothing unless the mover had stopped for good.
"""

import math

from onboard._arrays import Array
from onboard._kernels.control.requests import Requests
from onboard._kernels.control.staging import (
    BAD_FACES,
    BAD_MOTION,
    DONE,
    LARGEST,
    NO_SUCH_SLOT,
    NOT_FINITE,
    is_finite,
    to_next_sample,
)
from onboard._kernels.core.corrections import activate_draft, drop_mover
from onboard._kernels.geometry.drafting import (
    draft,
    draft_coasting,
    draft_doubt,
    draft_straight,
    draft_track,
)
from onboard._kernels.geometry.motions import UNUSED, slot_of
from onboard._kernels.search.planning.schedule import reconsider, search_if_open
from onboard._kernels.support.arena import Matrix
from onboard._kernels.support.pieces import inlined, kernel


class Predictions(Requests):
    coasts_straight: int  # 1 if the model's drift is a straight line


@kernel
def set_straight(
    m: Predictions, j: int, velocity: Array, margin: float, spread: float, until: float
) -> int:
    refusal = _check(m, j, margin, spread, until) if is_finite(velocity) else NOT_FINITE
    if refusal == DONE:
        draft_straight(m, velocity)
        _activate(m, j, margin, spread, until)
    return refusal


@kernel
def set_coasting(
    m: Predictions,
    j: int,
    center: Array,
    velocity: Array,
    margin: float,
    spread: float,
    until: float,
) -> int:
    """It follows the vehicle's own model with no input, from this centre and velocity."""
    if m.coasts_straight:
        return set_straight(m, j, velocity, margin, spread, until)
    refusal = _check(m, j, margin, spread, until)
    if not (is_finite(center) and is_finite(velocity)):
        return NOT_FINITE
    if refusal == DONE and (
        len(m.coast_given) == 0 or (until == math.inf and m.coast_period == 0.0)
    ):
        return BAD_MOTION
    if refusal == DONE:
        draft_coasting(m, center, velocity)
        _activate(m, j, margin, spread, until)
    return refusal


@kernel
def set_track(
    m: Predictions,
    j: int,
    times: Array,
    offsets: Matrix,
    margin: float,
    spread: float,
    until: float,
) -> int:
    """It goes straight from each offset to the next, and stays at the last."""
    refusal = _check(m, j, margin, spread, until)
    if refusal:
        return refusal
    if not 0 < len(times) < m.knot_time.shape[1]:
        return BAD_MOTION
    for k in range(len(times)):
        if not (abs(times[k]) <= LARGEST and is_finite(offsets[k])):
            return NOT_FINITE
        if times[k] < 0.0 or (k > 0 and times[k] <= times[k - 1]):
            return BAD_MOTION
    draft_track(m, times, offsets)
    _activate(m, j, margin, spread, until)
    return DONE


@kernel
def remove_mover(m: Predictions, j: int) -> int:
    """It is no fault if it has gone already."""
    if not (m.may_move and 0 <= j < draft(m)):
        return NO_SUCH_SLOT
    to_next_sample(m)
    drop_mover(m, j)
    m.busy = 1
    if m.planning:
        search_if_open(m, m.clock)
    return DONE


@kernel
def _check(m: Predictions, j: int, margin: float, spread: float, until: float) -> int:
    if not (m.may_move and 0 <= j < draft(m)):
        return NO_SUCH_SLOT
    if m.staged_faces > m.obstacle_start[slot_of(m, j) + 1] - m.obstacle_start[slot_of(m, j)]:
        return BAD_FACES
    if not (abs(margin) <= LARGEST and abs(spread) <= LARGEST) or math.isnan(until):
        return NOT_FINITE
    return DONE if margin >= 0.0 and spread >= 0.0 and until > 0.0 else BAD_MOTION


@inlined
def _activate(m: Predictions, j: int, margin: float, spread: float, until: float) -> None:
    """A correction that the plan survives starts no new search."""
    known, planned = m.motion_kind[j] != UNUSED, m.plan_steps > 0
    draft_doubt(m, margin, spread, until)
    activate_draft(m, j, m.staged_faces, m.staged)
    m.busy = 1
    if m.planning and planned and m.plan_steps == 0:
        reconsider(m, m.clock)
    elif m.planning and not known:
        search_if_open(m, m.clock)
