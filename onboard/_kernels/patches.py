"""Finding the nodes near a point or an obstacle, without looking at them all.

Nodes that lie close together share a patch. A patch's radii only grow, so they always cover it.
"""

import math

from onboard._arrays import Array
from onboard._kernels.memory import PATCH, Memory
from onboard._kernels.planes import obstacle_gap
from onboard._kernels.support.lanes import LANES, below, load, splat
from onboard._kernels.support.pieces import inlined, kernel

_STRIDE = 3 * LANES  # through a patch, so that it meets each group of lanes once


@inlined
def square_to(m: Memory, points: Array, row: int) -> float:
    """The squared distance from `m.point` to one of these points."""
    square = 0.0
    for a in range(m.ny):
        square += (m.point[a] - points[row, a]) ** 2
    return square


@inlined
def cover(m: Memory, i: int) -> None:
    """Grow a patch to hold the extent and the reach of node i, whose output is `m.point`."""
    at, p = m.member[i], m.member[i] // PATCH
    for a in range(m.ny):
        m.member_y[a, at] = m.point[a]
    m.member_square[at] = m.extent[i] ** 2 if m.scale[i] > 0.0 else 0.0
    offset = math.sqrt(square_to(m, m.patch_center, p)) * (1.0 + 1e-9)
    m.patch_extent[p] = max(m.patch_extent[p], offset + m.extent[i])
    m.patch_reach[p] = max(m.patch_reach[p], offset + m.reach[i])


@kernel
def list_near(m: Memory, enough: int) -> int:
    """List the nodes whose sets may hold a state with the output `m.point`. Return how many.

    It takes a few nodes from each patch in turn, so a list that stops at `enough` is even.
    """
    near = listed = 0
    for p in range(len(m.patch_extent)):
        m.near_patches[near] = p * PATCH
        near += square_to(m, m.patch_center, p) <= m.patch_extent[p] ** 2
    for turn in range(PATCH // LANES):
        for k in range(near):
            listed = _list_group(m, m.near_patches[k] + turn * _STRIDE % PATCH, listed)
        if listed >= enough:
            break
    return listed


@inlined
def _list_group(m: Memory, at: int, listed: int) -> int:
    square = splat(0.0)
    for a in range(m.ny):
        offset = splat(m.point[a]) - load(m.member_y[a], at)
        square = square + offset * offset
    near = below(square, load(m.member_square, at))
    for lane in range(LANES):
        m.listed[listed] = m.members[at + lane]
        listed += near >> lane & 1
    return listed


@inlined
def _gap(m: Memory, o: int, points: Array, row: int) -> float:
    for a in range(m.ny):
        m.point[a] = points[row, a]
    return obstacle_gap(m, o)


@kernel
def list_touched(m: Memory, o: int, gone: bool) -> int:
    """List the nodes whose sets may change as the obstacle in slot o comes or goes.

    One that comes only shrinks shapes, so a node whose own set it misses keeps that set.
    """
    patches, nodes = (m.patch_reach, m.reach) if gone else (m.patch_extent, m.extent)
    listed = 0
    for p in range(len(patches)):
        if _gap(m, o, m.patch_center, p) <= patches[p]:
            for k in range(p * PATCH, (p + 1) * PATCH):
                i = m.listed[listed] = m.members[k]
                listed += (_gap(m, o, m.node_y, i) <= nodes[i]) & (m.count[i] > 0)
    return listed
