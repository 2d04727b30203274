"""The obstacles near a point, without looking at them all: a dynamic tree of bounding boxes.

The tree's first entries are its leaves, one for each slot. The forks follow.
"""

import math
from typing import Annotated

from onboard._arrays import Array
from onboard._kernels.geometry.bounds import Bounds, bound_obstacle
from onboard._kernels.geometry.planes import EMPTY, nearest_plane, obstacle_gap, region_depth
from onboard._kernels.geometry.vectors import square_to_box
from onboard._kernels.geometry.work import spend
from onboard._kernels.support.arena import Integers
from onboard._kernels.support.pieces import inlined, kernel, query

_STRIDE = 1_000_003  # a prime: slots enter in a scattered order, which balances the tree


class Index(Bounds):
    root: int  # -1 with no obstacles
    free_fork: int  # the head of a list through `tree_parent`
    tree_low: Annotated[Array, "tree ny"]
    tree_high: Annotated[Array, "tree ny"]
    tree_parent: Annotated[Integers, "tree"]
    tree_child: Annotated[Integers, "tree sides"]
    walk_left: int  # scratch: the entries that a walk has yet to visit, and their squared gaps
    walk_entry: Annotated[Integers, "obstacles+1"]
    walk_square: Annotated[Array, "obstacles+1"]
    wall_normal: Annotated[Array, "ny"]


@kernel
def index_all(m: Index) -> None:
    slots = len(m.obstacle_faces)
    m.root, m.free_fork = -1, slots
    for fork in range(slots, 2 * slots):
        m.tree_parent[fork] = fork + 1
    for k in range(slots):
        if k * _STRIDE % slots < m.still_slots and m.obstacle_faces[k * _STRIDE % slots] != EMPTY:
            add_leaf(m, k * _STRIDE % slots)


@inlined
def _joint_size(m: Index, i: int, j: int) -> float:
    """The sum of the sides of the box round two entries."""
    size = 0.0
    for a in range(m.ny):
        size += max(m.tree_high[i, a], m.tree_high[j, a]) - min(m.tree_low[i, a], m.tree_low[j, a])
    return size


@kernel
def add_leaf(m: Index, o: int) -> None:
    """Enter the obstacle in slot o, beside the leaf for which the boxes grow least."""
    bound_obstacle(m, o, m.tree_low[o], m.tree_high[o])
    if m.root < 0:
        m.root, m.tree_parent[o] = o, -1
        return
    beside = m.root
    while beside >= len(m.obstacle_faces):
        i, j = m.tree_child[beside, 0], m.tree_child[beside, 1]
        left = _joint_size(m, i, o) - 0.5 * _joint_size(m, i, i)
        beside = i if left < _joint_size(m, j, o) - 0.5 * _joint_size(m, j, j) else j
    fork = m.free_fork
    m.free_fork = m.tree_parent[fork]
    _replace(m, beside, fork)
    m.tree_child[fork, 0], m.tree_child[fork, 1] = beside, o
    m.tree_parent[beside] = m.tree_parent[o] = fork
    _refit(m, fork)


@kernel
def drop_leaf(m: Index, o: int) -> None:
    fork = m.tree_parent[o]
    if fork < 0:
        m.root = -1
        return
    other = m.tree_child[fork, 0] + m.tree_child[fork, 1] - o
    _replace(m, fork, other)
    m.tree_parent[fork], m.free_fork = m.free_fork, fork
    _refit(m, m.tree_parent[other])


@inlined
def _replace(m: Index, old: int, new: int) -> None:
    parent = m.tree_parent[new] = m.tree_parent[old]
    if parent < 0:
        m.root = new
    else:
        m.tree_child[parent, 0 if m.tree_child[parent, 0] == old else 1] = new


@kernel
def _refit(m: Index, fork: int) -> None:
    """Fit the boxes from here up to the root, swapping a child with a nephew where that helps."""
    while fork >= 0:
        best, gain = -1, 0.0
        spend(m, 30 * m.ny)
        for choice in range(4):
            uncle, child = m.tree_child[fork, choice >> 1], m.tree_child[fork, 1 - (choice >> 1)]
            if child >= len(m.obstacle_faces):
                stays = m.tree_child[child, 1 - (choice & 1)]
                saved = _joint_size(m, child, child) - _joint_size(m, uncle, stays)
                if saved > gain:
                    best, gain = choice, saved
        if best >= 0:
            uncle, child = m.tree_child[fork, best >> 1], m.tree_child[fork, 1 - (best >> 1)]
            nephew = m.tree_child[child, best & 1]
            m.tree_child[fork, best >> 1], m.tree_parent[nephew] = nephew, fork
            m.tree_child[child, best & 1], m.tree_parent[uncle] = uncle, child
            _fit(m, child)
        _fit(m, fork)
        fork = m.tree_parent[fork]


@inlined
def _fit(m: Index, fork: int) -> None:
    i, j = m.tree_child[fork, 0], m.tree_child[fork, 1]
    for a in range(m.ny):
        m.tree_low[fork, a] = min(m.tree_low[i, a], m.tree_low[j, a])
        m.tree_high[fork, a] = max(m.tree_high[i, a], m.tree_high[j, a])


@query
@inlined
def start_walk(m: Index) -> None:
    """Begin to ask `next_obstacle`. There is one walk at a time."""
    m.walk_entry[0], m.walk_square[0], m.walk_left = m.root, 0.0, 1 if m.root >= 0 else 0


@inlined
def _square_to(m: Index, entry: int, y: Array) -> float:
    return square_to_box(m.tree_low[entry], m.tree_high[entry], y)


@query
@kernel
def next_obstacle(m: Index, y: Array, reach: float) -> int:
    """Another slot whose obstacle may be within `reach` of y, the nearer first; -1 if none is left.

    The reach may shrink from call to call. NaN leaves nothing out.
    """
    left, most, visits = m.walk_left, reach * reach * (1.0 + 1e-12), 4
    while left:
        left -= 1
        entry = m.walk_entry[left]
        if m.walk_square[left] > most:
            continue
        if entry < len(m.obstacle_faces):
            m.walk_left = left
            spend(m, visits + m.ny * (4 + m.obstacle_faces[entry]))
            return entry
        i, j = m.tree_child[entry, 0], m.tree_child[entry, 1]
        to_i, to_j = _square_to(m, i, y), _square_to(m, j, y)
        nearer = left + (to_i < to_j)
        m.walk_entry[nearer], m.walk_square[nearer] = i, to_i
        m.walk_entry[2 * left + 1 - nearer], m.walk_square[2 * left + 1 - nearer] = j, to_j
        left, visits = left + 2, visits + 6 * m.ny
    m.walk_left = 0
    spend(m, visits)
    return -1


@query
@kernel
def clearance(m: Index, y: Array) -> float:
    """The distance from the body at y to the nearest wall; negative where it does not fit."""
    least = -math.inf
    spend(m, 10 + m.ny * len(m.region_planes))
    for r in range(len(m.region_start) - 1):
        least = max(least, region_depth(m, r, y))
    start_walk(m)
    for _ in range(len(m.obstacle_faces)):
        o = next_obstacle(m, y, max(least, 0.0))
        if o < 0:
            break
        gap = obstacle_gap(m, o, y)
        if gap < least:
            least = min(
                least, max(gap, nearest_plane(m, o, y, m.wall_normal)) if gap > 0.0 else gap
            )
    return least - m.radius
