"""Whether the draft prediction stays, at all times, inside the one that it corrects.

The old prediction counts with its reserve, and the answer is the room that is left: negative if the
draft may leave it. Round-off is always taken from that room, and never added to it.
"""

import math
from typing import Annotated

from onboard._arrays import Array
from onboard._kernels.geometry.bounds import frame_size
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
from onboard._kernels.geometry.planes import BALL, SHARPEST, ULPS
from onboard._kernels.geometry.sweeps import Sweeps
from onboard._kernels.geometry.vectors import copy, dot, dot_size, square_between
from onboard._kernels.geometry.work import spend
from onboard._kernels.support.numbers import sqrt, squared
from onboard._kernels.support.pieces import inlined, kernel

_SAME = 1e-12  # of a number: one that is restated this closely keeps its old value
_SWEEPS = 200
_LEGS = 2_000


class Inclusion(Sweeps):
    displacement: Annotated[Array, "ny"]  # scratch: of the new shape from the old
    old_offset: Annotated[Array, "ny"]
    new_offset: Annotated[Array, "ny"]


@kernel
def room_left(m: Inclusion, j: int) -> float:
    """There is none if they differ in their faces' normals or in their kind of motion."""
    d, now = draft(m), seconds(m, j, 0.0)
    coasts = m.motion_kind[j] == COASTING
    if m.motion_kind[j] == UNUSED or coasts != (m.motion_kind[d] == COASTING):
        return -math.inf
    _keep_what_is_restated(m, j)
    if m.until[d] > m.until[j] - now:
        return -math.inf
    _offset_now(m, j, m.old_offset)
    _offset_now(m, d, m.new_offset)
    doubt, growth = doubt_at(m, j, now), _growth(m, slot_of(m, j), slot_of(m, d))
    room = doubt - m.margin[d] - growth - ULPS * (doubt + abs(growth))
    opening = m.spread[j] - m.spread[d]  # of that room, a second
    if not room >= 0.0:
        return -math.inf
    return _left_by_coasts(m, j, room, opening) if coasts else _left_by_tracks(m, j, room, opening)


@inlined
def _keep_what_is_restated(m: Inclusion, j: int) -> None:
    """Where its end or its coasting state differs by round-off, the draft takes the old one.

    The next correction is then compared with that same number, so the differences do not add up.
    """
    d, remaining = draft(m), m.until[j] - seconds(m, j, 0.0)
    if m.until[d] <= remaining + _SAME * m.until[j]:
        m.until[d] = min(m.until[d], remaining)
    for b in range(len(m.flowed) if m.motion_kind[j] == COASTING else 0):
        change = m.coast_state[j, b] - m.coast_state[d, b]
        if abs(change) <= _SAME * min(abs(m.coast_state[j, b]), frame_size(m)):
            m.coast_state[d, b] = m.coast_state[j, b]
            for a in range(m.ny):  # the shape stays where it was said to be
                m.knot_offset[d, 0, a] -= m.coast_output[a, b] * change


@kernel
def _offset_now(m: Inclusion, j: int, offset: Array) -> None:
    if m.motion_kind[j] == COASTING:
        coast_offset(m, j, m.coast_state[j], offset)
    else:
        track_offset(m, j, seconds(m, j, 0.0), offset)


@inlined
def _growth(m: Inclusion, old: int, new: int) -> float:
    """Find a `displacement` of the old shape, and return by how much it must grow to hold the new.

    If no face of a polytope moves out by more than g, no plane does by more than SHARPEST g.
    """
    faces, first, other = m.obstacle_faces[old], m.obstacle_start[old], m.obstacle_start[new]
    if faces != m.obstacle_faces[new]:
        return math.inf
    if faces == BALL:
        for a in range(m.ny):
            m.displacement[a] = m.obstacle_planes[other, a] - m.obstacle_planes[first, a]
        return m.obstacle_planes[other, m.ny] - m.obstacle_planes[first, m.ny]
    for f in range(faces):
        for a in range(m.ny):
            if m.obstacle_planes[first + f, a] != m.obstacle_planes[other + f, a]:
                return math.inf
    _fit_displacement(m, first, other, faces)
    overhang = 0.0
    for f in range(faces):
        doubt = ULPS * dot_size(m.displacement, m.obstacle_planes[first + f])
        overhang = max(overhang, _overhang(m, first + f, other + f) + doubt)
    return SHARPEST * overhang


