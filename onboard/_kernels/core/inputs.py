"""Changing an input without changing its force, and narrowing the input limits in flight."""

from typing import Annotated

from onboard._arrays import Array
from onboard._kernels.core.model import outdate_sets, within_limits
from onboard._kernels.core.sets import Sets
from onboard._kernels.geometry.vectors import copy, dot, square_between
from onboard._kernels.geometry.work import spend
from onboard._kernels.support.arena import Gate, Integers
from onboard._kernels.support.numbers import sqrt
from onboard._kernels.support.pieces import inlined, kernel

_ROUND_OFF = 1e-12  # of an input's range
_FELT = 1e3  # times the input: a wider range counts as no more


class Inputs(Sets):
    redundant: Gate  # 1 if some inputs cancel
    null_space: Annotated[Array, "nu null"]  # B null_space = 0
    input_unit: Annotated[Array, "nu"]  # about the range of each input
    bank_K: Annotated[Array, "input_faces"]  # input_K, before any narrowing
    bank_center: Annotated[Array, "nu"]
    bank_pinned: Annotated[Integers, "nu"]
    axis_face: Annotated[Integers, "nu sides"]  # the faces u <= high and -u <= -low; -1 if pinned
    trim: Annotated[Array, "null"]  # by which every node's input stands off the bank's
    shifted_u: Annotated[Array, "nu"]  # scratch


@kernel
def shift_input(m: Inputs, shift: Array, u: Array) -> bool:
    """Put u + null_space shift in `shifted_u`, and tell whether that keeps the limits."""
    felt = _FELT * sqrt(dot(u, u) + dot(shift, shift))
    for a in range(m.nu):
        value, near = u[a] + dot(m.null_space[a], shift), _ROUND_OFF * min(m.input_unit[a], felt)
        if m.pinned[a]:
            value = u[a] if abs(value - u[a]) <= near else value
        else:
            high, low = m.input_K[m.axis_face[a, 0]], -m.input_K[m.axis_face[a, 1]]
            value = 0.0 if abs(value) <= near else value
            value = high if abs(value - high) <= near else value
            value = low if abs(value - low) <= near else value
        m.shifted_u[a] = value
    return within_limits(m, m.shifted_u)


@kernel
def retrim(m: Inputs, shift: Array) -> None:
    """Add null_space shift to every node's input, which moves no equilibrium."""
    for a in range(m.nu):
        if not abs(dot(m.null_space[a], shift)) <= _FELT * m.input_unit[a]:  # round-off would tell
            return
    spend(m, len(m.node_u) * m.nu)
    for a in range(m.nu):
        change = dot(m.null_space[a], shift)
        for i in range(len(m.node_u)):
            m.node_u[i, a] += change
    for j in range(len(m.trim)):
        m.trim[j] += shift[j]
    outdate_sets(m, True)


@inlined
def narrowed(m: Inputs, f: int, low: Array, high: Array) -> float:
    """input_K[f], were the bank's limits narrowed to this box."""
    offset = m.bank_K[f]
    for a in range(m.nu):
        offset = min(offset, high[a]) if m.axis_face[a, 0] == f else offset
        offset = min(offset, -low[a]) if m.axis_face[a, 1] == f else offset
    return offset


@kernel
def narrow_inputs(m: Inputs, low: Array, high: Array, center: Array) -> bool:
    """Hold inputs to the box too, if `center` keeps all limits. Sets must then be rescaled."""
    inside = m.input_radius == 0.0 or (
        sqrt(square_between(center, m.ball_center)) < m.input_radius * (1.0 - 1e-6)
    )
    for a in range(m.nu):
        inside &= low[a] <= center[a] <= high[a]
        inside &= not m.bank_pinned[a] or center[a] == m.bank_center[a]
    for f in range(len(m.input_K)):
        inside &= dot(m.input_H[f], center) <= narrowed(m, f, low, high)
    if not inside:
        return False
    for f in range(len(m.input_K)):
        m.input_K[f] = narrowed(m, f, low, high)
        m.input_room[f] = m.input_K[f] - dot(m.input_H[f], center)
    copy(center, m.input_center)
    outdate_sets(m, True)
    m.pins = 0
    for a in range(m.nu):
        m.pinned[a] = (
            m.bank_pinned[a] or m.input_K[m.axis_face[a, 0]] == -m.input_K[m.axis_face[a, 1]]
        )
        m.pins += m.pinned[a]
        if not m.bank_pinned[a]:
            m.input_high[a] = m.input_K[m.axis_face[a, 0]]
            m.input_low[a] = -m.input_K[m.axis_face[a, 1]]
    return True
