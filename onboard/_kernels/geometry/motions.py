"""Where each moving obstacle is predicted to be. `ahead` counts steps from the present sample.

A mover's shape lies in an obstacle slot that the index leaves out, and is shifted by an offset.
That follows a track from knot to knot and then a constant velocity, or else coasts: it is the
output of a linear flow, which tables give for every power of two of steps. The last mover is a
draft.
"""

import math
from typing import Annotated

from onboard._arrays import Array
from onboard._kernels.geometry.chords import Chords
from onboard._kernels.geometry.planes import BALL, EMPTY, ULPS
from onboard._kernels.geometry.vectors import copy, dot
from onboard._kernels.geometry.work import ENDLESS, spend
from onboard._kernels.support.arena import Gate, Integers, Matrix
from onboard._kernels.support.numbers import sqrt, squared
from onboard._kernels.support.pieces import door, inlined, kernel

UNUSED, TRACKED, COASTING, PARKED = range(4)  # a parked mover has stopped, and is in the index
DOUBLINGS = 31
_SETTLED = 8  # steps with no correction, before one that has stopped is parked
_FOR_GOOD = 1e9  # s: one that has stopped, and stays so long, is parked too


class Motions(Chords):
    may_move: Gate  # 1 if there is room for movers
    step_time: float  # s
    movers: int  # one more than the last that moves
    motion_kind: Annotated[Integers, "movers"]
    age: Annotated[Array, "movers"]  # steps since its time 0
    until: Annotated[Array, "movers"]  # s after its time 0, as are the knots
    margin: Annotated[Array, "movers"]  # the doubt at time t is margin + spread t
    spread: Annotated[Array, "movers"]
    reserve: Annotated[Array, "movers"]  # more doubt, from which corrections pay for round-off
    knots: Annotated[Integers, "movers"]
    knot_time: Annotated[Array, "movers knots"]
    knot_offset: Annotated[
        Array, "movers knots ny"
    ]  # coasting, the first is minus its first output
    last_velocity: Annotated[Array, "movers ny"]
    # A coasting state ends in a 1, so that the flow may be affine.
    coast_state: Annotated[Array, "movers coast"]
    cursor: Annotated[Integers, "movers"]  # the steps ahead of `cursor_state`, or -1
    cursor_state: Annotated[Array, "movers coast"]
    coast_flow: Annotated[Array, "doublings coast coast"]
    coast_bend: Annotated[Array, "doublings ny coast"]  # times abs(rate): the bend from a chord
    coast_rate: Annotated[Array, "coast coast"]
    coast_output: Annotated[Array, "ny coast"]
    coast_period: float  # steps after which the flow repeats, but for a shift; 0 if it never does
    coast_drift: Annotated[Array, "ny coast"]  # that shift, a second
    flowed: Annotated[Array, "coast"]  # scratch


@inlined
def slot_of(m: Motions, j: int) -> int:
    return m.still_slots + j


@inlined
def moves(m: Motions, j: int) -> bool:
    return m.motion_kind[j] in (TRACKED, COASTING)


@inlined
def seconds(m: Motions, j: int, ahead: float) -> float:
    return (m.age[j] + ahead) * m.step_time


@inlined
def stated_doubt(m: Motions, j: int, t: float) -> float:
    return m.margin[j] + m.spread[j] * t


@inlined
def doubt_at(m: Motions, j: int, t: float) -> float:
    """What a proof must keep clear of: the stated doubt, and the reserve for corrections."""
    return stated_doubt(m, j, t) + m.reserve[j]


@kernel
def track_offset(m: Motions, j: int, t: float, offset: Array) -> int:
    """Fill in the offset at time t, and return the last knot at or before it."""
    k = 0
    while k + 1 < m.knots[j] and m.knot_time[j, k + 1] <= t:
        k += 1
    spend(m, 8 + k)
    for a in range(m.ny):
        offset[a] = m.knot_offset[j, k, a] + (t - m.knot_time[j, k]) * track_velocity(m, j, k, a)
    return k


@inlined
def track_velocity(m: Motions, j: int, k: int, a: int) -> float:
    if k + 1 == m.knots[j]:
        return m.last_velocity[j, a]
    gone = m.knot_offset[j, k + 1, a] - m.knot_offset[j, k, a]
    return gone / (m.knot_time[j, k + 1] - m.knot_time[j, k])


@kernel
def coast(m: Motions, state: Array, steps: int) -> None:
    for power in range(DOUBLINGS):
        if steps >> power == 0:
            break
        if steps >> power & 1:
            spend(m, 5 + len(state) * len(state))
            for a in range(len(state)):
                m.flowed[a] = dot(m.coast_flow[power, a], state)
            copy(m.flowed, state)


