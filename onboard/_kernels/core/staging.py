"""Checking a caller's shape, and laying it out in `staged`. Nothing that flies is touched."""

import math
from typing import Annotated

from onboard._arrays import Array
from onboard._kernels.geometry.bounds import Bounds, depth_in_maps
from onboard._kernels.geometry.planes import BALL
from onboard._kernels.geometry.vectors import copy, dot
from onboard._kernels.geometry.work import spend
from onboard._kernels.support.arena import Matrix
from onboard._kernels.support.numbers import sqrt
from onboard._kernels.support.pieces import inlined, kernel
from onboard._limits import MAX_OPEN_ROW

# What a request returns: DONE, or the reason why it was refused and changed nothing.
DONE, NO_SUCH_SLOT, NOT_FINITE, NO_INTERIOR, BAD_FACES, NOT_FREE, BAD_MOTION = range(7)
LARGEST = 1e30
FLAT = 1e-12  # of the coordinates
_FAR = 1e5  # widths of the map


class Staging(Bounds):
    staged: Annotated[Array, "faces plane"]
    staged_faces: int


@inlined
def is_finite(v: Array) -> bool:
    finite = True
    for a in range(len(v)):
        finite &= abs(v[a]) <= LARGEST
    return finite


@kernel
def stage_ball(m: Staging, center: Array, radius: float) -> int:
    if not (is_finite(center) and abs(radius) <= LARGEST):
        return NOT_FINITE
    if radius <= 0.0:
        return NO_INTERIOR
    for a in range(m.ny):
        m.staged[0, a] = center[a]
    m.staged[0, m.ny], m.staged_faces = radius, BALL
    return DONE


@kernel
def stage_box(m: Staging, low: Array, high: Array) -> int:
    """A side may be infinite, as is one past LARGEST."""
    faces = 0
    for side in range(2 * m.ny):
        axis, sign = side % m.ny, 1.0 if side < m.ny else -1.0
        offset = high[axis] if side < m.ny else -low[axis]
        if not offset >= -LARGEST:
            return NOT_FINITE
        if high[axis] - low[axis] <= FLAT * min(abs(low[axis]), abs(high[axis]), LARGEST):
            return NO_INTERIOR
        if offset <= LARGEST:
            for a in range(m.ny):
                m.staged[faces, a] = sign if a == axis else 0.0
            m.staged[faces, m.ny] = offset
            faces += 1
    _open_far_sides(m, faces)
    return DONE if faces else BAD_FACES


@kernel
def stage_polytope(m: Staging, H: Matrix, K: Array) -> int:
    """The points with H y <= K."""
    if not 0 < len(K) <= len(m.staged):
        return BAD_FACES
    faces = 0
    for f in range(len(K)):
        if _is_open(H[f], K[f]):
            continue
        if not (is_finite(H[f]) and abs(K[f]) <= LARGEST):
            return NOT_FINITE
        length = sqrt(dot(H[f], H[f]))
        if not length * LARGEST >= max(abs(K[f]), 1.0):
            return BAD_FACES
        for a in range(m.ny):
            m.staged[faces, a] = H[f, a] / length
        m.staged[faces, m.ny] = K[f] / length
        faces += 1
    if faces == 0:
        return BAD_FACES
    _open_far_sides(m, faces)
    return DONE


@inlined
def _is_open(h: Array, k: float) -> bool:
    """Tell whether h y <= k stands for no limit."""
    is_open = k > LARGEST
    for a in range(len(h)):
        is_open &= abs(h[a]) <= MAX_OPEN_ROW
    return is_open


@kernel
def _open_far_sides(m: Staging, faces: int) -> None:
    """Count the faces, less those so far off that they stand for none. That only adds to a shape.

    A shape that is far away as a whole keeps them all, since it may come near.
    """
    nearest = math.inf
    spend(m, 20 * m.ny * faces)
    for f in range(faces):
        nearest = min(nearest, depth_in_maps(m, m.staged[f]))
    m.staged_faces = 0
    for f in range(faces):
        if depth_in_maps(m, m.staged[f]) <= _FAR or abs(nearest) > 0.5 * _FAR:
            copy(m.staged[f], m.staged[m.staged_faces])
            m.staged_faces += 1
