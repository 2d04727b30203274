"""Planes between an output y and the walls. Each gap is signed: positive on the free side."""

import math
from typing import Annotated

from onboard._arrays import Array
from onboard._kernels.geometry.vectors import copy, dot, square_between
from onboard._kernels.geometry.work import Work, spend
from onboard._kernels.support.arena import Integers
from onboard._kernels.support.numbers import sqrt
from onboard._kernels.support.pieces import inlined, kernel, query

EMPTY, BALL = -1, 0  # in place of an obstacle's number of faces
SHARPEST = 1e4  # a plane mixes faces with weights that add up to less than this
HUGE = 1e8  # a length whose round-off can be felt in any usual unit
ULPS = 4e-15  # the round-off of a short sum, as a share of its terms
_PARALLEL = 1e-18  # the squared sine of an angle that counts as none


class Walls(Work):
    """Regions are fixed; obstacles change. A plane is its unit normal h, then k: h y <= k."""

    ny: int
    radius: float  # of the body
    region_start: Annotated[Integers, "regions+1"]
    region_planes: Annotated[Array, "region_planes plane"]
    still_slots: int  # those after them belong to moving obstacles
    obstacle_faces: Annotated[Integers, "obstacles"]
    obstacle_start: Annotated[Integers, "obstacles+1"]  # the rows that each slot may use
    obstacle_planes: Annotated[Array, "obstacle_planes plane"]  # a ball's row: centre, radius
    multiplier: Annotated[Array, "faces"]  # scratch
    active_face: Annotated[Integers, "plane"]
    active_basis: Annotated[Array, "plane ny"]  # orthogonal; it spans the active faces' normals
    active_mix: Annotated[Array, "plane plane"]  # each of those, as a mix of the normals


@inlined
def region_gap(m: Walls, f: int, y: Array) -> float:
    """k - h y for a region's face."""
    gap = m.region_planes[f, m.ny]
    for a in range(m.ny):
        gap -= m.region_planes[f, a] * y[a]
    return gap


@inlined
def face_gap(m: Walls, f: int, y: Array) -> float:
    """h y - k for row f of the obstacles' planes."""
    gap = -m.obstacle_planes[f, m.ny]
    for a in range(m.ny):
        gap += m.obstacle_planes[f, a] * y[a]
    return gap


@inlined
def region_depth(m: Walls, r: int, y: Array) -> float:
    """The distance to a region's nearest face."""
    depth = math.inf
    for f in range(m.region_start[r], m.region_start[r + 1]):
        depth = min(depth, region_gap(m, f, y))
    return depth


@inlined
def obstacle_gap(m: Walls, o: int, y: Array) -> float:
    """A quick lower bound on the distance to an obstacle, exact for a ball or opposite a face."""
    first = m.obstacle_start[o]
    if m.obstacle_faces[o] == BALL:
        ball = m.obstacle_planes[first]
        round_off = ULPS * ball[m.ny] if ball[m.ny] > HUGE else 0.0  # a smaller one may be touched
        return sqrt(square_between(y, ball)) - ball[m.ny] - round_off
    gap = -math.inf
    for f in range(first, first + m.obstacle_faces[o]):
        gap = max(gap, face_gap(m, f, y))
    return gap


@query
@kernel
def nearest_plane(m: Walls, o: int, y: Array, normal: Array) -> float:
    """Fill `normal` with the normal at the obstacle's nearest point, and return the gap.

    For a polytope, h = H' w with w >= 0 gives a plane h y <= K' w that holds the whole polytope,
    whatever w is. So nothing rests on the search for the best w, and it may stop early.
    """
    first, total = m.obstacle_start[o], 0.0
    spend(m, 15 + 2 * m.obstacle_faces[o])
    if m.obstacle_faces[o] == BALL:
        for a in range(m.ny):
            normal[a] = y[a] - m.obstacle_planes[first, a]
        return obstacle_gap(m, o, y) if normalise(normal) > 0.0 else -math.inf
    _find_multipliers(m, o, y, normal)
    _blunt(m, o, y, normal)
    gap = 0.0
    for a in range(m.ny):
        normal[a] = 0.0
    for f in range(m.obstacle_faces[o]):
        if m.multiplier[f] > 0.0:
            total += m.multiplier[f]
            gap += m.multiplier[f] * face_gap(m, first + f, y)
            for a in range(m.ny):
                normal[a] += m.multiplier[f] * m.obstacle_planes[first + f, a]
    length = normalise(normal)
    return gap / length if SHARPEST * length > total else -math.inf  # else the normal is noise


