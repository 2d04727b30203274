"""A caller's requests. Each returns DONE, or the reason why it was refused and changed nothing.

Changes to obstacles take effect at `commit`, so that any number of them share one replanning.
"""

import math
from typing import Annotated

from onboard._arrays import Array
from onboard._kernels.control.replanning import Replanning, replan
from onboard._kernels.geometry.index import clearance
from onboard._kernels.geometry.planes import BALL, EMPTY
from onboard._kernels.geometry.simplex import clear_tableau, maximise
from onboard._kernels.geometry.vectors import dot
from onboard._kernels.proof.delays import set_waiting
from onboard._kernels.proof.inputs import narrow_inputs
from onboard._kernels.proof.world import change_obstacle
from onboard._kernels.search.allocation import find_center
from onboard._kernels.support.pieces import inlined, kernel

DONE, NO_SUCH_SLOT, NOT_FINITE, NO_INTERIOR, BAD_FACES, NOT_FREE = range(6)
_LARGEST = 1e30
_FLAT = 1e-12  # of the coordinates


class Requests(Replanning):
    slots: int  # that a caller may use; a map's boxes follow them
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
    if radius <= 0.0:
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
        if high[axis] - low[axis] <= _FLAT * min(abs(low[axis]), abs(high[axis]), _LARGEST):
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
    refusal = _stage_polytope(m, H, K)
    if refusal == DONE and not _has_interior(m, len(K)):
        return NO_INTERIOR
    return refusal if refusal else _store(m, slot, len(K))


@kernel
def set_solid_polytope(m: Requests, slot: int, H: Array, K: Array) -> int:
    """The same, for a caller that has found its interior."""
    refusal = _stage_polytope(m, H, K)
    return refusal if refusal else _store(m, slot, len(K))


@kernel
def _has_interior(m: Requests, faces: int) -> bool:
    """Find the largest ball inside, up to a radius of the size of the numbers."""
    least, size = math.inf, 1e-300
    for f in range(faces):
        least, size = min(least, m.staged[f, m.ny]), max(size, abs(m.staged[f, m.ny]))
    clear_tableau(m, faces + 1, m.ny + 1)
    for f in range(faces + 1):
        for a in range(m.ny if f < faces else 0):
            m.tableau[f, a] = m.staged[f, a]
        m.tableau[f, m.ny] = 1.0
        m.tableau[f, m.ny + 1] = ((m.staged[f, m.ny] if f < faces else size) - least) / size
    m.tableau[faces + 1, m.ny] = -1.0
    radius = least / size + maximise(m, faces + 1, m.ny + 1)
    return radius > _FLAT * abs(least) / size


@kernel
def _stage_polytope(m: Requests, H: Array, K: Array) -> int:
    if not 0 < len(K) <= len(m.staged):
        return BAD_FACES
    for f in range(len(K)):
        if not (_is_finite(H[f]) and abs(K[f]) <= _LARGEST):
            return NOT_FINITE
        length = math.sqrt(dot(H[f], H[f]))
        if not length * _LARGEST >= max(abs(K[f]), 1.0):
            return BAD_FACES
        for a in range(m.ny):
            m.staged[f, a] = H[f, a] / length
        m.staged[f, m.ny] = K[f] / length
    return DONE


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
    if not clearance(m, y) >= -1e-14 * math.sqrt(dot(y, y)):
        return NOT_FREE
    replan(m, y, True)
    return DONE


@kernel
def limit_inputs(m: Requests, low: Array, high: Array) -> int:
    """Narrow the bank's input limits to a box. Infinite sides restore them."""
    for a in range(m.nu):
        if math.isnan(low[a]) or math.isnan(high[a]):
            return NOT_FINITE
    find_center(m, low, high)
    if not narrow_inputs(m, low, high, m.new_center):
        return NO_INTERIOR
    replan(m, m.goal, False)
    return DONE


@kernel
def state_waiting(m: Requests, inputs: Array) -> int:
    """After `restart`: the inputs that have not acted yet, the oldest first."""
    for k in range(m.delay):
        if not _is_finite(inputs[k]):
            return NOT_FINITE
    for k in range(m.delay):
        set_waiting(m, k, inputs[k])
    m.primed = 1
    return DONE
