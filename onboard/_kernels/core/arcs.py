"""One step of a tube: the whole arc against the walls, and its end against the state limits."""

import math
from typing import Annotated

from onboard._arrays import Array
from onboard._kernels.core.departure import Departure, departs
from onboard._kernels.core.drifts import Drifts, drifts_clear
from onboard._kernels.core.model import EVERYTHING, EXACT, WAITING, Model
from onboard._kernels.core.moving import Moving, arc_margin, has_movers, misses_movers
from onboard._kernels.core.speeds import Speeds, keeps_speed
from onboard._kernels.geometry.chords import chord_plane
from onboard._kernels.geometry.index import clearance, next_obstacle, start_walk
from onboard._kernels.geometry.planes import nearest_plane, obstacle_gap, region_depth
from onboard._kernels.geometry.vectors import dot
from onboard._kernels.geometry.work import spend
from onboard._kernels.support.numbers import sqrt
from onboard._kernels.support.pieces import inlined, kernel


class Arcs(Speeds, Drifts, Moving, Departure):
    edge: float  # the clearance below which a place counts as on the edge of free space
    region: int  # the region to try first
    arc_middle: Annotated[Array, "ny"]  # scratch
    arc_ends: Annotated[Array, "sides ny"]
    arc_normal: Annotated[Array, "ny"]


@inlined
def corner(m: Model, moved: Array, q: int, a: int) -> float:
    """Coordinate a of one of the four corners of the arc's hull."""
    return moved[2 * m.nx + q * m.ny + a]


@inlined
def _hull_extent(m: Arcs, moved: Array, middle: Array, normal: Array) -> float:
    """How far the hull extends from its middle, against the normal."""
    extent = -math.inf
    for q in range(4):
        along = 0.0
        for a in range(m.ny):
            along += normal[a] * (middle[a] - corner(m, moved, q, a))
        extent = max(extent, along)
    return extent


@inlined
def _region_holds(m: Arcs, moved: Array, r: int, margin: float) -> bool:
    for f in range(m.region_start[r], m.region_start[r + 1]):
        for q in range(4):
            gap = m.region_planes[f, m.ny]
            for a in range(m.ny):
                gap -= m.region_planes[f, a] * corner(m, moved, q, a)
            if not gap > margin:
                return False
    return True


@inlined
def _obstacle_missed(m: Arcs, moved: Array, middle: Array, o: int, margin: float) -> bool:
    """Tell whether a face, or the best plane for its middle or its chord, keeps the hull off."""
    normal = m.arc_normal
    spend(m, 5 * m.ny * (2 + m.obstacle_faces[o]))
    for f in range(m.obstacle_start[o], m.obstacle_start[o] + m.obstacle_faces[o]):
        gap = -m.obstacle_planes[f, m.ny]
        for a in range(m.ny):
            normal[a] = m.obstacle_planes[f, a]
            gap += normal[a] * middle[a]
        if gap > margin and gap - _hull_extent(m, moved, middle, normal) > margin:
            return True
    gap = nearest_plane(m, o, middle, normal)
    if not gap > margin or gap - _hull_extent(m, moved, middle, normal) > margin:
        return gap > margin
    for a in range(m.ny):
        m.arc_ends[0, a], m.arc_ends[1, a] = corner(m, moved, 0, a), corner(m, moved, 3, a)
    gap = chord_plane(m, o, m.arc_ends[0], m.arc_ends[1], normal)
    gap += 0.5 * abs(dot(normal, m.arc_ends[0]) - dot(normal, m.arc_ends[1]))  # at the middle
    return gap - _hull_extent(m, moved, middle, normal) > margin


