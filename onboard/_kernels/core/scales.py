"""The paper's closed-form scale, for every shape that a node may take.

rho is the least, over all limits, of (slack - margin) / |limit's norm under the shape|.
This is where the body's radius, the motion between samples and the error bounds enter a set.
"""

import math
from typing import Annotated

from onboard._arrays import Array
from onboard._kernels.core.drifts import Drifts, limit_by_drifts
from onboard._kernels.core.model import EVERYTHING, output
from onboard._kernels.core.sets import Sets
from onboard._kernels.core.speeds import Speeds, speed_scale
from onboard._kernels.geometry.index import next_obstacle, start_walk
from onboard._kernels.geometry.planes import (
    BALL,
    face_gap,
    nearest_plane,
    obstacle_gap,
    region_depth,
    region_gap,
)
from onboard._kernels.geometry.vectors import square_between
from onboard._kernels.geometry.work import spend
from onboard._kernels.support.arena import Gate, Integers
from onboard._kernels.support.lanes import LANES, larger, load, root, splat, store
from onboard._kernels.support.numbers import sqrt
from onboard._kernels.support.pieces import inlined, kernel

ROUND_OFF = 1e-8  # every scale gives up this share
_BELIEVED = 3.0  # times the width of a set


class Scales(Speeds, Drifts):
    caches: Gate  # 1 to keep open_scale and link_weight; 0 to find them again, with the same bits
    first: Annotated[Integers, "n"]  # the node may take shapes first .. first + count - 1
    count: Annotated[Integers, "n"]  # 0 for a node that is not in use
    open_at: Annotated[Integers, "n"]  # where the node's part of open_scale starts
    open_scale: Annotated[Array, "options"]  # for each node and shape, with no obstacles
    open_work: Annotated[Integers, "n"]  # that finding a node's took
    by_plane: Annotated[Array, "s"]  # scratch: one scale for each of a node's shapes
    by_set: Annotated[Array, "s"]
    by_all: Annotated[Array, "s"]
    set_vector: Annotated[Array, "ny"]


@inlined
def offer_shapes(m: Scales, i: int, first: int, count: int) -> None:
    """Give a node whose equilibrium is new its choice of shapes. It must then be sized."""
    m.first[i], m.count[i], m.sized_edition[i] = first, count, EVERYTHING


@kernel
def size_node(m: Scales, i: int) -> float:
    """Fit each shape between the obstacles, and take the one with the largest volume.

    Return how far the largest would extend, or -inf for a node that is not in use.
    """
    spend(m, 40 + 6 * m.count[i])
    cached = m.caches > 0 and m.sized_edition[i] >= m.limits_edition
    before = m.work
    if cached:  # it counts the same, so that a flight has the same bits with no caches
        spend(m, m.open_work[i])
    else:
        _scale_in_the_open(m, i)
    if m.caches:
        m.open_work[i] = m.work - before
    for k in range(m.count[i] if m.caches else 0):
        m.by_all[k] = m.open_scale[m.open_at[i] + k] if cached else m.by_all[k]
        m.open_scale[m.open_at[i] + k] = m.by_all[k]
    reach = _scale_to_obstacles(m, i) if m.count[i] else -math.inf
    shape, scale, best = m.first[i] if m.count[i] else m.shape[i], 0.0, 0.0
    for k in range(m.count[i]):
        s, rho = m.first[i] + k, m.by_all[k] * (1.0 - ROUND_OFF)
        margin = 0.0 if i == m.tail else m.entry_margin[s]  # the tail need not be entered
        size = (rho - margin) * m.size[s]
        if rho >= m.least_level[s] and size > best:
            shape, scale, best = s, rho, size
    m.shape[i], m.scale[i], m.sized_edition[i] = shape, scale, m.edition
    return reach


@kernel
def _scale_in_the_open(m: Scales, i: int) -> None:
    """by_all, from every limit but the obstacles themselves."""
    output(m, m.node_x[i], m.set_vector)
    for a in range(m.ny):
        m.node_y[i, a] = m.set_vector[a]
    if m.count[i] == 0:
        return
    spend(m, m.ny * len(m.region_planes))
    spend(m, (4 + m.count[i]) * (len(m.input_norm) + len(m.state_K) + m.nx) * 3 >> 1)
    _scale_to_regions(m, i)
    _scale_to_limits(m, i)
    if m.speed_limits:
        for k in range(m.count[i]):
            m.by_all[k] = min(m.by_all[k], speed_scale(m, m.node_y[i], m.first[i] + k))
    if m.passive:
        limit_by_drifts(m, m.node_x[i], m.first[i], m.count[i], m.by_all)
    _believe_near(m, i)


@inlined
def _believe_near(m: Scales, i: int) -> None:
    """No state in or near a set that the node may take counts as absurd."""
    for k in range(m.count[i]):
        if m.by_all[k] > 0.0:
            for a in range(m.nx):
                room = _BELIEVED * m.by_all[k] * m.width[m.first[i] + k, a]
                m.sane_low[a] = min(m.sane_low[a], m.node_x[i, a] - room)
                m.sane_high[a] = max(m.sane_high[a], m.node_x[i, a] + room)


