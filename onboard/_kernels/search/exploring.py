"""The search for a way through the cells: A* from the goal, in passes with ever smaller cubes.

It stops when its time is up, and resumes later. If the finest pass fails, one more
floods the vehicle's side, and the obstacles that both met are what closes the way.
"""

import math
from typing import Annotated

from onboard._arrays import Array
from onboard._kernels.geometry.vectors import copy, square_between
from onboard._kernels.geometry.work import has_time, spend
from onboard._kernels.search.cells import (
    DEPTHS,
    FREE,
    NO_WALL,
    Cells,
    child_towards,
    clear_cells,
    first_child,
    half_diagonal,
    measure,
)
from onboard._kernels.search.queue import offer, take_least
from onboard._kernels.support.arena import Integers
from onboard._kernels.support.numbers import sqrt, squared
from onboard._kernels.support.pieces import inlined, kernel

RESTING, SEEKING, SHORTENING, NAMING, NO_WAY = range(5)  # what the search is doing
GOAL_SIDE, VEHICLE_SIDE, BOTH_SIDES = 1, 2, 3  # from which an obstacle was met
LEAST_VISITS = 16  # in a step, so that a search has a bound in steps
_PASSABLE = 0.2  # the least room at a cube's centre, in half-diagonals
_SHY = 0.5  # at a room of so many half-sides of the finest cubes, a way counts double
_HASTE = 1.1  # on the distance still to go


class Exploring(Cells):
    finest_depth: int
    shortcut_depth: int
    scouting: int  # what the search is doing
    outdated: int  # 1 if the world has changed since the cells were cleared
    longest: float  # of a way worth finding
    passes: int  # since the cells were cleared
    opened: int
    open_cell: Annotated[Integers, "cells"]
    open_key: Annotated[Array, "cells"]
    cell_cost: Annotated[Array, "cells"]  # from where the pass began
    cell_length: Annotated[Array, "cells"]
    cell_back: Annotated[Integers, "cells"]  # -1 at the first
    closest: int  # the cube that this pass has found nearest to what it seeks
    ruled_out: float  # with NO_WAY: there is none with more room than this
    closed_at: Annotated[Array, "ny"]  # and the goal's side ends here
    met_from: Annotated[Integers, "obstacles"]
    first_wall: int
    expanding: int  # the cube whose neighbours are being found
    descent: Annotated[Integers, "descent"]  # the cubes that may hold some
    descents: int
    midway: Annotated[Array, "ny"]  # scratch


@kernel
def begin_search(m: Exploring, y: Array, longest: float) -> None:
    """Seek a way to y: any way, or if `longest` is finite a shorter one."""
    m.scouting = SHORTENING if longest < math.inf else SEEKING
    m.depth = m.shortcut_depth if longest < math.inf else m.least_depth
    m.longest, m.outdated, m.passes, m.opened = longest, 0, 0, 0
    m.ruled_out = math.inf
    copy(m.node_y[m.arrival], m.ends[0])
    copy(y, m.ends[1])
    clear_cells(m)
    _begin_pass(m)


@kernel
def _begin_pass(m: Exploring) -> None:
    m.passes, m.too_coarse, m.descents = m.passes + 1, 0, 0
    spend(m, len(m.met_from))
    for o in range(len(m.met_from) if m.scouting == SEEKING else 0):
        m.met_from[o] = 0
    c = 0
    for _ in range(DEPTHS):
        first = first_child(m, c)
        if first == 0:
            break
        c = first + child_towards(m, c, m.ends[0])
    m.closest = c
    if squared(m.cell_room[c]) > square_between(m.cell_y[c], m.ends[0]) and m.cell_room[c] > 0.0:
        _reach(m, c, -1, 0.0, 0.0)


@inlined
def _reach(m: Exploring, c: int, back: int, cost: float, length: float) -> None:
    left = sqrt(square_between(m.cell_y[c], m.ends[1]))
    if length + left < m.longest:
        m.cell_visit[c], m.cell_back[c], m.cell_cost[c], m.cell_length[c] = (
            m.passes,
            back,
            cost,
            length,
        )
        m.opened = offer(
            m.open_cell, m.open_key, m.cell_queue_at, m.opened, c, cost + _HASTE * left
        )


@inlined
def is_exploring(m: Exploring) -> bool:
    return SEEKING <= m.scouting <= NAMING


@inlined
def _sees(m: Exploring, c: int, y: Array) -> bool:
    return m.cell_visit[c] == m.passes and square_between(m.cell_y[c], y) < squared(m.cell_room[c])


