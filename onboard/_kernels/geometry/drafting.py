"""Writing the draft mover, and copying it to its place."""

from typing import Annotated

from onboard._arrays import Array
from onboard._kernels.geometry.motions import (
    COASTING,
    TRACKED,
    UNUSED,
    Motions,
    count_movers,
    slot_of,
)
from onboard._kernels.geometry.planes import EMPTY, HUGE, ULPS, write_obstacle
from onboard._kernels.geometry.vectors import copy, dot
from onboard._kernels.support.arena import Matrix
from onboard._kernels.support.pieces import inlined, kernel


class Drafting(Motions):
    coast_from: Annotated[Array, "coast coast"]  # [y, dy/dt, 1] to the coasting state
    coast_given: Annotated[Array, "coast"]  # scratch


@inlined
def draft(m: Motions) -> int:
    return len(m.motion_kind) - 1


@inlined
def draft_doubt(m: Drafting, margin: float, spread: float, until: float) -> None:
    """Call it after the motion is drafted. A huge coasting state is rounded at every step."""
    j = draft(m)
    m.margin[j], m.spread[j], m.until[j], m.age[j], m.cursor[j] = margin, spread, until, 0.0, -1
    for a in range(m.ny if m.motion_kind[j] == COASTING else 0):
        if abs(m.knot_offset[j, 0, a]) > HUGE:
            m.margin[j] += ULPS * abs(m.knot_offset[j, 0, a])
            m.spread[j] += ULPS * abs(m.knot_offset[j, 0, a]) / m.step_time


@kernel
def draft_straight(m: Drafting, velocity: Array) -> None:
    j = draft(m)
    m.motion_kind[j], m.knots[j], m.knot_time[j, 0] = TRACKED, 1, 0.0
    for a in range(m.ny):
        m.knot_offset[j, 0, a], m.last_velocity[j, a] = 0.0, velocity[a]


@kernel
def draft_track(m: Drafting, times: Array, offsets: Matrix) -> None:
    """It starts from no offset, unless its first time is 0."""
    j, first = draft(m), 1 if times[0] > 0.0 else 0
    m.motion_kind[j], m.knots[j], m.knot_time[j, 0] = TRACKED, first + len(times), 0.0
    for a in range(m.ny):
        m.knot_offset[j, 0, a] = m.last_velocity[j, a] = 0.0
    for k in range(len(times)):
        m.knot_time[j, first + k] = times[k]
        copy(offsets[k], m.knot_offset[j, first + k])


@kernel
def draft_coasting(m: Drafting, center: Array, velocity: Array) -> None:
    j = draft(m)
    m.motion_kind[j], m.knots[j], m.coast_given[2 * m.ny] = COASTING, 1, 1.0
    for a in range(m.ny):
        m.coast_given[a], m.coast_given[m.ny + a] = center[a], velocity[a]
        m.knot_offset[j, 0, a] = -center[a]
    for b in range(len(m.coast_given)):
        m.coast_state[j, b] = dot(m.coast_from[b], m.coast_given)


@inlined
def reserve_round_draft(m: Motions, reserve: float) -> None:
    m.reserve[draft(m)] = reserve


@kernel
def copy_draft(m: Drafting, j: int, faces: int, planes: Matrix) -> None:
    d = draft(m)
    write_obstacle(m, slot_of(m, j), faces, planes)
    m.motion_kind[j], m.knots[j], m.age[j], m.cursor[j] = m.motion_kind[d], m.knots[d], 0.0, -1
    m.margin[j], m.spread[j], m.until[j] = m.margin[d], m.spread[d], m.until[d]
    m.reserve[j] = m.reserve[d]
    for k in range(m.knots[d]):
        m.knot_time[j, k] = m.knot_time[d, k]
        copy(m.knot_offset[d, k], m.knot_offset[j, k])
    copy(m.last_velocity[d], m.last_velocity[j])
    copy(m.coast_state[d], m.coast_state[j])
    count_movers(m)


@inlined
def forget_mover(m: Drafting, j: int) -> None:
    m.motion_kind[j], m.obstacle_faces[slot_of(m, j)] = UNUSED, EMPTY
    count_movers(m)
