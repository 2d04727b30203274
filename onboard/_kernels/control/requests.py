"""A caller's requests. Each returns DONE, or the reason why it was refused and changed nothing.

Changes to obstacles take effect at `commit`, so that any number of them share one replanning.
"""

import math
from typing import Annotated

from onboard._arrays import Array
from onboard._kernels.control.replanning import Replanning, replan
from onboard._kernels.geometry.index import clearance
from onboard._kernels.geometry.planes import BALL, EMPTY
from onboard._kernels.geometry.vectors import copy, dot
from onboard._kernels.proof.world import change_obstacle
from onboard._kernels.support.pieces import inlined, kernel

DONE, NO_SUCH_SLOT, NOT_FINITE, NO_INTERIOR, BAD_FACES, NOT_FREE = range(6)
_LARGEST = 1e100


class Requests(Replanning):
    slots: int  # that a caller may use; a map's boxes follow them
    goal: Annotated[Array, "ny"]
    staged: Annotated[Array, "faces plane"]  # scratch


@inlined
def _is_finite(v: Array) -> bool:
    finite = True
    for a in range(len(v)):
        finite &= abs(v[a]) <= _LARGEST
    return finite


@kernel
def _store(m: Requests, slot: int, faces: int) -> int:
    if not 0 <= slot < m.slots:
        return NO_SUCH_SLOT
    if faces > m.obstacle_start[slot + 1] - m.obstacle_start[slot]:
        return BAD_FACES
    change_obstacle(m, slot, faces, m.staged)
    return DONE


@kernel
def set_ball(m: Requests, slot: int, center: Array, radius: float) -> int:
    if not (_is_finite(center) and abs(radius) <= _LARGEST):
        return NOT_FINITE
    if radius < 0.0:
        return NO_INTERIOR
    for a in range(m.ny):
        m.staged[0, a] = center[a]
    m.staged[0, m.ny] = radius
    return _store(m, slot, BALL)


@kernel
def set_box(m: Requests, slot: int, low: Array, high: Array) -> int:
    """A side may be infinite."""
    faces = 0
    for side in range(2 * m.ny):
        axis, sign = side % m.ny, 1.0 if side < m.ny else -1.0
        offset = high[axis] if side < m.ny else -low[axis]
        if not (abs(offset) <= _LARGEST or offset == math.inf):
            return NOT_FINITE
        if low[axis] > high[axis]:
            return NO_INTERIOR
        if offset < math.inf:
            for a in range(m.ny):
                m.staged[faces, a] = sign if a == axis else 0.0
            m.staged[faces, m.ny] = offset
            faces += 1
    return _store(m, slot, faces) if faces else BAD_FACES


@kernel
def set_polytope(m: Requests, slot: int, H: Array, K: Array) -> int:
    """The points with H y <= K."""
    if not 0 < len(K) <= len(m.staged):
        return BAD_FACES
    for f in range(len(K)):
        if not (_is_finite(H[f]) and abs(K[f]) <= _LARGEST):
            return NOT_FINITE
        length = math.sqrt(dot(H[f], H[f]))
        if not length * _LARGEST >= 1.0:
            return BAD_FACES
        for a in range(m.ny):
            m.staged[f, a] = H[f, a] / length
        m.staged[f, m.ny] = K[f] / length
    return _store(m, slot, len(K))


@kernel
def remove_obstacle(m: Requests, slot: int) -> int:
    if not 0 <= slot < m.slots or m.obstacle_faces[slot] == EMPTY:
        return NO_SUCH_SLOT
    return _store(m, slot, EMPTY)


@kernel
def commit(m: Requests) -> None:
    replan(m, m.goal, False)


@kernel
def set_goal(m: Requests, y: Array) -> int:
    if not _is_finite(y):
        return NOT_FINITE
    if not clearance(m, y) > 0.0:
        return NOT_FREE
    copy(y, m.goal)
    replan(m, m.goal, True)
    return DONE
