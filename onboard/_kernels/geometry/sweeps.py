"""How near a moving obstacle comes to a point, less its doubt, from some step on for all time.

Each function returns a lower bound, and may stop refining it once it is `enough`.
"""

import math
from typing import Annotated

from onboard._arrays import Array
from onboard._kernels.geometry.drafting import Drafting
from onboard._kernels.geometry.motions import (
    COASTING,
    DOUBLINGS,
    coast,
    coast_bend,
    coast_offset,
    doubt_at,
    seconds,
    slot_of,
    track_offset,
    track_velocity,
)
from onboard._kernels.geometry.planes import ULPS, nearest_plane
from onboard._kernels.geometry.vectors import copy, dot, dot_size
from onboard._kernels.geometry.work import spend
from onboard._kernels.support.numbers import sqrt
from onboard._kernels.support.pieces import inlined, kernel

_CUTS = 48
_CLOSE = 1e-4  # of the gap
_LEGS = 2_000  # of a coast
_BENT = 0.05  # of the gap: a leg that bends more is halved
_PERIODS = 2  # that are followed leg by leg. In the next, each leg stands for all its repeats.


class Sweeps(Drafting):
    passing_y: Annotated[Array, "ny"]  # scratch
    passing_normal: Annotated[Array, "ny"]
    leg_start: Annotated[Array, "ny"]
    leg_rate: Annotated[Array, "ny"]
    leg_state: Annotated[Array, "sides coast"]


@kernel
def closest_pass(
    m: Sweeps, o: int, start: Array, rate: Array, spread: float, duration: float, enough: float
) -> float:
    """The least of distance(start + rate t, shape o) - spread t, for t from 0 to the duration.

    That is convex in t, so the plane at each point bounds it by a line. This is Kelley's method.
    """
    t, fall, rise, before, after, least = 0.0, 0.0, -1.0, 0.0, 0.0, -math.inf
    for cut in range(_CUTS):
        spend(m, 12 * m.ny)
        for a in range(m.ny):
            m.passing_y[a] = start[a] + t * rate[a]
        distance = nearest_plane(m, o, m.passing_y, m.passing_normal)
        gap, slope = distance - spread * t, dot(m.passing_normal, rate) - spread
        size = dot_size(m.passing_normal, start) + t * (dot_size(m.passing_normal, rate) + spread)
        gap -= ULPS * (distance + size)  # a line from far away is rough when it gets here
        if not gap > 0.0:
            return -math.inf
        if (slope >= 0.0 and cut == 0) or (slope <= 0.0 and t == duration):
            return gap
        if slope < 0.0:
            fall, before = slope, gap - slope * t
        else:
            rise, after = slope, gap - slope * t
        if rise < 0.0:  # it has not been seen to turn yet
            least = max(least, before + fall * duration)
            t = min(2.0 * t + 2.0 * distance / (sqrt(dot(rate, rate)) + spread), duration)
        else:
            t = min(max((before - after) / (rise - fall), 0.0), duration)
            least = max(least, (rise * before - fall * after) / (rise - fall))
        if least >= enough or gap - least <= _CLOSE * gap:
            break
    return least


@kernel
def sweep_gap(m: Sweeps, j: int, y: Array, ahead: int, enough: float) -> float:
    """For mover j, from so many steps ahead. At 0 or below it is only known to be no more."""
    t, least = seconds(m, j, ahead), math.inf
    spend(m, 20)
    if t > m.until[j]:
        return least
    if m.motion_kind[j] == COASTING:
        return _coasting_gap(m, j, y, ahead, enough)
    for k in range(track_offset(m, j, t, m.leg_start), m.knots[j]):
        end = min(m.knot_time[j, k + 1] if k + 1 < m.knots[j] else math.inf, m.until[j])
        for a in range(m.ny):
            m.leg_start[a], m.leg_rate[a] = y[a] - m.leg_start[a], -track_velocity(m, j, k, a)
        least = min(least, _leg_gap(m, j, t, end - t, 0.0, min(enough, least)))
        if end == m.until[j] or not least > 0.0:
            break
        t = end
        copy(m.knot_offset[j, k + 1], m.leg_start)
    return least


@inlined
def _leg_gap(m: Sweeps, j: int, t: float, duration: float, bend: float, enough: float) -> float:
    margin, o = doubt_at(m, j, t) + bend, slot_of(m, j)
    gap = closest_pass(m, o, m.leg_start, m.leg_rate, m.spread[j], duration, enough + margin)
    return gap - margin if margin < math.inf else -math.inf


@kernel
def _coasting_gap(m: Sweeps, j: int, y: Array, ahead: int, enough: float) -> float:
    """Follow it by legs of 2^power steps, which are long where it is far away."""
    state, end = m.leg_state[0], m.leg_state[1]
    copy(m.coast_state[j], state)
    coast(m, state, ahead)
    gone, repeated, power, least = 0.0, 0.0, 3, math.inf
    for _ in range(_LEGS):
        t, steps = seconds(m, j, ahead + gone), 1 << power
        repeats = m.coast_period > 0.0 and gone >= _PERIODS * m.coast_period
        if t > m.until[j] or repeated > m.coast_period:
            return least
        copy(state, end)
        coast(m, end, steps)
        coast_offset(m, j, state, m.leg_start)
        coast_offset(m, j, end, m.leg_rate)
        bend, duration, square = coast_bend(m, state, power), steps * m.step_time, 0.0
        for a in range(m.ny):
            chord = m.leg_rate[a] - m.leg_start[a]
            m.leg_start[a] = y[a] - m.leg_start[a] - (0.5 * chord if repeats else 0.0)
            m.leg_rate[a] = -dot(m.coast_drift[a], state) if repeats else -chord / duration
            square += chord * chord
        if repeats:  # as a ball that drifts on for good
            bend += 0.5 * sqrt(square) + m.spread[j] * duration
            duration = m.until[j] - t
        wanted = min(enough, least)
        gap = _leg_gap(m, j, t, min(duration, m.until[j] - t), bend, wanted)
        if power > 0 and not (gap >= wanted or bend < _BENT * gap):
            power -= 1
            continue
        least = min(least, gap)
        if not least > 0.0:
            return -math.inf
        copy(end, state)
        gone += steps
        power += power < DOUBLINGS - 2 and 4.0 * bend < max(_BENT * gap, gap - wanted + bend)
        repeated += steps if repeats else 0.0
    return -math.inf
