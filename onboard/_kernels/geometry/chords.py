"""The plane that best parts a straight segment from an obstacle."""

import math
from typing import Annotated

from onboard._arrays import Array
from onboard._kernels.geometry.index import Index
from onboard._kernels.geometry.planes import BALL, face_gap, nearest_plane
from onboard._kernels.geometry.vectors import copy, dot
from onboard._kernels.geometry.work import spend
from onboard._kernels.support.numbers import sqrt
from onboard._kernels.support.pieces import inlined, kernel, query

_CUTS = 12
_CLOSE = 1e-6  # of the gap


class Chords(Index):
    chord_share: float  # of the way along the last chord, to where it was nearest
    chord: Annotated[Array, "ny"]  # scratch: from its start to its end
    chord_point: Annotated[Array, "ny"]
    chord_normal: Annotated[Array, "ny"]
    chord_sides: Annotated[Array, "sides ny"]  # normals along which the gap falls, and rises


@query
@kernel
def chord_plane(m: Chords, o: int, a: Array, b: Array, normal: Array) -> float:
    """Fill `normal`, and return how far all of the segment ab is from a plane that holds o.

    The gap is convex along the segment, and the plane at each point bounds it by a line. Kelley's
    method keeps a falling line and a rising one, and cuts where they cross. Any mix of their planes
    holds the obstacle too, and one mix is parallel to the segment. So stopping early is safe.
    """
    for i in range(m.ny):
        m.chord[i] = b[i] - a[i]
    best, t = -math.inf, _nearest_share(m, o, a)
    fall = rise = before = after = 0.0  # the slopes of the two lines, and their gaps at a
    for _ in range(_CUTS):
        spend(m, m.ny * (12 + m.obstacle_faces[o]))
        gap = _plane_at(m, o, a, t)
        slope = dot(m.chord_normal, m.chord)
        start = gap - t * slope
        if min(start, start + slope) > best:
            best = min(start, start + slope)
            copy(m.chord_normal, normal)
        if not gap - best > _CLOSE * abs(gap):
            break
        if slope < 0.0:
            fall, before = slope, start
        else:
            rise, after = slope, start
        copy(m.chord_normal, m.chord_sides[0 if slope < 0.0 else 1])
        if fall == 0.0 or rise == 0.0:
            t = 1.0 if slope < 0.0 else 0.0
            continue
        share, last = rise / (rise - fall), t
        for i in range(m.ny):
            m.chord_normal[i] = share * m.chord_sides[0, i] + (1.0 - share) * m.chord_sides[1, i]
        length = sqrt(dot(m.chord_normal, m.chord_normal))
        level = share * before + (1.0 - share) * after
        if length > 1e-4 and level > best * length:  # else round-off rules the normal
            best = level / length
            for i in range(m.ny):
                normal[i] = m.chord_normal[i] / length
        t = min(max((before - after) / (rise - fall), 0.0), 1.0)
        if t == last:
            break
    m.chord_share = t
    return best


@inlined
def _nearest_share(m: Chords, o: int, a: Array) -> float:
    """Where along the chord to begin: for a ball, at its nearest point."""
    along = 0.0
    for i in range(m.ny if m.obstacle_faces[o] == BALL else 0):
        along += (m.obstacle_planes[m.obstacle_start[o], i] - a[i]) * m.chord[i]
    return min(along / dot(m.chord, m.chord), 1.0) if along > 0.0 else 0.0


@inlined
def _plane_at(m: Chords, o: int, a: Array, t: float) -> float:
    """The plane at the obstacle's nearest point; from inside a polytope, its nearest face."""
    y, first = m.chord_point, m.obstacle_start[o]
    for i in range(m.ny):
        y[i] = a[i] + t * m.chord[i]
    face, widest, outside = first, -math.inf, 0
    for f in range(first, first + m.obstacle_faces[o]):
        gap = face_gap(m, f, y)
        outside += gap > 0.0
        if gap > widest:
            face, widest = f, gap
    if outside or m.obstacle_faces[o] == BALL:
        gap = nearest_plane(m, o, y, m.chord_normal)
        if gap > widest:
            return gap
    copy(m.obstacle_planes[face], m.chord_normal)
    return widest
