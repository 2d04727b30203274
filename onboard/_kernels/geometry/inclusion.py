"""Whether the draft prediction stays, at all times, inside the one that it corrects."""

import math
from typing import Annotated

from onboard._arrays import Array
from onboard._kernels.geometry.drafting import draft
from onboard._kernels.geometry.motions import (
    COASTING,
    DOUBLINGS,
    UNUSED,
    coast,
    coast_bend,
    coast_offset,
    doubt_at,
    seconds,
    slot_of,
    track_offset,
)
from onboard._kernels.geometry.planes import BALL
from onboard._kernels.geometry.sweeps import Sweeps
from onboard._kernels.geometry.vectors import copy, dot, square_between
from onboard._kernels.support.pieces import inlined, kernel

_ROUND_OFF = 1e-12  # of the coordinates
_SWEEPS = 200
_LEGS = 2_000


class Inclusion(Sweeps):
    displacement: Annotated[Array, "ny"]  # scratch: of the new shape from the old
    old_offset: Annotated[Array, "ny"]
    new_offset: Annotated[Array, "ny"]


@kernel
def stays_inside(m: Inclusion, j: int) -> bool:
    """False if it does not, or if they differ in their faces' normals or kind of motion."""
    d, now = draft(m), seconds(m, j, 0.0)
    if m.motion_kind[j] == UNUSED or (m.motion_kind[j] == COASTING) != (
        m.motion_kind[d] == COASTING
    ):
        return False
    if m.until[d] > (m.until[j] - now) + _ROUND_OFF * m.until[j]:
        return False
    room = doubt_at(m, j, now) - m.margin[d] - _growth(m, slot_of(m, j), slot_of(m, d))
    opening = m.spread[j] - m.spread[d]  # of that room, a second
    if m.motion_kind[j] == COASTING:
        return _coasts_inside(m, j, room, opening)
    for k in range(m.knots[j] + m.knots[d]):  # between knots their distance is convex
        t = m.knot_time[j, k] - now if k < m.knots[j] else m.knot_time[d, k - m.knots[j]]
        t = min(max(t, 0.0), m.until[d])
        if not _tracks_inside(m, j, t, room + opening * t):
            return False
    if m.until[d] < math.inf:
        return _tracks_inside(m, j, m.until[d], room + opening * m.until[d])
    old = m.last_velocity[j]
    apart = math.sqrt(square_between(old, m.last_velocity[d]))
    return apart <= opening + _ROUND_OFF * math.sqrt(dot(old, old))


@inlined
def _growth(m: Inclusion, old: int, new: int) -> float:
    """Find a `displacement` of the old shape, and return by how much it must grow to hold the new.

    A ball may shrink. A polytope may not grow at all. What round-off may do is taken off.
    """
    faces, first, other = m.obstacle_faces[old], m.obstacle_start[old], m.obstacle_start[new]
    shift, size, growth = m.displacement, 0.0, 0.0
    if faces != m.obstacle_faces[new]:
        return math.inf
    for a in range(m.ny):
        shift[a] = (
            m.obstacle_planes[other, a] - m.obstacle_planes[first, a] if faces == BALL else 0.0
        )
        size += abs(m.obstacle_planes[other, a]) if faces == BALL else 0.0
    if faces == BALL:
        radius = m.obstacle_planes[first, m.ny]
        return m.obstacle_planes[other, m.ny] - radius - _ROUND_OFF * (size + radius)
    for _ in range(_SWEEPS):  # least squares, an axis at a time
        change = 0.0
        for a in range(m.ny):
            along, weight = 0.0, 1e-300
            for f in range(faces):
                along += m.obstacle_planes[first + f, a] * _overhang(m, first + f, other + f)
                weight += m.obstacle_planes[first + f, a] ** 2
            shift[a], change = shift[a] + along / weight, change + abs(along / weight)
        if change <= 1e-15 * math.sqrt(dot(shift, shift)):
            break
    for f in range(faces):
        size = max(size, abs(m.obstacle_planes[other + f, m.ny]))
        growth = max(growth, _overhang(m, first + f, other + f))
        for a in range(m.ny):
            if m.obstacle_planes[first + f, a] != m.obstacle_planes[other + f, a]:
                return math.inf
    return -_ROUND_OFF * size if growth <= _ROUND_OFF * size else math.inf


@inlined
def _overhang(m: Inclusion, old: int, new: int) -> float:
    moved = m.obstacle_planes[old, m.ny] + dot(m.displacement, m.obstacle_planes[old])
    return m.obstacle_planes[new, m.ny] - moved


@inlined
def _apart(m: Inclusion) -> float:
    """The distance between the two predictions, less what round-off may do to it."""
    square, size = 0.0, 0.0
    for a in range(m.ny):
        square += (m.displacement[a] + m.new_offset[a] - m.old_offset[a]) ** 2
        size += abs(m.old_offset[a])
    return math.sqrt(square) - _ROUND_OFF * size


@kernel
def _tracks_inside(m: Inclusion, j: int, t: float, room: float) -> bool:
    track_offset(m, j, seconds(m, j, 0.0) + t, m.old_offset)
    track_offset(m, draft(m), t, m.new_offset)
    return _apart(m) <= room


@kernel
def _coasts_inside(m: Inclusion, j: int, room: float, opening: float) -> bool:
    """The difference of two coasts is one too. Follow it by legs; if it repeats, for a period."""
    d, state, end = draft(m), m.leg_state[0], m.leg_state[1]
    coast_offset(m, j, m.coast_state[j], m.old_offset)
    coast_offset(m, d, m.coast_state[d], m.new_offset)
    drift, size = 0.0, 0.0
    for b in range(len(state)):
        state[b] = m.coast_state[d, b] - m.coast_state[j, b]
        state[b] = 0.0 if abs(state[b]) <= _ROUND_OFF * abs(m.coast_state[j, b]) else state[b]
    for a in range(m.ny):
        m.displacement[a] += m.new_offset[a] - m.old_offset[a] - dot(m.coast_output[a], state)
        size, m.old_offset[a] = size + abs(m.old_offset[a]), 0.0
        drift += dot(m.coast_drift[a], state) ** 2
    room += _ROUND_OFF * size
    repeats = m.coast_period > 0.0 and math.sqrt(drift) <= opening
    last, t, power = min(m.until[d], m.coast_period * m.step_time if repeats else math.inf), 0.0, 0
    for _ in range(_LEGS):
        copy(state, end)
        coast(m, end, 1 << power)
        duration, spare = (1 << power) * m.step_time, math.inf
        for side in range(2):
            for a in range(m.ny):
                m.new_offset[a] = dot(m.coast_output[a], m.leg_state[side])
            spare = min(spare, room + opening * (t + side * duration) - _apart(m))
        if coast_bend(m, state, power) <= spare:
            copy(end, state)
            t, power = t + duration, min(power + 1, DOUBLINGS - 2)
            if t >= last:
                return True
        elif power == 0:
            return False
        else:
            power -= 1
    return False
