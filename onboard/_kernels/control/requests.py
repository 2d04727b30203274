"""A caller's requests. Each returns DONE, or the reason why it was refused and changed nothing.

Changes to obstacles take effect at `commit`, so that any number of them share one replanning.
"""

import math

from onboard._arrays import Array
from onboard._kernels.control.replanning import change_goal, replan
from onboard._kernels.control.staging import (
    BAD_FACES,
    DONE,
    NO_INTERIOR,
    NO_SUCH_SLOT,
    NOT_FINITE,
    NOT_FREE,
    Staging,
    is_finite,
    stage_ball,
    stage_box,
    stage_polytope,
)
from onboard._kernels.core.delays import set_waiting
from onboard._kernels.core.inputs import narrow_inputs, narrowed, retrim
from onboard._kernels.core.world import change_obstacle
from onboard._kernels.geometry.planes import EMPTY
from onboard._kernels.geometry.vectors import square_between
from onboard._kernels.search.allocation import find_center, find_trim
from onboard._kernels.search.goal import can_rest_near, reprice
from onboard._kernels.support.arena import Matrix
from onboard._kernels.support.pieces import kernel


class Requests(Staging):
    slots: int  # that a caller may use; a map's boxes follow them


@kernel
def set_still(m: Requests, slot: int) -> int:
    """Put the staged shape in a slot."""
    if not 0 <= slot < m.slots:
        return NO_SUCH_SLOT
    if m.staged_faces > m.obstacle_start[slot + 1] - m.obstacle_start[slot]:
        return BAD_FACES
    m.freed |= m.obstacle_faces[slot] != EMPTY
    change_obstacle(m, slot, m.staged_faces, m.staged)
    m.busy = 1
    return DONE


@kernel
def set_ball(m: Requests, slot: int, center: Array, radius: float) -> int:
    refusal = stage_ball(m, center, radius)
    return refusal if refusal else set_still(m, slot)


@kernel
def set_box(m: Requests, slot: int, low: Array, high: Array) -> int:
    refusal = stage_box(m, low, high)
    return refusal if refusal else set_still(m, slot)


@kernel
def set_polytope(m: Requests, slot: int, H: Array, K: Array) -> int:
    refusal = stage_polytope(m, H, K, False)
    return refusal if refusal else set_still(m, slot)


@kernel
def remove_obstacle(m: Requests, slot: int) -> int:
    if not 0 <= slot < m.slots or m.obstacle_faces[slot] == EMPTY:
        return NO_SUCH_SLOT
    m.freed = m.busy = 1
    change_obstacle(m, slot, EMPTY, m.staged)
    return DONE


@kernel
def commit(m: Requests) -> None:
    if m.walls_changed:
        replan(m)


@kernel
def set_goal(m: Requests, y: Array) -> int:
    if not is_finite(y):
        return NOT_FINITE
    if square_between(y, m.goal) == 0.0:
        return DONE
    if not can_rest_near(m, y):
        return NOT_FREE
    change_goal(m, y)
    return DONE


@kernel
def limit_inputs(m: Requests, low: Array, high: Array) -> int:
    """Narrow the bank's input limits to a box. Infinite sides restore them."""
    for a in range(m.nu):
        if math.isnan(low[a]) or math.isnan(high[a]):
            return NOT_FINITE
    same = True
    for f in range(len(m.input_K)):
        same &= narrowed(m, f, low, high) == m.input_K[f]
    for a in range(m.nu):
        same &= low[a] <= m.input_center[a] <= high[a]
    if same:
        return DONE
    find_center(m, low, high)
    if not narrow_inputs(m, low, high, m.new_center):
        return NO_INTERIOR
    m.freed = 1
    if m.redundant:
        find_trim(m)
        retrim(m, m.optimum)
        reprice(m)
    replan(m)
    return DONE


@kernel
def state_waiting(m: Requests, inputs: Matrix) -> int:
    """After `restart`: the inputs that have not acted yet, the oldest first."""
    for k in range(m.delay):
        if not is_finite(inputs[k]):
            return NOT_FINITE
    for k in range(m.delay):
        set_waiting(m, k, inputs[k])
    m.primed = 1
    return DONE
