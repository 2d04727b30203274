"""New and corrected predictions of moving obstacles, which are numbered apart from the still ones.

Each gives the staged shape a motion. The shape is where it is at the next step, time 0. At time t
it may be anywhere within margin + spread t of the prediction, and after `until` it is gone.
"""

import math

from onboard._arrays import Array
from onboard._kernels.core.certificate import cap_clear
from onboard._kernels.core.model import mark_as_new
from onboard._kernels.core.staging import (
    BAD_FACES,
    BAD_MOTION,
    DONE,
    LARGEST,
    NO_SUCH_SLOT,
    NOT_FINITE,
    is_finite,
)
from onboard._kernels.core.world import World, change_obstacle
from onboard._kernels.geometry.bounds import frame_size
from onboard._kernels.geometry.drafting import (
    copy_draft,
    draft,
    draft_coasting,
    draft_doubt,
    draft_straight,
    draft_track,
    forget_mover,
    reserve_round_draft,
)
from onboard._kernels.geometry.inclusion import Inclusion, room_left
from onboard._kernels.geometry.motions import PARKED, slot_of
from onboard._kernels.geometry.planes import EMPTY, write_obstacle
from onboard._kernels.support.arena import Matrix
from onboard._kernels.support.pieces import kernel

_RESERVE = 1e-8  # of the map's coordinates


class Predictions(World, Inclusion):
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
def _check(m: Predictions, j: int, margin: float, spread: float, until: float) -> int:
    if not (m.may_move and 0 <= j < draft(m)):
        return NO_SUCH_SLOT
    if m.staged_faces > m.obstacle_start[slot_of(m, j) + 1] - m.obstacle_start[slot_of(m, j)]:
        return BAD_FACES
    if not (abs(margin) <= LARGEST and abs(spread) <= LARGEST) or math.isnan(until):
        return NOT_FINITE
    return DONE if margin >= 0.0 and spread >= 0.0 and until > 0.0 else BAD_MOTION


@kernel
def _activate(m: Predictions, j: int, margin: float, spread: float, until: float) -> None:
    """Make the draft, with the staged shape, mover j.

    If it stays inside the prediction that it replaces, all that was proved still holds. Proofs
    keep clear of a reserve round each prediction, and a correction that reaches into it leaves only
    the rest to the next. So round-off is forgiven, but cannot add up.
    """
    draft_doubt(m, margin, spread, until)
    write_obstacle(m, slot_of(m, draft(m)), m.staged_faces, m.staged)
    left, full = room_left(m, j), min(_RESERVE * frame_size(m), m.edge)
    reserve_round_draft(m, min(left, full) if left >= 0.0 else full)
    if m.motion_kind[j] == PARKED:  # the tail was sized for it, and is about to grow
        cap_clear(m)
    drop_mover(m, j)
    copy_draft(m, j, m.staged_faces, m.staged)
    if not left >= 0.0:
        mark_as_new(m, slot_of(m, j))


@kernel
def drop_mover(m: Predictions, j: int) -> int:
    """It is no fault if it has gone already."""
    if not (m.may_move and 0 <= j < draft(m)):
        return NO_SUCH_SLOT
    if m.motion_kind[j] == PARKED:
        change_obstacle(m, slot_of(m, j), EMPTY, m.staged)
    forget_mover(m, j)
    return DONE
