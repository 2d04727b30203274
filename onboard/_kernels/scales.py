"""The paper's closed-form scale, for every shape that a node may take.

rho is the least, over all limits, of (slack - margin) / |limit's norm under the shape|.
Body radius, motion between samples and error bounds enter here, and only here.
"""

import math

from onboard._kernels.edges import forget_edges
from onboard._kernels.memory import Memory
from onboard._kernels.patches import cover, list_touched
from onboard._kernels.planes import face_gap, nearest_plane, obstacle_gap, region_depth, region_gap
from onboard._kernels.support.lanes import LANES, larger, load, root, splat, store
from onboard._kernels.support.pieces import inlined, kernel

_ROUND_OFF = 1e-8  # every scale gives up this share
_BELIEVED = 3.0  # times the width of a set


@kernel
def place_node(m: Memory, i: int) -> None:
    """Size a node whose equilibrium is new. Obstacles aside, its scales then never change."""
    for a in range(m.ny):
        y = 0.0
        for b in range(m.nx):
            y += m.C[a, b] * m.node_x[i, b]
        m.node_y[i, a] = m.point[a] = y
    for a in range(len(m.varied)):
        m.place[i, a] = m.node_x[i, m.varied[a]]
    _scale_to_regions(m, i)
    _scale_to_limits(m, i)
    for k in range(m.count[i]):
        m.open_scale[m.open_at[i] + k] = m.by_all[k]
    _believe_near(m, i)
    rescale_node(m, i)
    m.stale[i] = 1


@inlined
def _believe_near(m: Memory, i: int) -> None:
    """No state in or near a set that the node may take counts as absurd."""
    for k in range(m.count[i]):
        if m.by_all[k] > 0.0:
            for a in range(m.nx):
                room = _BELIEVED * m.by_all[k] * m.width[m.first[i] + k, a]
                m.sane_low[a] = min(m.sane_low[a], m.node_x[i, a] - room)
                m.sane_high[a] = max(m.sane_high[a], m.node_x[i, a] + room)


@inlined
def _scale_to_regions(m: Memory, i: int) -> None:
    """The best region's worst face."""
    for k in range(m.count[i]):
        m.by_all[k] = 0.0
    for r in range(len(m.region_start) - 1):
        if region_depth(m, r) <= m.radius:
            continue
        for k in range(m.count[i]):
            m.by_set[k] = math.inf
        for f in range(m.region_start[r], m.region_start[r + 1]):
            for a in range(m.ny):
                m.normal[a] = m.region_planes[f, a]
            scale_to_plane(m, i, region_gap(m, f))
            for k in range(m.count[i]):
                m.by_set[k] = min(m.by_set[k], m.by_plane[k])
        for k in range(m.count[i]):
            m.by_all[k] = max(m.by_all[k], m.by_set[k])


@inlined
def _scale_to_limits(m: Memory, i: int) -> None:
    """(K - H u_bar - |H F| E) / |H F P^-1/2| and (K - H x_bar) / |H P^-1/2|."""
    for f in range(len(m.input_K)):
        slack = m.input_K[f]
        for a in range(m.nu):
            slack -= m.input_H[f, a] * m.node_u[i, a]
        for k in range(m.count[i]):
            s = m.first[i] + k
            m.by_all[k] = min(m.by_all[k], (slack - m.input_noise[f, s]) / m.input_norm[f, s])
    for f in range(len(m.state_K)):
        slack = m.state_K[f]
        for a in range(m.nx):
            slack -= m.state_H[f, a] * m.node_x[i, a]
        for k in range(m.count[i]):
            m.by_all[k] = min(m.by_all[k], slack / m.state_norm[f, m.first[i] + k])


@inlined
def scale_to_plane(m: Memory, i: int, gap: float) -> None:
    """by_plane = (gap - radius - pad) / sqrt(h' sweep h), for the plane with normal `m.normal`."""
    for k in range(0, m.count[i], LANES):
        s, square = m.first[i] + k, splat(0.0)
        for a in range(m.ny):
            for b in range(a + 1):
                product = m.normal[a] * m.normal[b] * (1.0 if a == b else 2.0)
                square = square + splat(product) * load(m.sweep[a, b], s)
        store(m.by_plane, k, (splat(gap - m.radius) - load(m.pad, s)) / root(square))