@inlined
def _fit_displacement(m: Inclusion, first: int, other: int, faces: int) -> None:
    """Least squares, an axis at a time, from the predicted displacement."""
    shift = m.displacement
    for a in range(m.ny):
        shift[a] = m.old_offset[a] - m.new_offset[a]
    for _ in range(_SWEEPS):
        change = 0.0
        spend(m, 3 * faces * m.ny * m.ny)
        for a in range(m.ny):
            along, weight = 0.0, 1e-300
            for f in range(faces):
                along += m.obstacle_planes[first + f, a] * _overhang(m, first + f, other + f)
                weight += squared(m.obstacle_planes[first + f, a])
            shift[a], change = shift[a] + along / weight, change + abs(along / weight)
        if change <= 1e-15 * sqrt(dot(shift, shift)):
            break


@inlined
def _overhang(m: Inclusion, old: int, new: int) -> float:
    change = m.obstacle_planes[new, m.ny] - m.obstacle_planes[old, m.ny]
    return change - dot(m.displacement, m.obstacle_planes[old])


@inlined
def _apart(m: Inclusion) -> float:
    """At least the distance between the two predictions; infinite if it has overflowed."""
    square, size = 0.0, 0.0
    for a in range(m.ny):
        square += squared(m.displacement[a] + (m.new_offset[a] - m.old_offset[a]))
        size += abs(m.displacement[a]) + abs(m.new_offset[a]) + abs(m.old_offset[a])
    return sqrt(square) + ULPS * size if square < math.inf else math.inf


@kernel
def _apart_at(m: Inclusion, j: int, t: float) -> float:
    track_offset(m, j, seconds(m, j, 0.0) + t, m.old_offset)
    track_offset(m, draft(m), t, m.new_offset)
    return _apart(m)


@inlined
def _left_by_tracks(m: Inclusion, j: int, room: float, opening: float) -> float:
    """Between knots their distance is convex, and after the last it grows at a bounded rate."""
    d, now, left = draft(m), seconds(m, j, 0.0), math.inf
    for k in range(m.knots[j] + m.knots[d]):
        t = m.knot_time[j, k] - now if k < m.knots[j] else m.knot_time[d, k - m.knots[j]]
        t = min(max(t, 0.0), m.until[d])
        left = min(left, room + opening * t - _apart_at(m, j, t))
    if sqrt(square_between(m.last_velocity[j], m.last_velocity[d])) <= opening:
        return left
    if m.until[d] == math.inf:
        return -math.inf
    return min(left, room + opening * m.until[d] - _apart_at(m, j, m.until[d]))


@kernel
def _left_by_coasts(m: Inclusion, j: int, room: float, opening: float) -> float:
    """The difference of two coasts is one too. Follow it by legs; if it repeats, for a period."""
    d, state, end = draft(m), m.leg_state[0], m.leg_state[1]
    drift, left = 0.0, math.inf
    for b in range(len(state)):
        state[b] = m.coast_state[d, b] - m.coast_state[j, b]
    for a in range(m.ny):
        m.displacement[a] += m.new_offset[a] - m.old_offset[a] - dot(m.coast_output[a], state)
        m.old_offset[a] = 0.0
        drift += squared(dot(m.coast_drift[a], state))
    repeats = m.coast_period > 0.0 and sqrt(drift) <= opening
    last, t, power = min(m.until[d], m.coast_period * m.step_time if repeats else math.inf), 0.0, 0
    for _ in range(_LEGS):
        copy(state, end)
        coast(m, end, 1 << power)
        duration, spare = (1 << power) * m.step_time, math.inf
        for side in range(2):
            for a in range(m.ny):
                m.new_offset[a] = dot(m.coast_output[a], m.leg_state[side])
            spare = min(spare, room + opening * (t + side * duration) - _apart(m))
        spare -= coast_bend(m, state, power)
        if spare >= 0.0:
            copy(end, state)
            t, power, left = t + duration, min(power + 1, DOUBLINGS - 2), min(left, spare)
            if t >= last:
                return left
        elif power == 0:
            break
        else:
            power -= 1
    return -math.inf
