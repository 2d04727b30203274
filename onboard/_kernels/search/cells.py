"""Free space as a tree of cubes, split only where a way could hide.

A point's room is its clearance, less what the errors need. A cube is free if the room at its centre
is FREE half-diagonals. Any way can be pushed onto the points that are equally near two walls, and
loses no room by that. So a cube near one wall alone is split only near an end of the way.
"""

import math
from typing import Annotated

from onboard._arrays import Array
from onboard._kernels.geometry.index import next_obstacle, start_walk
from onboard._kernels.geometry.planes import nearest_plane, obstacle_gap, region_gap
from onboard._kernels.geometry.vectors import copy, dot, square_between
from onboard._kernels.geometry.work import spend
from onboard._kernels.search.switching import Switching
from onboard._kernels.support.arena import Integers
from onboard._kernels.support.numbers import sqrt, squared
from onboard._kernels.support.pieces import inlined, kernel

FREE = 1.2
DEPTHS = 24  # the most, below the root
NO_WALL = -1  # in place of an obstacle's slot: a keep-in's face, or a limit
_NEAR_AN_END = 2.0 + FREE  # half-diagonals


class Cells(Switching):
    error_room: float  # the least clearance at which some shape has edges
    fence: Annotated[Array, "fence_faces plane"]  # outputs beyond these planes cannot be held
    least_depth: int  # every cube above this is split
    cells: int  # in use
    crowded_out: int  # 1 if a cube was not split for want of memory
    too_coarse: int  # 1 if one was not split only because of `depth`
    depth: int  # of the present pass
    cell_half: Annotated[Array, "depths"]  # of a side, by depth
    cell_y: Annotated[Array, "cells ny"]
    cell_room: Annotated[Array, "cells"]
    cell_depth: Annotated[Integers, "cells"]
    cell_child: Annotated[Integers, "cells"]  # the first of 2^ny; 0 if none
    cell_wall: Annotated[Integers, "cells"]  # the nearest
    cell_between: Annotated[Integers, "cells"]  # 1 if it may hold a point equally near two walls
    cell_visit: Annotated[Integers, "cells"]  # the last pass that reached it
    cell_queue_at: Annotated[Integers, "cells"]
    ends: Annotated[Array, "sides ny"]  # where the pass begins, and what it seeks
    nearest_wall: int  # scratch: the results of `measure`
    second_room: float
    cell_normal: Annotated[Array, "ny"]


@kernel
def measure(m: Cells, y: Array, beyond: float) -> float:
    """Return the room at y. `second_room` is then the next wall's, if within `beyond` of that."""
    spend(m, 100 + m.ny * (len(m.region_planes) + len(m.fence)))
    least, second, other = -math.inf, math.inf, -math.inf
    for r in range(len(m.region_start) - 1):
        depth, next_depth = math.inf, math.inf
        for f in range(m.region_start[r], m.region_start[r + 1]):
            gap = region_gap(m, f, y)
            depth, next_depth = min(depth, gap), min(next_depth, max(depth, gap))
        other = max(other, min(least, depth))
        if depth > least:
            least, second = depth, next_depth
    second = min(second, 2.0 * least - other)  # where two regions cross, there may be a neck
    margin, m.nearest_wall = m.radius + m.error_room, NO_WALL
    for f in range(len(m.fence)):
        gap = m.fence[f, m.ny] - dot(y, m.fence[f]) + margin
        least, second = min(least, gap), min(second, max(least, gap))
    start_walk(m)
    for _ in range(len(m.obstacle_faces)):
        o = next_obstacle(m, y, max(min(least + beyond, second), 0.0))
        if o < 0:
            break
        gap = obstacle_gap(m, o, y)
        if 0.0 < gap < second:
            gap = max(gap, nearest_plane(m, o, y, m.cell_normal))
        m.nearest_wall = o if gap < least else m.nearest_wall
        least, second = min(least, gap), min(second, max(least, gap))
    m.second_room = second - margin
    return least - margin


@inlined
def half_diagonal(m: Cells, depth: int) -> float:
    return m.cell_half[depth] * sqrt(m.ny)


@kernel
def clear_cells(m: Cells) -> None:
    m.cells, m.crowded_out = 1, 0
    for a in range(m.ny):
        m.cell_y[0, a] = m.frame_low[a] + m.cell_half[0]
    _survey(m, 0, 0)


@inlined
def _survey(m: Cells, c: int, depth: int) -> None:
    across = 2.0 * half_diagonal(m, depth)
    m.cell_room[c] = measure(m, m.cell_y[c], across)
    m.cell_between[c] = m.second_room <= m.cell_room[c] + across
    m.cell_wall[c], m.cell_depth[c] = m.nearest_wall, depth
    m.cell_child[c], m.cell_visit[c], m.cell_queue_at[c] = 0, 0, -1


@kernel
def first_child(m: Cells, c: int) -> int:
    """Return the first of a cube's children, made if need be; 0 if this pass leaves it whole."""
    depth, room = m.cell_depth[c], m.cell_room[c]
    corner = half_diagonal(m, depth)
    if room < -corner or depth == DEPTHS or (depth >= m.least_depth and room >= FREE * corner):
        return 0
    near = min(square_between(m.cell_y[c], m.ends[0]), square_between(m.cell_y[c], m.ends[1]))
    if depth >= m.least_depth and near > squared(_NEAR_AN_END * corner):
        m.too_coarse |= m.cell_between[c] and depth >= m.depth
        if not m.cell_between[c] or depth >= m.depth:
            return 0
    if m.cell_child[c] == 0:
        if m.cells + (1 << m.ny) > len(m.cell_room):
            m.crowded_out = 1
            return 0
        m.cell_child[c] = m.cells
        for k in range(1 << m.ny):
            copy(m.cell_y[c], m.cell_y[m.cells])
            for a in range(m.ny):
                m.cell_y[m.cells, a] += m.cell_half[depth + 1] * (2 * (k >> a & 1) - 1)
            _survey(m, m.cells, depth + 1)
            m.cells += 1
    return m.cell_child[c]


@inlined
def child_towards(m: Cells, c: int, y: Array) -> int:
    """Which of a cube's children is on the side of y."""
    k = 0
    for a in range(m.ny):
        k |= (y[a] > m.cell_y[c, a]) << a
    return k
