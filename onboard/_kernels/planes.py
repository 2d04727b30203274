"""Planes between `m.point` and the walls. Each gap is signed: positive on the free side."""

import math

from onboard._kernels.memory import Memory
from onboard._kernels.support.pieces import inlined, kernel

_SWEEPS = 100


@inlined
def region_gap(m: Memory, f: int) -> float:
    """k - h y for a region's face."""
    gap = m.region_planes[f, m.ny]
    for a in range(m.ny):
        gap -= m.region_planes[f, a] * m.point[a]
    return gap


@inlined
def face_gap(m: Memory, o: int, f: int) -> float:
    """h y - k for an obstacle's face."""
    gap = -m.obstacle_planes[o, f, m.ny]
    for a in range(m.ny):
        gap += m.obstacle_planes[o, f, a] * m.point[a]
    return gap


@inlined
def region_depth(m: Memory, r: int) -> float:
    """The distance to a region's nearest face."""
    depth = math.inf
    for f in range(m.region_start[r], m.region_start[r + 1]):
        depth = min(depth, region_gap(m, f))
    return depth


@inlined
def obstacle_gap(m: Memory, o: int) -> float:
    """A quick lower bound on the distance to an obstacle, exact for a ball or opposite a face."""
    if m.obstacle_faces[o] == 0:
        square = 0.0
        for a in range(m.ny):
            square += (m.point[a] - m.obstacle_planes[o, 0, a]) ** 2
        return math.sqrt(square) - m.obstacle_planes[o, 0, m.ny]
    gap = -math.inf
    for f in range(m.obstacle_faces[o]):
        gap = max(gap, face_gap(m, o, f))
    return gap


@kernel
def nearest_plane(m: Memory, o: int) -> float:
    """Put the normal at the obstacle's nearest point in `m.normal`, and return the gap.

    For a polytope, h = H' w with w >= 0 gives a plane h y <= K' w that holds the whole polytope,
    whatever w is. Hildreth's method finds the best w, so stopping it early is safe.
    """
    faces, total = m.obstacle_faces[o], 0.0
    if faces == 0:
        for a in range(m.ny):
            m.normal[a] = m.point[a] - m.obstacle_planes[o, 0, a]
        return obstacle_gap(m, o) if _normalise(m) > 0.0 else -math.inf
    _find_weights(m, o)
    gap = 0.0
    for a in range(m.ny):
        m.normal[a] = 0.0
    for f in range(faces):
        if m.weight[f] > 0.0:
            total += m.weight[f]
            gap += m.weight[f] * face_gap(m, o, f)
            for a in range(m.ny):
                m.normal[a] += m.weight[f] * m.obstacle_planes[o, f, a]
    length = _normalise(m)
    return gap / length if length > 1e-4 * total else -math.inf  # else round-off rules the normal


@inlined
def _find_weights(m: Memory, o: int) -> None:
    """Coordinate ascent on the dual of the projection, with H' w kept in `m.normal`."""
    for f in range(m.obstacle_faces[o]):
        m.weight[f] = 0.0
    for a in range(m.ny):
        m.normal[a] = 0.0
    for _ in range(_SWEEPS):
        change, total = 0.0, 0.0
        for f in range(m.obstacle_faces[o]):
            excess = face_gap(m, o, f)
            for a in range(m.ny):
                excess -= m.obstacle_planes[o, f, a] * m.normal[a]
            step = max(excess, -m.weight[f])
            m.weight[f] += step
            for a in range(m.ny):
                m.normal[a] += step * m.obstacle_planes[o, f, a]
            change += abs(step)
            total += m.weight[f]
        if change <= 1e-10 * total:
            return


@inlined
def _normalise(m: Memory) -> float:
    square = 0.0
    for a in range(m.ny):
        square += m.normal[a] ** 2
    length = math.sqrt(square)
    for a in range(m.ny):
        m.normal[a] /= length
    return length


@kernel
def clearance(m: Memory) -> float:
    """The distance from the body to the nearest wall; negative where it does not fit."""
    least = -math.inf
    for r in range(len(m.region_start) - 1):
        least = max(least, region_depth(m, r))
    for o in range(m.obstacles):
        gap = obstacle_gap(m, o)
        if gap < least:
            least = min(least, max(gap, nearest_plane(m, o)) if gap > 0.0 else gap)
    return least - m.radius