@inlined
def _scale_to_regions(m: Scales, i: int) -> None:
    """The best region's worst face."""
    for k in range(m.count[i]):
        m.by_all[k] = 0.0
    for r in range(len(m.region_start) - 1):
        if region_depth(m, r, m.node_y[i]) <= m.radius:
            continue
        for k in range(m.count[i]):
            m.by_set[k] = math.inf
        for f in range(m.region_start[r], m.region_start[r + 1]):
            scale_to_plane(m, i, m.region_planes[f], region_gap(m, f, m.node_y[i]))
            for k in range(m.count[i]):
                m.by_set[k] = min(m.by_set[k], m.by_plane[k])
        for k in range(m.count[i]):
            m.by_all[k] = max(m.by_all[k], m.by_set[k])


@inlined
def _scale_to_limits(m: Scales, i: int) -> None:
    """(K - H u_bar - |H F| E) / |H F P^-1/2| and (K - H x_bar) / |H P^-1/2|."""
    for f in range(len(m.input_norm)):
        if f < len(m.input_K):
            slack = m.input_K[f]
            for a in range(m.nu):
                slack -= m.input_H[f, a] * m.node_u[i, a]
        else:
            slack = m.input_radius - sqrt(square_between(m.node_u[i], m.ball_center))
        for k in range(m.count[i]):
            s = m.first[i] + k
            if slack != 0.0 or m.input_norm[f, s] > 0.0:  # else the shape leaves this input alone
                m.by_all[k] = min(m.by_all[k], (slack - m.input_noise[f, s]) / m.input_norm[f, s])
    for f in range(len(m.state_K)):
        slack = m.state_K[f]
        for a in range(m.nx):
            slack -= m.state_H[f, a] * m.node_x[i, a]
        for k in range(m.count[i]):
            m.by_all[k] = min(m.by_all[k], slack / m.state_norm[f, m.first[i] + k])


@inlined
def scale_to_plane(m: Scales, i: int, normal: Array, gap: float) -> None:
    """by_plane = (gap - radius - pad) / sqrt(h' sweep h), for the plane with this normal."""
    spend(m, 8 + m.count[i] * m.ny)
    for k in range(0, m.count[i], LANES):
        s, square = m.first[i] + k, splat(0.0)
        for a in range(m.ny):
            for b in range(a + 1):
                product = normal[a] * normal[b] * (1.0 if a == b else 2.0)
                square = square + splat(product) * load(m.sweep[a, b], s)
        store(m.by_plane, k, (splat(gap - m.radius) - load(m.pad, s)) / root(square))


@inlined
def _scale_to_obstacle(m: Scales, i: int, o: int) -> None:
    """Its best separating plane: a face, or the plane at its nearest point."""
    faces, widest, normal = m.obstacle_faces[o], 0.0, m.set_vector
    for k in range(0, m.count[i], LANES):
        store(m.by_set, k, splat(0.0))
    for f in range(faces + 1):
        if f < faces:
            gap = face_gap(m, m.obstacle_start[o] + f, m.node_y[i])
            widest = max(widest, gap)
            for a in range(m.ny):
                normal[a] = m.obstacle_planes[m.obstacle_start[o] + f, a]
        else:
            gap = nearest_plane(m, o, m.node_y[i], normal) if widest > 0.0 or faces == BALL else 0.0
            if gap == widest:  # that is a face again
                break
        if gap > m.radius:
            scale_to_plane(m, i, normal, gap)
            for k in range(0, m.count[i], LANES):
                store(m.by_set, k, larger(load(m.by_set, k), load(m.by_plane, k)))
    spend(m, 3 * m.count[i] + m.ny * faces)
    for k in range(m.count[i]):
        m.by_all[k] = min(m.by_all[k], m.by_set[k])


@inlined
def extent_of(m: Sets, s: int, scale: float) -> float:
    """How far a set, with its margins, extends in the output."""
    return (max(scale, 0.0) * m.span[s] + m.pad[s] + m.radius) * (1.0 + 3.0 * ROUND_OFF)


@inlined
def _reach(m: Scales, i: int) -> float:
    reach = 0.0
    for k in range(m.count[i]):
        reach = max(reach, extent_of(m, m.first[i] + k, m.by_all[k]))
    return reach


@inlined
def _scale_to_obstacles(m: Scales, i: int) -> float:
    reach = _reach(m, i)
    start_walk(m)
    for _ in range(len(m.obstacle_faces)):
        o = next_obstacle(m, m.node_y[i], reach)
        if o < 0:
            break
        if obstacle_gap(m, o, m.node_y[i]) <= reach:
            _scale_to_obstacle(m, i, o)
            reach = _reach(m, i)
    return reach
