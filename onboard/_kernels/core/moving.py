"""Moving obstacles, for tubes and for sets.

A step of a tube is held to where each obstacle is during that step. A set is a place to rest only
as far as it is clear of all that the obstacles have still to sweep. Both tests go by distance, so a
smaller obstacle does not fail where a larger one passed.
"""

import math
from typing import Annotated

from onboard._arrays import Array
from onboard._kernels.core.model import EVERYTHING
from onboard._kernels.core.sets import Sets
from onboard._kernels.geometry.motions import chord_of_step, doubt_at, moves, seconds, slot_of
from onboard._kernels.geometry.planes import obstacle_gap
from onboard._kernels.geometry.sweeps import Sweeps, closest_pass, sweep_gap
from onboard._kernels.geometry.work import spend
from onboard._kernels.support.numbers import sqrt, squared
from onboard._kernels.support.pieces import inlined, kernel, query

_ROUND_OFF = 1e-8


class Moving(Sets, Sweeps):
    passing_start: Annotated[Array, "ny"]  # scratch: the vehicle's chord, as the obstacle sees it
    passing_rate: Annotated[Array, "ny"]


@inlined
def has_movers(m: Moving) -> bool:
    return m.may_move > 0 and m.movers > 0


@kernel
def arc_margin(m: Moving, moved: Array, tube: int, k: int) -> float:
    """How far the body can be from a point that runs evenly along the step's chord."""
    first, bulge, early, late = 2 * m.nx, 0.0, 0.0, 0.0
    for a in range(m.ny):
        start, row = moved[first + a], 0.0
        third = (moved[first + 3 * m.ny + a] - start) / 3.0
        early += squared(moved[first + m.ny + a] - start - third)
        late += squared(moved[first + 2 * m.ny + a] - start - 2.0 * third)
        for b in range(m.nx):
            row += m.bulge[a, b] * abs(moved[m.nx + b])
        bulge += row * row
    # The inner corners of a cubic never weigh more than 3/4 together.
    return m.radius + m.tube_pad[tube, k] + sqrt(bulge) + 0.75 * sqrt(max(early, late))


@kernel
def misses_movers(m: Moving, moved: Array, margin: float, ahead: int, since: float) -> bool:
    """Tell whether the step that begins so many steps ahead misses those new since an edition."""
    start, rate = m.passing_start, m.passing_rate
    spend(m, 20 + 3 * m.movers)
    for j in range(m.movers):
        t = seconds(m, j, ahead)
        if not moves(m, j) or t > m.until[j] or m.obstacle_edition[slot_of(m, j)] <= since:
            continue
        spend(m, 12 * m.ny)
        bend, round_off = chord_of_step(m, j, ahead, start, rate)
        needed, square = margin + bend + round_off + doubt_at(m, j, t), 0.0
        for a in range(m.ny):
            start[a] = moved[2 * m.nx + a] - start[a]
            rate[a] = moved[2 * m.nx + 3 * m.ny + a] - rate[a] - start[a]
            square += squared(rate[a])
        o, spread = slot_of(m, j), m.spread[j] * m.step_time
        if obstacle_gap(m, o, start) > needed + spread + sqrt(square):
            continue
        share = min((m.until[j] - t) / m.step_time, 1.0)
        if not closest_pass(m, o, start, rate, spread, share, needed * (1.0 + _ROUND_OFF)) > needed:
            return False
    return True


@kernel
def clear_scale(m: Moving, i: int, ahead: int, wanted: float, since: float) -> float:
    """A scale of node i's set that no mover since an edition will touch, from so many steps ahead.

    It is -1 if no invariant set is clear, and is not sought beyond the scale that is `wanted`.
    """
    s = m.shape[i]
    margin, span = m.radius + m.pad[s], m.span[s] * (1.0 + _ROUND_OFF)
    least = max(wanted, m.least_level[s]) * (1.0 + _ROUND_OFF)
    for j in range(m.movers):
        if moves(m, j) and m.obstacle_edition[slot_of(m, j)] > since:
            gap = sweep_gap(m, j, m.node_y[i], ahead, margin + span * least)
            least = min(least, (gap - margin) / span)
            if not (least >= m.least_level[s] and gap > margin):
                return -1.0
    return least


@query
@inlined
def rest_scale(m: Moving, i: int, ahead: int, wanted: float) -> float:
    """`clear_scale` for all movers, in steps after the one for which an input is being chosen."""
    if not has_movers(m):
        return math.inf
    return clear_scale(m, i, m.delay + ahead, wanted, EVERYTHING)
