"""The nodes near a point, without looking at them all.

Nodes that lie close together share a patch. A patch's radii only grow, so they always cover it.
"""

from typing import Annotated

from onboard._arrays import Array
from onboard._kernels.core.sets import Sets
from onboard._kernels.geometry.vectors import copy, square_between
from onboard._kernels.geometry.work import spend
from onboard._kernels.support.arena import Integers
from onboard._kernels.support.lanes import LANES, below, load, splat
from onboard._kernels.support.numbers import sqrt, squared
from onboard._kernels.support.pieces import inlined, kernel, unrolled

PATCH = 32  # nodes
_STRIDE = 3 * LANES  # through a patch, so that it meets each group of lanes once


class Patches(Sets):
    extent: Annotated[Array, "n"]  # of the node's set in the output, with the margins
    reach: Annotated[Array, "n"]  # the same for the largest set that it could take; -inf if unused
    members: Annotated[Integers, "n"]  # the nodes, a patch after a patch
    member: Annotated[Integers, "n"]  # each node's place in `members`
    member_y: Annotated[Array, "ny n"]
    member_square: Annotated[Array, "n"]  # of the extent; 0 with no set
    patch_center: Annotated[Array, "patches ny"]
    patch_extent: Annotated[Array, "patches"]
    patch_reach: Annotated[Array, "patches"]
    near_patches: Annotated[Integers, "patches"]  # scratch


@inlined
def put(m: Patches, i: int) -> None:
    for a in range(m.ny):
        m.member_y[a, m.member[i]] = m.node_y[i, a]


@inlined
def cover(m: Patches, i: int, extent: float, reach: float, has_set: bool) -> None:
    """Record how far node i extends, and grow its patch to hold that."""
    p = m.member[i] // PATCH
    m.extent[i], m.reach[i] = extent, reach
    m.member_square[m.member[i]] = squared(extent) if has_set else 0.0
    if reach < 0.0:
        return
    offset = sqrt(square_between(m.node_y[i], m.patch_center[p])) * (1.0 + 1e-9)
    m.patch_extent[p] = max(m.patch_extent[p], offset + extent)
    m.patch_reach[p] = max(m.patch_reach[p], offset + reach)


@kernel
def recenter(m: Patches, i: int, y: Array) -> None:
    """Node i is about to be placed near y. If its patch is empty, begin that afresh there."""
    p = m.member[i] // PATCH
    for k in range(p * PATCH, (p + 1) * PATCH):
        if m.reach[m.members[k]] >= 0.0:
            return
    copy(y, m.patch_center[p])
    m.patch_extent[p] = m.patch_reach[p] = 0.0


@unrolled
def list_near(m: Patches, y: Array, enough: int, listed: Integers) -> int:
    """List the nodes whose sets may hold a state with the output y. Return how many.

    It takes a few nodes from each patch in turn, so a list that stops at `enough` is even.
    """
    near = count = 0
    for p in range(len(m.patch_extent)):
        m.near_patches[near] = p * PATCH
        near += square_between(y, m.patch_center[p]) <= squared(m.patch_extent[p])
    spend(m, (len(m.patch_extent) + 3 * near * PATCH // LANES) * m.ny)
    for turn in range(PATCH // LANES):
        for k in range(near):
            count = _list_group(m, y, m.near_patches[k] + turn * _STRIDE % PATCH, listed, count)
        if count >= enough:
            break
    return count


@inlined
def _list_group(m: Patches, y: Array, at: int, listed: Integers, count: int) -> int:
    square = splat(0.0)
    for a in range(m.ny):
        offset = splat(y[a]) - load(m.member_y[a], at)
        square = square + offset * offset
    near = below(square, load(m.member_square, at))
    if near:
        for lane in range(LANES):
            listed[count] = m.members[at + lane]
            count += near >> lane & 1
    return count