@inlined
def _scale_to_obstacle(m: Memory, i: int, o: int) -> None:
    """Its best separating plane: a face, or the plane at its nearest point."""
    faces, widest = m.obstacle_faces[o], 0.0
    for k in range(0, m.count[i], LANES):
        store(m.by_set, k, splat(0.0))
    for f in range(faces + 1):
        if f < faces:
            gap = face_gap(m, o, f)
            widest = max(widest, gap)
            for a in range(m.ny):
                m.normal[a] = m.obstacle_planes[o, f, a]
        else:
            gap = nearest_plane(m, o) if widest > 0.0 or faces == 0 else 0.0
            if gap == widest:  # that is a face again
                break
        if gap > m.radius:
            scale_to_plane(m, i, gap)
            for k in range(0, m.count[i], LANES):
                store(m.by_set, k, larger(load(m.by_set, k), load(m.by_plane, k)))
    for k in range(m.count[i]):
        m.by_all[k] = min(m.by_all[k], m.by_set[k])


@inlined
def _extent(m: Memory, s: int, scale: float) -> float:
    """How far a set, with its margins, extends in the output."""
    return (max(scale, 0.0) * m.span[s] + m.pad[s] + m.radius) * (1.0 + 3.0 * _ROUND_OFF)


@inlined
def _reach(m: Memory, i: int) -> float:
    reach = 0.0
    for k in range(m.count[i]):
        reach = max(reach, _extent(m, m.first[i] + k, m.by_all[k]))
    return reach


@kernel
def rescale_node(m: Memory, i: int) -> None:
    """Fit each shape between the obstacles, and take the one with the largest volume."""
    for a in range(m.ny):
        m.point[a] = m.node_y[i, a]
    for k in range(m.count[i]):
        m.by_all[k] = m.open_scale[m.open_at[i] + k]
    reach = _reach(m, i)
    for o in range(m.obstacles):
        if obstacle_gap(m, o) <= reach:
            _scale_to_obstacle(m, i, o)
            reach = _reach(m, i)
    shape, scale, best = m.first[i], 0.0, 0.0
    for k in range(m.count[i]):
        s, rho = m.first[i] + k, m.by_all[k] * (1.0 - _ROUND_OFF)
        size = (rho - m.doorstep[s]) * m.size[s]
        if rho >= m.floor[s] and size > best:
            shape, scale, best = s, rho, size
    if shape != m.shape[i] or scale != m.scale[i]:
        if i < m.arrival:
            forget_edges(m, i, shape, scale)
        m.shape[i], m.scale[i], m.stale[i] = shape, scale, 1
    m.extent[i], m.reach[i] = _extent(m, shape, scale), reach
    cover(m, i)


@inlined
def _behind_a_face(m: Memory, i: int, o: int) -> bool:
    """Tell whether a face of the obstacle leaves room for the node's present set."""
    s, scale, clear = m.shape[i], m.scale[i] * (1.0 + 3.0 * _ROUND_OFF), False
    for a in range(m.ny):
        m.point[a] = m.node_y[i, a]
    for f in range(m.obstacle_faces[o]):
        room, square = face_gap(m, o, f) - m.radius - m.pad[s], 0.0
        for a in range(m.ny):
            for b in range(m.ny):
                square += m.obstacle_planes[o, f, a] * m.obstacle_planes[o, f, b] * m.sweep[a, b, s]
        clear |= room * abs(room) > scale * scale * square
    return clear


@kernel
def rescale_near(m: Memory, o: int, gone: bool) -> None:
    """Rescale the nodes that the obstacle in slot o touches, as it comes or goes."""
    for k in range(list_touched(m, o, gone)):
        if gone or not _behind_a_face(m, m.listed[k], o):
            rescale_node(m, m.listed[k])
