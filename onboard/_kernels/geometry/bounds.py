"""A box that is certain to hold an obstacle, or the part of it that is near the map."""

from typing import Annotated

from onboard._arrays import Array
from onboard._kernels.geometry.planes import BALL, Walls, nearest_plane
from onboard._kernels.geometry.vectors import copy, dot
from onboard._kernels.geometry.work import spend
from onboard._kernels.support.pieces import inlined, kernel

_ROUNDS = 24
_ROUND_OFF = 1e-12


class Bounds(Walls):
    frame_low: Annotated[Array, "ny"]  # a box round the regions
    frame_high: Annotated[Array, "ny"]
    afar: Annotated[Array, "ny"]  # scratch
    tangent: Annotated[Array, "ny"]


@inlined
def frame_size(m: Bounds) -> float:
    """The largest coordinate of the map."""
    size = 0.0
    for a in range(m.ny):
        size = max(size, abs(m.frame_low[a]), abs(m.frame_high[a]))
    return size


@inlined
def depth_in_maps(m: Bounds, plane: Array) -> float:
    """How far the map lies behind a plane, in widths of the map."""
    depth = plane[m.ny] - dot(m.frame_low, plane)
    return depth / _width(m.frame_low, m.frame_high)


@kernel
def bound_obstacle(m: Bounds, o: int, low: Array, high: Array) -> None:
    """Shrink a wide box by planes that hold the obstacle: its faces, then tangents seen from afar.

    Every step keeps the obstacle inside, so a poor tangent only leaves the box too large.
    """
    first, askew, width = m.obstacle_start[o], False, _width(m.frame_low, m.frame_high)
    for a in range(m.ny):
        low[a], high[a] = m.frame_low[a] - width, m.frame_high[a] + width
    if m.obstacle_faces[o] == BALL:
        for a in range(m.ny):
            center, radius = m.obstacle_planes[first, a], m.obstacle_planes[first, m.ny]
            radius += _ROUND_OFF * (radius + abs(center))
            low[a], high[a] = center - radius, center + radius
    for f in range(first, first + m.obstacle_faces[o]):
        for a in range(m.ny):
            m.tangent[a] = m.obstacle_planes[f, a]
            askew |= 0.0 < abs(m.tangent[a]) < 1.0
        spend(m, 10 * m.ny)
        _shrink(m.tangent, m.obstacle_planes[f, m.ny], low, high)
    for _ in range(_ROUNDS if askew else 0):
        width = _width(low, high)
        for side in range(2 * m.ny):
            _shrink_side(m, o, side >> 1, 8.0 * width * (1 - 2 * (side & 1)), low, high)
        if not _width(low, high) < 0.9 * width:
            break


@inlined
def _width(low: Array, high: Array) -> float:
    width = 0.0
    for a in range(len(low)):
        width += high[a] - low[a]
    return width


@inlined
def _shrink_side(m: Bounds, o: int, axis: int, offset: float, low: Array, high: Array) -> None:
    copy(low, m.afar)
    for a in range(m.ny):
        m.afar[a] += 0.5 * (high[a] - low[a])
    m.afar[axis] += offset
    spend(m, 15 * m.ny)
    gap = nearest_plane(m, o, m.afar, m.tangent)
    if gap > 0.0:
        _shrink(m.tangent, dot(m.tangent, m.afar) - gap + 1e-9 * abs(offset), low, high)


@kernel
def _shrink(h: Array, k: float, low: Array, high: Array) -> None:
    """Cut from each side of the box what cannot have h y <= k. It is never turned inside out."""
    for a in range(len(h)):
        if abs(h[a]) > 1e-3:
            room, size = k, abs(k)
            for b in range(len(h)):
                least = min(h[b] * low[b], h[b] * high[b]) if b != a else 0.0
                room, size = room - least, size + abs(least)
            edge = (room + _ROUND_OFF * size) / h[a]
            if h[a] > 0.0:
                high[a] = max(min(high[a], edge), low[a])
            else:
                low[a] = min(max(low[a], edge), high[a])
