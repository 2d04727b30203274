"""Rows that keep each arc in a convex cell of free space, and each drift clear.

The cell is bounded by a region's faces, and by the planes that best part the path's chord from the
obstacles near it. All four corners of the arc's hull keep behind them, as the proof will ask.
"""

import math
from typing import Annotated

from onboard._arrays import Array
from onboard._kernels.core.arcs import corner
from onboard._kernels.core.drifts import drift_margin, drift_point
from onboard._kernels.core.model import EXACT, ROOMY
from onboard._kernels.core.moving import has_movers
from onboard._kernels.core.speeds import box_image
from onboard._kernels.geometry.chords import chord_plane
from onboard._kernels.geometry.index import next_obstacle, start_walk
from onboard._kernels.geometry.motions import chord_of_step, moves, seconds, slot_of, stated_doubt
from onboard._kernels.geometry.planes import EMPTY, normalise, obstacle_gap, region_gap
from onboard._kernels.geometry.vectors import copy, dot, square_between
from onboard._kernels.geometry.work import spend
from onboard._kernels.search.planning.limits import Limits
from onboard._kernels.search.planning.program import FIRM, add_row
from onboard._kernels.support.arena import Integers
from onboard._kernels.support.numbers import sqrt, squared
from onboard._kernels.support.pieces import inlined, kernel

_WISH = 0.05  # a stiffness
DRIFT_PARTS = 6  # of a drift's duration; the nearest chord of each is held


class Corridor(Limits):
    preferred: float  # the clearance that plans keep where there is room
    leeway: float  # the share of the room for an inexact model that is asked for
    horizon_reach: float  # walls farther than this from the path are left out
    loose: int  # 1 if a chord may turn about a corner that it touches
    cell_region: int  # of the last stage
    new_region: int  # 1 if the one before had another, so that it did not hold this arc's start
    walls: int  # scratch
    pivot: float
    wall: Annotated[Array, "walls plane"]  # h y >= k in free space
    wall_gap: Annotated[Array, "walls"]  # from the chord's middle
    wall_pivot: Annotated[Array, "walls"]  # the share of the chord at which it is nearest
    wall_shift: Annotated[Array, "walls"]  # of k over the step, for an obstacle that moves
    passing: Annotated[Array, "sides ny"]  # the chord, as such an obstacle sees it
    offsets: Annotated[Array, "sides ny"]
    nearby: Annotated[Integers, "nearby"]
    nearby_gap: Annotated[Array, "nearby"]
    middle: Annotated[Array, "ny"]
    tangent_y: Annotated[Array, "ny"]
    line: Annotated[Array, "sides ny"]
    drift_ends: Annotated[Array, "sides ny"]
    parting: Annotated[Array, "ny"]


@kernel
def part_from(m: Corridor, o: int, a: Array, b: Array, near: float, plane: Array) -> bool:
    """Fill in the plane between a chord and an obstacle. A chord that is too near must swerve."""
    gap, stretch = chord_plane(m, o, a, b, m.parting), 0.0
    spend(m, 15)
    if not gap > near and square_between(a, b) > 0.0:
        stretch = m.horizon_reach / sqrt(square_between(a, b))
        for i in range(m.ny):
            m.line[0, i] = a[i] - stretch * (b[i] - a[i])
            m.line[1, i] = b[i] + stretch * (b[i] - a[i])
        a, b = m.line[0], m.line[1]
        gap = chord_plane(m, o, a, b, m.parting)
    for i in range(m.ny):
        plane[i] = m.parting[i]
    plane[m.ny] = min(dot(a, plane), dot(b, plane)) - gap
    m.pivot = m.chord_share * (1.0 + 2.0 * stretch) - stretch
    return gap > -math.inf


@inlined
def _count_wall(m: Corridor, pivot: float, shift: float) -> None:
    m.wall_pivot[m.walls], m.wall_shift[m.walls] = pivot, shift
    m.wall_gap[m.walls] = dot(m.middle, m.wall[m.walls]) - m.wall[m.walls, m.ny] - 0.5 * shift
    m.walls += m.wall_gap[m.walls] < m.horizon_reach and m.walls < len(m.wall) - 1


@kernel
def _region_walls(m: Corridor, a: Array, b: Array) -> None:
    """The faces of the region that holds the chord deepest."""
    best, deepest = 0, -math.inf
    for r in range(len(m.region_start) - 1):
        depth = math.inf
        for f in range(m.region_start[r], m.region_start[r + 1]):
            depth = min(depth, region_gap(m, f, a), region_gap(m, f, b))
            if depth <= deepest:
                break
        if depth > deepest:
            best, deepest = r, depth
    spend(m, m.ny * len(m.region_planes))
    m.new_region, m.cell_region = best != m.cell_region, best
    for f in range(m.region_start[best], m.region_start[best + 1]):
        for i in range(m.ny + 1):
            m.wall[m.walls, i] = -m.region_planes[f, i]
        _count_wall(m, 0.0, 0.0)