@kernel
def arc_is_clear(m: Arcs, moved: Array, tube: int, k: int, ahead: int) -> bool:
    """Given what `move` found: does step k of this tube keep every limit but the input's?

    The step begins `ahead` steps after the present sample.
    """
    spend(m, m.nx * len(m.state_K))
    for f in range(len(m.state_K)):
        total = m.tube_state[tube, k, f]
        for a in range(m.nx):
            total += m.state_H[f, a] * moved[a]
        if not total < m.state_K[f]:
            return False
    if m.speed_limits and not keeps_speed(m, moved, m.tube_box[tube, k + 1]):
        return False
    return misses_obstacles(m, moved, tube, k, ahead, EVERYTHING)


@kernel
def keeps_rules(m: Arcs, x: Array, box: Array, since: float) -> bool:
    """For a sample that no earlier step has proved: does every state in the box about x keep the
    state limits, the speed limits and passive safety? Or only what has come since an edition.
    """
    kept = not m.passive or drifts_clear(m, x, box, since)
    for f in range(len(m.state_K) if since == EVERYTHING else 0):
        total = 0.0
        for a in range(m.nx):
            total += m.state_H[f, a] * x[a] + abs(m.state_H[f, a]) * box[a]
        kept &= total <= m.state_K[f]
    return kept and not (since == EVERYTHING and m.speed_limits and not keeps_speed(m, x, box))


@kernel
def misses_obstacles(m: Arcs, moved: Array, tube: int, k: int, ahead: int, since: float) -> bool:
    """The part of `arc_is_clear` that bears on what has come since an edition of the world."""
    if has_movers(m) and not misses_movers(m, moved, arc_margin(m, moved, tube, k), ahead, since):
        return False
    if since < m.walls_edition and not _body_is_free(m, moved, tube, k, since):
        first = tube == WAITING or (tube == EXACT and k == 0)
        if m.uncertain or not first or not _on_the_edge(m, moved) or not departs(m, moved):
            return False
    return not m.passive or drifts_clear(m, moved, m.tube_box[tube, k + 1], since)


@inlined
def _on_the_edge(m: Arcs, moved: Array) -> bool:
    for a in range(m.ny):
        m.arc_middle[a] = corner(m, moved, 0, a)
    return clearance(m, m.arc_middle) <= m.edge


@inlined
def _body_is_free(m: Arcs, moved: Array, tube: int, k: int, since: float) -> bool:
    middle, bulge, spread = m.arc_middle, 0.0, 0.0
    spend(m, m.ny * (20 + m.nx))
    for a in range(m.ny):
        row, half = 0.0, 0.0
        for b in range(m.nx):
            row += m.bulge[a, b] * abs(moved[m.nx + b])
        middle[a] = 0.5 * (corner(m, moved, 0, a) + corner(m, moved, 3, a))
        for q in range(4):
            half = max(half, abs(corner(m, moved, q, a) - middle[a]))
        bulge += row * row
        spread += half * half
    margin = m.radius + m.tube_pad[tube, k] + sqrt(bulge)
    far = margin + sqrt(spread)  # a wall this far from the arc's middle cannot matter
    inside = since != EVERYTHING or region_depth(m, m.region, middle) > far
    if not inside and not _find_region(m, moved, margin):
        return False
    start_walk(m)
    for _ in range(len(m.obstacle_faces)):
        o = next_obstacle(m, middle, far)
        if o < 0:
            break
        gap = obstacle_gap(m, o, middle) if m.obstacle_edition[o] > since else math.inf
        if not (gap > far or (gap > 0.0 and _obstacle_missed(m, moved, middle, o, margin))):
            return False
    return True


@inlined
def _find_region(m: Arcs, moved: Array, margin: float) -> bool:
    regions = len(m.region_start) - 1
    for turn in range(m.region, m.region + regions):
        r = turn if turn < regions else turn - regions
        spend(m, 2 * m.ny * (m.region_start[r + 1] - m.region_start[r]))
        if _region_holds(m, moved, r, margin):
            m.region = r
            return True
    return False


@inlined
def forget_region(m: Arcs) -> None:
    m.region = 0
