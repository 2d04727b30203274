"""The paper's closed-form scale, for every shape that a node may take.

rho is the least, over all limits, of (slack - margin) / |limit's norm under the shape|.
Body radius, motion between samples and error bounds enter here, and only here.
"""

import math
from typing import Annotated

from onboard._arrays import Array
from onboard._kernels.core.drifts import Drifts, limit_by_drifts
from onboard._kernels.core.model import output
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
from onboard._kernels.search.patches import cover, put
from onboard._kernels.support.arena import Gate, Integers
from onboard._kernels.support.lanes import LANES, larger, load, root, splat, store
from onboard._kernels.support.numbers import sqrt
from onboard._kernels.support.pieces import inlined, kernel

ROUND_OFF = 1e-8  # every scale gives up this share
RESIZED, REMADE = 1, 2  # a set has another scale; it came or went, or errors settle elsewhere in it
_BELIEVED = 3.0  # times the width of a set


class Scales(Speeds, Drifts):
    caches: Gate  # 1 to keep open_scale and link_weight; 0 to find them again, with the same bits
    first: Annotated[Integers, "n"]  # the node may take shapes first .. first + count - 1
    count: Annotated[Integers, "n"]  # 0 for a node that is not in use
    open_at: Annotated[Integers, "n"]  # where the node's part of open_scale starts
    open_scale: Annotated[Array, "options"]  # for each node and shape, with no obstacles
    changed: Annotated[Integers, "n"]  # 0, RESIZED or REMADE, since `take_change`
    by_plane: Annotated[Array, "s"]  # scratch: one scale for each of a node's shapes
    by_set: Annotated[Array, "s"]
    by_all: Annotated[Array, "s"]
    set_vector: Annotated[Array, "ny"]


@kernel
def size_node(m: Scales, i: int) -> None:
    """Size a node whose equilibrium is new. Obstacles aside, its scales then never change."""
    output(m, m.node_x[i], m.set_vector)
    put(m, i, m.set_vector)
    for a in range(len(m.varied)):
        m.place[i, a] = m.node_x[i, m.varied[a]]
    _scale_in_the_open(m, i)
    for k in range(m.count[i] if m.caches else 0):
        m.open_scale[m.open_at[i] + k] = m.by_all[k]
    _believe_near(m, i)
    rescale_node(m, i)
    m.changed[i] = max(m.changed[i], RESIZED)


@kernel
def _scale_in_the_open(m: Scales, i: int) -> None:
    """by_all, from every limit but the obstacles themselves."""
    _scale_to_regions(m, i)
    _scale_to_limits(m, i)
    if m.speed_limits:
        for k in range(m.count[i]):
            m.by_all[k] = min(m.by_all[k], speed_scale(m, m.node_y[i], m.first[i] + k))
    if m.passive:
        limit_by_drifts(m, m.node_x[i], m.first[i], m.count[i], m.by_all)


@inlined
def take_change(m: Scales, i: int) -> int:
    """What has happened to the node's set since this was last asked."""
    change, m.changed[i] = m.changed[i], 0
    return change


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


@kernel
def rescale_node(m: Scales, i: int) -> None:
    """Fit each shape between the obstacles, and take the one with the largest volume."""
    if m.caches:
        for k in range(m.count[i]):
            m.by_all[k] = m.open_scale[m.open_at[i] + k]
    else:
        _scale_in_the_open(m, i)
    reach = _reach(m, i)
    start_walk(m)
    for _ in range(len(m.obstacle_faces)):
        o = next_obstacle(m, m.node_y[i], reach)
        if o < 0:
            break
        if obstacle_gap(m, o, m.node_y[i]) <= reach:
            _scale_to_obstacle(m, i, o)
            reach = _reach(m, i)
    shape, scale, best = m.first[i], 0.0, 0.0
    for k in range(m.count[i]):
        s, rho = m.first[i] + k, m.by_all[k] * (1.0 - ROUND_OFF)
        size = (rho - m.entry_margin[s]) * m.size[s]
        if rho >= m.floor[s] and size > best:
            shape, scale, best = s, rho, size
    if shape != m.shape[i] or scale != m.scale[i]:
        remade = (scale == 0.0) != (m.scale[i] == 0.0) or (m.uncertain > 0 and shape != m.shape[i])
        m.changed[i] = max(m.changed[i], REMADE if remade else RESIZED)
        m.shape[i], m.scale[i] = shape, scale
    cover(m, i, extent_of(m, shape, scale), reach, scale > 0.0)