@inlined
def _find_multipliers(m: Walls, o: int, y: Array, normal: Array) -> None:
    """Goldfarb and Idnani's dual active-set method for the projection, with H' w in `normal`."""
    first, faces, active, face = m.obstacle_start[o], m.obstacle_faces[o], 0, -1
    for f in range(faces):
        m.multiplier[f] = 0.0
    for a in range(m.ny):
        normal[a] = 0.0
    for _ in range(4 * m.ny + 4):
        spend(m, m.ny * (faces + 4 + 2 * active * active))
        excess, adding = 1e-11 * sqrt(dot(normal, normal)), face
        for f in range(0 if face < 0 else face, faces if face < 0 else face + 1):
            beyond = face_gap(m, first + f, y) - dot(normal, m.obstacle_planes[first + f])
            if beyond > excess and (m.multiplier[f] == 0.0 or f == face):
                adding, excess = f, beyond
        if adding < 0:
            return
        m.active_face[active] = adding
        for k in range(active if face < 0 else 0, active + 1):  # all, once a face has been dropped
            _orthogonalise(m, first, k)
        square, mix = dot(m.active_basis[active], m.active_basis[active]), m.active_mix[active]
        step, dropped = excess / square if square > _PARALLEL and active < m.ny else math.inf, -1
        for k in range(active):
            if m.multiplier[m.active_face[k]] < -mix[k] * step:
                step, dropped = m.multiplier[m.active_face[k]] / -mix[k], k
        if not step < math.inf:
            return
        for k in range(active + 1):
            m.multiplier[m.active_face[k]] += step * mix[k]
        for a in range(m.ny):
            normal[a] += step * m.active_basis[active, a]
        active, face = active + 1 if dropped < 0 else active - 1, -1 if dropped < 0 else adding
        if dropped >= 0:
            m.multiplier[m.active_face[dropped]] = 0.0
            m.active_face[dropped] = m.active_face[active]


@inlined
def _blunt(m: Walls, o: int, y: Array, normal: Array) -> None:
    """At a tip that is too sharp, lean the plane towards the face with the widest gap."""
    first, total = m.obstacle_start[o], 0.0
    for f in range(m.obstacle_faces[o]):
        total += m.multiplier[f]
    if SHARPEST * sqrt(dot(normal, normal)) < 1.01 * total:
        widest = 0
        for f in range(m.obstacle_faces[o]):
            widest = f if face_gap(m, first + f, y) > face_gap(m, first + widest, y) else widest
        m.multiplier[widest] += 3.0 * total / SHARPEST


@inlined
def normalise(v: Array) -> float:
    """Scale v to unit length, and return the length that it had."""
    length = sqrt(dot(v, v))
    for a in range(len(v)):
        v[a] /= length
    return length


@inlined
def write_obstacle(m: Walls, o: int, faces: int, planes: Array) -> None:
    """Fill a slot. `faces` may be BALL or EMPTY."""
    m.obstacle_faces[o] = faces
    for f in range(1 if faces == BALL else faces):
        copy(planes[f], m.obstacle_planes[m.obstacle_start[o] + f])


@inlined
def _orthogonalise(m: Walls, first: int, k: int) -> None:
    """One step of Gram and Schmidt's method, for the kth active face."""
    basis, mix = m.active_basis[k], m.active_mix[k]
    copy(m.obstacle_planes[first + m.active_face[k]], basis)
    for j in range(k + 1):
        mix[j] = 1.0 if j == k else 0.0
    for j in range(k):
        along = dot(basis, m.active_basis[j])
        if along != 0.0:
            along /= dot(m.active_basis[j], m.active_basis[j])
            for a in range(m.ny):
                basis[a] -= along * m.active_basis[j, a]
            for i in range(j + 1):
                mix[i] -= along * m.active_mix[j, i]
