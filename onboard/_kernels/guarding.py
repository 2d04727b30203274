"""Run-time assurance: let another's input through when its next state is certain to be safe."""

import math

from onboard._arrays import Array
from onboard._kernels.arcs import advance, arc_is_clear, move, saturate
from onboard._kernels.manoeuvres import copy, tube_bound
from onboard._kernels.memory import EXACT, Memory
from onboard._kernels.patches import list_near
from onboard._kernels.stepping import RETRIES
from onboard._kernels.support.pieces import inlined, kernel
from onboard._kernels.switching import (
    CRUISING,
    HOLDING,
    enter,
    output_to_point,
    within_limits,
)

_HALVINGS = 8


@kernel
def guard(m: Memory, wanted: Array, out: Array) -> bool:
    """After a step has chosen a safe input, move it towards the wanted one as far as is safe.

    Return True if the wanted input passes as it is.
    """
    finite = True
    for a in range(m.nu):
        finite = finite and math.isfinite(wanted[a])
    if m.blind or not m.measured or not finite:
        return False
    copy(m.x, m.here)
    copy(m.u, m.safe_u)
    copy(wanted, m.u)
    passed = within_limits(m) and _admit(m, out)
    if not passed:
        saturate(m, EXACT, 0)
        copy(m.u, m.wanted_u)
        _bisect(m, out)
    copy(m.here, m.x)
    copy(out, m.u)
    return passed


@inlined
def _bisect(m: Memory, out: Array) -> None:
    low, high, share = 0.0, 1.0, 1.0
    for _ in range(_HALVINGS + 1):
        for a in range(m.nu):
            m.u[a] = m.safe_u[a] + share * (m.wanted_u[a] - m.safe_u[a])
        if within_limits(m) and _admit(m, out):
            low = share
        else:
            high = share
        if low == high:
            return
        share = 0.5 * (low + high)


@kernel
def _admit(m: Memory, out: Array) -> bool:
    """If `m.u` keeps its arc clear and ends in a set, make it the answer and that set active."""
    copy(m.here, m.x)
    move(m)
    if not arc_is_clear(m, EXACT, 0):
        return False
    advance(m)
    output_to_point(m)
    best, least, bound = -1, math.inf, 0.0
    for k in range(list_near(m, len(m.listed))):
        i = m.listed[k]
        reached = tube_bound(m, i, EXACT, 1)
        rank = reached / m.scale[i] + (m.next[i] < 0)  # any set with a route comes first
        if reached < m.scale[i] and rank < least:
            best, least, bound = i, rank, reached
    if best < 0:
        return False
    enter(m, best, bound)
    m.status = CRUISING if m.next[best] >= 0 else HOLDING
    m.plan_steps, m.busy, m.retries, m.wait = 0, 1, RETRIES, 1
    copy(m.u, out)
    return True
