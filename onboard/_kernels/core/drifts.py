"""Passive safety, for sets and for tubes: a drift with no input must miss some obstacles.

Each rule cuts its drift into chords. The output at the end of one is linear in the state, so a
chord is one more plane to keep behind. Between its ends the drift strays from it by at most
|drift_bend abs(v)|, where v is the state's rate with no input.
"""

import math
from typing import Annotated

from onboard._arrays import Array
from onboard._kernels.core.sets import Sets
from onboard._kernels.core.speeds import box_image
from onboard._kernels.geometry.chords import Chords, chord_plane
from onboard._kernels.geometry.planes import EMPTY, obstacle_gap
from onboard._kernels.geometry.vectors import copy, dot, square_between
from onboard._kernels.geometry.work import spend
from onboard._kernels.support.arena import Gate, Integers
from onboard._kernels.support.lanes import LANES, below, larger, load, root, splat, store
from onboard._kernels.support.numbers import sqrt
from onboard._kernels.support.pieces import inlined, kernel


class Drifts(Sets, Chords):
    passive: Gate  # 1 if there are any rules
    drift_slot: Annotated[Integers, "drifts"]  # each rule's obstacle
    drift_start: Annotated[Integers, "drifts+1"]  # its points
    drift_map: Annotated[Array, "drift_points ny nx"]  # y = drift_map x + drift_offset
    drift_offset: Annotated[Array, "drift_points ny"]
    drift_sweep: Annotated[Array, "drift_points ny ny s"]  # drift_map P^-1 drift_map'
    drift_span: Annotated[Array, "drifts s"]  # the longest semi-axis of any of those
    drift_widest: Annotated[Array, "drifts ny nx"]  # the largest |drift_map|, entry by entry
    drift_bend: Annotated[Array, "drifts ny nx"]
    drift_bend_norm: Annotated[Array, "drifts s"]  # what the unit set adds to the bend
    drift_bend_box: Annotated[Array, "drifts ny nx"]  # and what a box of states adds
    drift_from: Annotated[Array, "ny"]  # scratch
    drift_to: Annotated[Array, "ny"]
    drift_normal: Annotated[Array, "ny"]


@inlined
def drift_point(m: Drifts, point: int, x: Array, y: Array) -> None:
    for a in range(m.ny):
        y[a] = dot(m.drift_map[point, a], x) + m.drift_offset[point, a]


@kernel
def drift_margin(m: Drifts, rule: int, x: Array) -> float:
    """The body's radius, and the most that the drift from x strays from its chords."""
    square = 0.0
    for a in range(m.ny):
        row = 0.0
        for b in range(m.nx):
            rate = m.drift[m.nx + b]
            for c in range(m.nx):
                rate += x[c] * m.motion[c, m.nx + b]
            row += m.drift_bend[rule, a, b] * abs(rate)
        square += row * row
    return m.radius + sqrt(square)


@inlined
def _next_chord(m: Drifts, point: int, x: Array, o: int, enough: float) -> float:
    """Move on to the chord that ends at this point. Return its gap, or infinity if it is ample."""
    spend(m, m.ny * (2 + m.nx + m.obstacle_faces[o]))
    copy(m.drift_to, m.drift_from)
    drift_point(m, point, x, m.drift_to)
    if obstacle_gap(m, o, m.drift_to) > enough + sqrt(square_between(m.drift_from, m.drift_to)):
        return math.inf
    return chord_plane(m, o, m.drift_from, m.drift_to, m.drift_normal)


@kernel
def limit_by_drifts(m: Drifts, x: Array, first: int, count: int, scales: Array) -> None:
    """Lower the scales of a range of shapes about x, until every state in them drifts clear."""
    for rule in range(len(m.drift_slot)):
        o, margin, reach = m.drift_slot[rule], drift_margin(m, rule, x), 0.0
        if m.obstacle_faces[o] == EMPTY:
            continue
        for k in range(count):
            widest = m.drift_span[rule, first + k] + m.drift_bend_norm[rule, first + k]
            reach = max(reach, scales[k] * widest)
        drift_point(m, m.drift_start[rule], x, m.drift_to)
        for point in range(m.drift_start[rule] + 1, m.drift_start[rule + 1]):
            room = _next_chord(m, point, x, o, margin + reach) - margin
            if not room > 0.0:
                for k in range(count):
                    scales[k] = 0.0
                return
            spend(m, count * m.ny if room < reach else 0)
            for k in range(0, count if room < reach else 0, LANES):
                unit = load(m.drift_span[rule], first + k) + load(
                    m.drift_bend_norm[rule], first + k
                )
                if below(splat(room), unit * load(scales, k)):  # else none of these reaches it
                    _limit_lanes(m, point, rule, first + k, room, scales, k)


@inlined
def _limit_lanes(
    m: Drifts, point: int, rule: int, s: int, room: float, scales: Array, k: int
) -> None:
    """scale <= room / (sqrt(h' sweep h) + bend), at the worse end of the chord."""
    before = after = splat(0.0)
    for a in range(m.ny):
        for b in range(a + 1):
            product = splat(m.drift_normal[a] * m.drift_normal[b] * (1.0 if a == b else 2.0))
            before = before + product * load(m.drift_sweep[point - 1, a, b], s)
            after = after + product * load(m.drift_sweep[point, a, b], s)
    unit = root(larger(larger(splat(0.0), before), after)) + load(m.drift_bend_norm[rule], s)
    store(scales, k, splat(0.0) - larger(splat(0.0) - load(scales, k), splat(-room) / unit))


@kernel
def drifts_clear(m: Drifts, x: Array, box: Array, since: float) -> bool:
    """Tell whether every state in the box about x drifts clear of what came since an edition."""
    for rule in range(len(m.drift_slot)):
        o = m.drift_slot[rule]
        if m.obstacle_faces[o] == EMPTY or m.obstacle_edition[o] <= since:
            continue
        margin = drift_margin(m, rule, x) + box_image(m.drift_bend_box[rule], box)
        ample = margin + box_image(m.drift_widest[rule], box)
        drift_point(m, m.drift_start[rule], x, m.drift_to)
        for point in range(m.drift_start[rule] + 1, m.drift_start[rule + 1]):
            gap = _next_chord(m, point, x, o, ample)
            if not gap > ample:
                astray = max(box_along(m, point - 1, box), box_along(m, point, box))
                if not gap > margin + astray:
                    return False
    return True


@inlined
def box_along(m: Drifts, point: int, box: Array) -> float:
    """How far a box of states spreads along `drift_normal`, at this point of its drift."""
    total = 0.0
    for b in range(m.nx):
        along = 0.0
        for a in range(m.ny):
            along += m.drift_normal[a] * m.drift_map[point, a, b]
        total += abs(along) * box[b]
    return total