@inlined
def coast_offset(m: Motions, j: int, state: Array, offset: Array) -> None:
    for a in range(m.ny):
        offset[a] = dot(m.coast_output[a], state) + m.knot_offset[j, 0, a]


@kernel
def coast_bend(m: Motions, state: Array, power: int) -> float:
    """The most that the output strays from its chord, over 2^power steps from this state."""
    spend(m, 10 + 2 * len(state) * len(state))
    for b in range(len(state)):
        m.flowed[b] = abs(dot(m.coast_rate[b], state))
    square = 0.0
    for a in range(m.ny):
        square += squared(dot(m.coast_bend[power, a], m.flowed))
    return sqrt(square)


@door
@kernel
def chord_of_step(m: Motions, j: int, ahead: int, start: Array, end: Array) -> tuple[float, float]:
    """Fill in the offsets at both ends of a step.

    Return how far it may stray from that chord, and how far round-off may have moved the chord.
    """
    if not 0 <= j < len(m.motion_kind):
        return math.inf, math.inf
    if m.motion_kind[j] == COASTING:
        state, ahead = m.cursor_state[j], min(max(ahead, 0), ENDLESS)
        if not 0 <= m.cursor[j] <= ahead:
            copy(m.coast_state[j], state)
            m.cursor[j] = 0
        coast(m, state, ahead - m.cursor[j])
        coast_offset(m, j, state, start)
        bend = coast_bend(m, state, 0)
        coast(m, state, 1)
        coast_offset(m, j, state, end)
        m.cursor[j] = ahead + 1
        return bend, _round_off(start, end, m.knot_offset[j, 0])
    t, square = seconds(m, j, ahead), 0.0
    first, last = track_offset(m, j, t, start), track_offset(m, j, t + m.step_time, end)
    for k in range(first + 1, last + 1):
        share, off = (m.knot_time[j, k] - t) / m.step_time, 0.0
        for a in range(m.ny):
            off += squared(m.knot_offset[j, k, a] - start[a] - share * (end[a] - start[a]))
        square = max(square, off)
    return sqrt(square), _round_off(start, end, m.knot_offset[j, first])


@inlined
def _round_off(start: Array, end: Array, knot: Array) -> float:
    size = 0.0
    for a in range(len(start)):
        size += abs(start[a]) + abs(end[a]) + abs(knot[a])
    return ULPS * size


@kernel
def advance_movers(m: Motions, steps: int) -> None:
    spend(m, 10 * len(m.motion_kind))
    for j in range(m.movers):
        if moves(m, j):
            m.age[j], m.cursor[j] = m.age[j] + steps, -1
            if seconds(m, j, 0.0) > m.until[j]:
                m.motion_kind[j], m.obstacle_faces[slot_of(m, j)] = UNUSED, EMPTY
            elif m.motion_kind[j] == COASTING:
                coast(m, m.coast_state[j], steps)
    count_movers(m)


@inlined
def count_movers(m: Motions) -> None:
    m.movers = len(m.motion_kind) - 1
    while m.movers > 0 and not moves(m, m.movers - 1):
        m.movers -= 1


@inlined
def has_stopped(m: Motions, j: int) -> bool:
    """Tell whether it stays for good where it is, in a shape that a still obstacle can have."""
    if m.motion_kind[j] != TRACKED or m.until[j] < _FOR_GOOD or m.spread[j] > 0.0:
        return False
    still = dot(m.last_velocity[j], m.last_velocity[j]) == 0.0
    exact = m.margin[j] == 0.0 or m.obstacle_faces[slot_of(m, j)] == BALL
    ended = seconds(m, j, 0.0) >= m.knot_time[j, m.knots[j] - 1]
    return still and exact and ended and m.age[j] >= _SETTLED


@kernel
def park(m: Motions, j: int, planes: Matrix) -> int:
    """Take a mover that has stopped out of its slot. Fill in its planes, and return its faces."""
    o, offset = slot_of(m, j), m.knot_offset[j, m.knots[j] - 1]
    faces = m.obstacle_faces[o]
    for f in range(max(faces, 1)):
        copy(m.obstacle_planes[m.obstacle_start[o] + f], planes[f])
        planes[f, m.ny] += doubt_at(m, j, 0.0) if faces == BALL else dot(offset, planes[f])
    for a in range(m.ny):
        planes[0, a] += offset[a] if faces == BALL else 0.0
        m.knot_offset[j, 0, a] = 0.0
    m.motion_kind[j], m.knots[j], m.obstacle_faces[o] = PARKED, 1, EMPTY
    m.margin[j] = m.reserve[j] = 0.0
    count_movers(m)
    return faces