@inlined
def _is_hidden(m: Corridor, o: int, plane: Array) -> bool:
    """Tell whether the box round an obstacle is behind a wall."""
    most = 0.0
    for a in range(m.ny):
        most += max(plane[a] * m.tree_low[o, a], plane[a] * m.tree_high[o, a])
    return most <= plane[m.ny] + 1e-6 * m.unit_length


@kernel
def _list_nearby(m: Corridor) -> int:
    """List the obstacles within reach, which shrinks if they are too many."""
    count, reach = 0, m.horizon_reach
    start_walk(m)
    for _ in range(len(m.obstacle_faces)):
        o = next_obstacle(m, m.middle, reach)
        if o < 0:
            break
        m.nearby[count], m.nearby_gap[count] = o, obstacle_gap(m, o, m.middle)
        count += 1
        if count == len(m.nearby):
            count, reach = 0, 0.6 * reach
            for j in range(len(m.nearby) - 1):
                m.nearby[count], m.nearby_gap[count] = m.nearby[j], m.nearby_gap[j]
                count += m.nearby_gap[j] < reach
    return count


@kernel
def _obstacle_walls(m: Corridor, a: Array, b: Array) -> None:
    """A plane for the nearest obstacle, then for the nearest that no plane hides, and so on."""
    count = _list_nearby(m)
    while count and m.walls < len(m.wall) - 1:
        nearest, plane = 0, m.wall[m.walls]
        spend(m, 3 * m.ny * count)
        for j in range(count):
            nearest = j if m.nearby_gap[j] < m.nearby_gap[nearest] else nearest
        parted, listed, count = part_from(m, m.nearby[nearest], a, b, 0.0, plane), count, 0
        if parted:
            _count_wall(m, m.pivot, 0.0)
        for j in range(listed):
            o = m.nearby[count] = m.nearby[j]
            m.nearby_gap[count] = m.nearby_gap[j]
            count += j != nearest and not (parted and _is_hidden(m, o, plane))


@kernel
def _moving_walls(m: Corridor, a: Array, b: Array, ahead: int) -> None:
    """Each plane is found where its obstacle stands still, and then moves with it."""
    start, end = m.offsets[0], m.offsets[1]
    for j in range(m.movers):
        t = seconds(m, j, ahead)
        if not moves(m, j) or t > m.until[j]:
            continue
        bend, _ = chord_of_step(m, j, ahead, start, end)
        margin = bend + stated_doubt(m, j, t + m.step_time)
        margin += 0.2 * m.acceleration  # the proof takes the vehicle to run evenly along its chord
        for i in range(m.ny):
            m.passing[0, i], m.passing[1, i] = a[i] - start[i], b[i] - end[i]
        o, plane, near = slot_of(m, j), m.wall[m.walls], 0.8 * (margin + m.radius)
        spend(m, 12 * m.ny)
        if obstacle_gap(m, o, m.passing[0]) - margin < m.horizon_reach:
            parted = part_from(m, o, m.passing[0], m.passing[1], near, plane)
            plane[m.ny] += dot(start, plane) + margin
            if parted:
                _count_wall(m, 0.0, dot(end, plane) - dot(start, plane))


@kernel
def limit_arc(m: Corridor, k: int, age: int, ahead: int, moved: Array, obstacles: bool) -> None:
    """`moved` is what `move` found for stage k. Without `obstacles`, only a convex world counts."""
    a, b = m.path[k], m.path[k + 1]
    for i in range(m.ny):
        m.middle[i], m.tangent_y[i] = 0.5 * (a[i] + b[i]), b[i] - a[i]
    if square_between(a, b) > 0.0:
        normalise(m.tangent_y)
    m.walls = 0
    if obstacles or len(m.region_start) == 2:
        _region_walls(m, a, b)
    if obstacles:
        _obstacle_walls(m, a, b)
    if obstacles and has_movers(m):
        _moving_walls(m, a, b, ahead)
    bulge = 0.0
    for i in range(m.ny):
        for c in range(m.nx):
            bulge += m.bulge[i, c] * abs(moved[m.nx + c])
    least = m.radius + 1.05 * m.tube_pad[EXACT, age] + 1.5 * bulge + 1e-4 * m.unit_length
    spare = 1.05 * (m.tube_pad[ROOMY, age] - m.tube_pad[EXACT, age])
    wished = m.preferred + m.radius - least
    for w in range(m.walls):
        _keep_behind(m, k, w, moved, least, m.leeway * spare, FIRM)
        if wished > spare:  # a wish must not contradict a limit, so it gives way sooner
            _keep_behind(m, k, w, moved, least, wished, _WISH * m.unit_length / wished)