@kernel
def explore(m: Exploring, y: Array, least_visits: int) -> int:
    """Go on while there is time. Return a cube that leads y to the goal, or -1."""
    if m.scouting != NAMING:
        copy(y, m.ends[1])  # the vehicle may have moved, into what has been searched already
        c = 0
        for _ in range(DEPTHS):
            if _sees(m, c, y):
                return c
            if m.cell_child[c] == 0:
                break
            c = m.cell_child[c] + child_towards(m, c, y)
    while (has_time(m) or least_visits > 0) and is_exploring(m):
        if m.descents:
            _expand(m, m.expanding)
            continue
        least_visits -= 1
        spend(m, 140)
        if m.opened == 0:
            _end_pass(m, y)
            continue
        m.opened -= 1
        c = take_least(m.open_cell, m.open_key, m.cell_queue_at, m.opened)
        if m.scouting != NAMING and _sees(m, c, y):
            return c
        if square_between(m.cell_y[c], m.ends[1]) < square_between(m.cell_y[m.closest], m.ends[1]):
            m.closest = c
        m.expanding, m.descent[0], m.descents = c, 0, 1
    return -1


@inlined
def _expand(m: Exploring, c: int) -> None:
    """Offer a way to each cube that touches this one."""
    half, left = m.cell_half[m.cell_depth[c]] + m.cell_half[DEPTHS], m.descents
    while left:
        left -= 1
        other = m.descent[left]
        first = first_child(m, other)
        if first == 0 and other != c:
            _join(m, c, other)
        below = above = 0  # a bit for each axis on which the lower half, or the upper, is too far
        for a in range(m.ny if first else 0):
            below |= (m.cell_y[c, a] - half > m.cell_y[other, a]) << a
            above |= (m.cell_y[c, a] + half < m.cell_y[other, a]) << a
        for k in range(1 << m.ny if first else 0):
            if k & above == 0 and k & below == below:
                m.descent[left] = first + k
                left += 1
        spend(m, 13 * m.ny)
        if not has_time(m):
            break
    m.descents = left


@inlined
def _join(m: Exploring, c: int, other: int) -> None:
    """Join two centres if the free balls about them, and perhaps about midway, overlap well."""
    room, seen = m.cell_room[other], m.cell_visit[other] == m.passes
    if seen and m.cell_queue_at[other] < 0:
        return
    if room < _PASSABLE * half_diagonal(m, m.cell_depth[other]):
        if m.cell_wall[other] != NO_WALL:
            m.met_from[m.cell_wall[other]] |= VEHICLE_SIDE if m.scouting == NAMING else GOAL_SIDE
        return
    length = sqrt(square_between(m.cell_y[c], m.cell_y[other]))
    shyness = _SHY * m.cell_half[m.depth] * (0.5 / room + 0.5 / m.cell_room[c])
    cost = m.cell_cost[c] + length * (1.0 + shyness)
    if seen and not cost < m.cell_cost[other]:
        return
    if room + m.cell_room[c] < FREE * length:
        for a in range(m.ny):
            m.midway[a] = 0.5 * (m.cell_y[c, a] + m.cell_y[other, a])
        between = measure(m, m.midway, 0.0)
        if between < 0.1 * length or between + min(room, m.cell_room[c]) < 0.5 * FREE * length:
            return
    _reach(m, other, c, cost, m.cell_length[c] + length)


@kernel
def _end_pass(m: Exploring, y: Array) -> None:
    if m.scouting == SHORTENING:
        m.scouting = RESTING
        return
    if m.scouting == SEEKING and not m.crowded_out:
        depth = m.depth if m.too_coarse else m.finest_depth
        m.ruled_out = (1.0 + FREE) * half_diagonal(m, depth)
        if depth < m.finest_depth:
            m.depth += 1
            _begin_pass(m)
            return
    if m.outdated:
        begin_search(m, y, math.inf)
    elif m.scouting == SEEKING:
        copy(m.cell_y[m.closest], m.closed_at)
        copy(m.ends[0], m.ends[1])
        copy(y, m.ends[0])
        m.scouting, m.first_wall, m.depth = NAMING, m.cell_wall[m.closest], m.depth - m.crowded_out
        clear_cells(m)
        _begin_pass(m)
    else:
        _conclude(m)


@inlined
def _conclude(m: Exploring) -> None:
    """Where no one obstacle parts the two sides, blame those at which each comes nearest."""
    m.scouting = NO_WAY
    for o in range(len(m.met_from)):
        if m.met_from[o] == BOTH_SIDES:
            return
    for o in (m.first_wall, m.cell_wall[m.closest]):
        if o != NO_WALL:
            m.met_from[o] = BOTH_SIDES


@kernel
def give_up_at(m: Exploring, y: Array) -> None:
    """No set can be had at y, which every way found must pass."""
    m.scouting, m.ruled_out = NO_WAY, max(measure(m, y, 0.0), 0.0)
    copy(y, m.closed_at)
    for o in range(len(m.met_from)):
        m.met_from[o] = BOTH_SIDES if o == m.nearest_wall else 0
