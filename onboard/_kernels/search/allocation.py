"""Linear programs: the least fuel for a force, the centre of new limits, a polytope's interior."""

import math
from typing import Annotated

from onboard._arrays import Array
from onboard._kernels.core.command import Command, reallocate
from onboard._kernels.core.inputs import narrowed
from onboard._kernels.core.staging import FLAT
from onboard._kernels.geometry.vectors import dot, square_between
from onboard._kernels.search.simplex import Simplex, clear_tableau, maximise
from onboard._kernels.support.numbers import sqrt, squared
from onboard._kernels.support.pieces import inlined, kernel

_HALVINGS = 12


class Allocation(Command, Simplex):
    widest_input: float  # the unit of these programs
    new_center: Annotated[Array, "nu"]  # scratch


@kernel
def allocate(m: Allocation) -> None:
    """Give the chosen input the least sum of |u| that has the same force.

    The variables are a shift z in the null space, then the change t of each |u|.
    """
    u, free, faces = m.u, m.null_space.shape[1], len(m.input_K)
    rows, n = faces + 2 * m.nu, free + m.nu
    clear_tableau(m, rows, n)
    for f in range(faces):
        for a in range(m.nu):
            for j in range(free):
                m.tableau[f, j] += m.input_H[f, a] * m.null_space[a, j]
        oblique = abs(dot(m.input_H[f], m.input_H[f]) - _largest(m.input_H[f])) > 0.0
        slack = (m.input_K[f] - dot(m.input_H[f], u)) / m.widest_input
        m.tableau[f, n] = max(slack - (1e-11 if oblique else 0.0), 0.0)
    for side in range(2 * m.nu):
        a, sign = side >> 1, 1.0 - 2.0 * (side & 1)
        for j in range(free):
            m.tableau[faces + side, j] = sign * m.null_space[a, j]
        m.tableau[faces + side, free + a], m.tableau[rows, free + a] = -1.0, 1.0
        m.tableau[faces + side, n] = (abs(u[a]) - sign * u[a]) / m.widest_input
    saved = maximise(m, rows, n)
    if not 1e-9 < saved < math.inf:
        return
    share = m.widest_input * (_share_in_ball(m, u) if m.input_radius > 0.0 else 1.0)
    for j in range(free):
        m.optimum[j] *= share
    reallocate(m, m.optimum)


@inlined
def _largest(v: Array) -> float:
    largest = 0.0
    for a in range(len(v)):
        largest = max(largest, abs(v[a]))
    return largest


@inlined
def _share_in_ball(m: Allocation, u: Array) -> float:
    """How much of the best shift stays inside a limit on the norm."""
    square, along = 0.0, 0.0
    for a in range(m.nu):
        shift = m.widest_input * dot(m.null_space[a], m.optimum)
        square += shift * shift
        along += shift * (u[a] - m.ball_center[a])
    room = max(squared(m.input_radius) * (1.0 - 1e-9) - square_between(u, m.ball_center), 0.0)
    return min((sqrt(along * along + square * room) - along) / square, 1.0)


@kernel
def find_center(m: Allocation, low: Array, high: Array) -> None:
    """Put in `new_center` an input deep inside the bank's limits narrowed to the box, if any is."""
    center, untouched = m.new_center, True
    for f in range(len(m.input_K)):
        untouched &= narrowed(m, f, low, high) == m.bank_K[f]
    for a in range(m.nu):
        center[a] = m.bank_center[a]
        if not untouched and not m.bank_pinned[a]:
            top = narrowed(m, m.axis_face[a, 0], low, high)
            center[a] = 0.5 * (top - narrowed(m, m.axis_face[a, 1], low, high))
    if not untouched and len(m.input_K) > 2 * m.nu:
        _deepen(m, low, high)
    for _ in range(_HALVINGS if m.input_radius > 0.0 else 0):
        if square_between(center, m.ball_center) < squared(0.9 * m.input_radius):
            break
        for a in range(m.nu):
            center[a] += 0.5 * (min(max(m.ball_center[a], low[a]), high[a]) - center[a])


@inlined
def _deepen(m: Allocation, low: Array, high: Array) -> None:
    """Move to the Chebyshev centre, over the inputs that are not pinned."""
    faces, least = len(m.input_K), math.inf
    clear_tableau(m, faces, m.nu + 1)
    for f in range(faces):
        row = m.tableau[f]
        for a in range(m.nu):
            if not m.bank_pinned[a]:
                width = narrowed(m, m.axis_face[a, 0], low, high)
                free = width + narrowed(m, m.axis_face[a, 1], low, high) > 0.0
                row[a] = m.input_H[f, a] if free else 0.0
                row[m.nu] += squared(row[a])
        slack = narrowed(m, f, low, high) - dot(m.input_H[f], m.new_center)
        row[m.nu], row[m.nu + 1] = sqrt(row[m.nu]), slack / m.widest_input
        least = min(least, row[m.nu + 1] / row[m.nu]) if row[m.nu] > 0.0 else least
    for f in range(faces if least < math.inf else 0):
        m.tableau[f, m.nu + 1] = max(m.tableau[f, m.nu + 1] - least * m.tableau[f, m.nu], 0.0)
    m.tableau[faces, m.nu] = -1.0
    if least < math.inf and maximise(m, faces, m.nu + 1) < math.inf:
        for a in range(m.nu):
            m.new_center[a] += m.widest_input * m.optimum[a]


@kernel
def find_trim(m: Allocation) -> None:
    """Put in `optimum` the shift that leaves the goal's input most room, or else the bank's."""
    free, faces, least, untouched = len(m.trim), len(m.input_K), math.inf, True
    clear_tableau(m, faces, free + 1)
    for f in range(faces):
        row = m.tableau[f]
        untouched &= m.input_K[f] == m.bank_K[f]
        for a in range(m.nu):
            for j in range(free):
                row[j] += m.input_H[f, a] * m.null_space[a, j]
        row[free] = 1.0
        row[free + 1] = (m.input_K[f] - dot(m.input_H[f], m.node_u[m.arrival])) / m.widest_input
        least = min(least, row[free + 1])
    for f in range(faces):
        m.tableau[f, free + 1] -= least
    m.tableau[faces, free] = -1.0
    gained = maximise(m, faces, free + 1)
    for j in range(free):
        best = m.widest_input * m.optimum[j] if gained < math.inf else 0.0
        m.optimum[j] = -m.trim[j] if untouched else best


@kernel
def has_interior(m: Allocation) -> bool:
    """Find the largest ball inside the staged polytope, up to the size of its numbers."""
    faces, least, size = m.staged_faces, math.inf, 1e-300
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
    return radius > FLAT * abs(least) / size