@kernel
def _keep_behind(
    m: Corridor, k: int, w: int, moved: Array, least: float, spare: float, stiffness: float
) -> None:
    """Keep `least` from wall w, and the `spare` too, so far as there is room and time for it."""
    h = m.wall[w]
    spend(m, m.ny * (8 + m.walls))
    spare = min(spare, 0.85 * (_room_beside(m, w) - least))
    for end in (m.first_stage, m.last_stage):
        gap = dot(m.path[end], h) - h[m.ny] - least
        time = k - end if end <= k else end - k - 1
        spare = min(
            spare, 0.9 * gap + 0.1 * m.acceleration * squared(time) if gap > -least else spare
        )
    spare = max(spare, 0.0)
    room = m.wall_gap[w] - least - spare
    far = room > 1.5 * sqrt(square_between(m.path[k], m.path[k + 1])) + m.acceleration
    far = far and not m.new_region and room > 1.5 * abs(m.wall_shift[w])
    offset = h[m.ny] + least + spare + (0.1 * room if far else 0.0)
    if m.loose and not far and 0.0 < m.wall_pivot[w] < 1.0:
        _add_arc_row(m, moved, h, offset, stiffness, 0, m.wall_pivot[w])
        return
    for q in range(3 if far else 2 * (k == m.first_stage), 4):
        _add_arc_row(m, moved, h, offset + q / 3.0 * m.wall_shift[w], stiffness, q, 0.0)


@kernel
def _add_arc_row(
    m: Corridor, moved: Array, h: Array, offset: float, stiffness: float, q: int, share: float
) -> None:
    """h y >= offset, for the point y this share of the way from corner q to the arc's end."""
    i, scale = m.rows, 1.0 / m.unit_length
    spend(m, m.ny * (m.nx + m.nu))
    row = add_row(m, -scale * offset, stiffness)
    for a in range(m.ny):
        near, far = scale * h[a] * (1.0 - share), scale * h[a] * share
        m.row_value[i] += near * corner(m, moved, q, a) + far * corner(m, moved, 3, a)
        for c in range(m.nx + m.nu):
            row[c] += near * corner(m, m.motion[c], q, a) + far * corner(m, m.motion[c], 3, a)


@inlined
def _room_beside(m: Corridor, w: int) -> float:
    """The gap to wall w that a move across the path can give, before another wall is as near."""
    h, room = m.wall[w], math.inf
    along = dot(m.tangent_y, h)
    across = sqrt(max(1.0 - along * along, 0.0))
    for other in range(m.walls if across > 0.3 else 0):
        facing = along * dot(m.tangent_y, m.wall[other])
        for a in range(m.ny):
            facing -= h[a] * m.wall[other, a]
        facing /= across  # the rate at which that move nears the other wall
        if facing > 0.3:
            gaps = m.wall_gap[w] * facing + m.wall_gap[other] * across
            room = min(room, gaps / (facing + across))
    return room


@kernel
def limit_drifts(m: Corridor, z: Array, age: int) -> None:
    """Hold the nearest chord in each part of the drifts from the state in z."""
    box, plane = m.tube_box[EXACT, age + 1], m.wall[0]
    for rule in range(len(m.drift_slot)):
        o, first = m.drift_slot[rule], m.drift_start[rule]
        chords = m.drift_start[rule + 1] - first - 1
        margin = 1.2 * drift_margin(m, rule, z) - 0.2 * m.radius + 0.01 * m.unit_length
        margin += box_image(m.drift_bend_box[rule], box)
        spend(m, chords * m.ny * (m.nx + 3))
        for part in range(DRIFT_PARTS if m.obstacle_faces[o] != EMPTY else 0):
            start, stop = part * chords // DRIFT_PARTS, (part + 1) * chords // DRIFT_PARTS
            end = _nearest_chord(m, o, z, first + start, first + stop)
            if end < 0 or not part_from(m, o, m.drift_ends[0], m.drift_ends[1], 0.0, plane):
                continue
            gap = (
                min(dot(m.drift_ends[0], plane), dot(m.drift_ends[1], plane)) - plane[m.ny] - margin
            )
            for point in range(end - (gap < m.unit_length), end + (gap < 6.0 * m.unit_length)):
                _add_drift_row(m, z, point, margin, box)


@inlined
def _add_drift_row(m: Corridor, z: Array, point: int, margin: float, box: Array) -> None:
    i, scale, plane = m.rows, 1.0 / m.unit_length, m.wall[0]
    drift_point(m, point, z, m.middle)
    row = add_row(m, scale * (dot(m.middle, plane) - plane[m.ny] - margin), FIRM)
    for b in range(m.nx):
        for a in range(m.ny):
            row[b] += scale * plane[a] * m.drift_map[point, a, b]
        m.row_value[i] -= 1.05 * abs(row[b]) * box[b]


@kernel
def _nearest_chord(m: Corridor, o: int, x: Array, start: int, stop: int) -> int:
    """Put its ends in `drift_ends`. Return the later one's point; -1 if none."""
    end, least, before = -1, math.inf, math.inf
    for point in range(start, stop + 1):
        drift_point(m, point, x, m.drift_ends[0])
        gap = obstacle_gap(m, o, m.drift_ends[0])
        if before + gap < least:
            end, least = point, before + gap
            copy(m.drift_ends[0], m.drift_ends[1])
        before = gap
    drift_point(m, max(end - 1, start), x, m.drift_ends[0])
    return end
