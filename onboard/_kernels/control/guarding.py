"""Run-time assurance: let another's input through when its next state is certain to be safe."""

import math
from typing import Annotated

from onboard._arrays import Array
from onboard._kernels.control.flight import RETRIES, Flight
from onboard._kernels.control.sampling import give
from onboard._kernels.core.handover import enter_after_step, step_passes
from onboard._kernels.core.model import EXACT, output, saturate
from onboard._kernels.core.moving import rest_scale
from onboard._kernels.core.sets import tube_bound
from onboard._kernels.geometry.vectors import copy
from onboard._kernels.search.patches import list_near
from onboard._kernels.search.planning.schedule import GUARDED, reconsider
from onboard._kernels.search.switching import CRUISING, HOLDING
from onboard._kernels.support.pieces import inlined, kernel

_HALVINGS = 8


class Guard(Flight):
    safe_u: Annotated[Array, "nu"]  # scratch
    wanted_u: Annotated[Array, "nu"]
    tried_u: Annotated[Array, "nu"]
    stepped_y: Annotated[Array, "ny"]


@kernel
def guard(m: Guard, wanted: Array, out: Array) -> bool:
    """After a step has chosen a safe input, move it towards the wanted one as far as is safe.

    Return True if the wanted input passes as it is.
    """
    finite = True
    for a in range(m.nu):
        finite = finite and math.isfinite(wanted[a])
    if m.blind or not m.measured or not finite or (m.contacts and m.touch):
        return False
    copy(m.u, m.safe_u)
    if m.delayed:  # `give` comes a second time in this step
        m.claimed_for -= 1
    else:
        m.claim = m.status
    copy(wanted, m.wanted_u)
    passed = _admit(m, m.wanted_u)
    if not passed:
        saturate(m, m.wanted_u, EXACT, 0)
        _bisect(m)
    give(m, m.claim, not passed, out)
    return passed


@inlined
def _bisect(m: Guard) -> None:
    low, high, share = 0.0, 1.0, 1.0
    for _ in range(_HALVINGS + 1):
        for a in range(m.nu):
            m.tried_u[a] = m.safe_u[a] + share * (m.wanted_u[a] - m.safe_u[a])
        if _admit(m, m.tried_u):
            low = share
        else:
            high = share
        if low == high:
            return
        share = 0.5 * (low + high)


@kernel
def _admit(m: Guard, u: Array) -> bool:
    """If u keeps its arc clear and ends in a set, make it the answer and that set active."""
    if not step_passes(m, m.x, u):
        return False
    output(m, m.stepped, m.stepped_y)
    best, least = -1, math.inf
    for k in range(list_near(m, m.stepped_y, len(m.listed), m.listed)):
        i = m.listed[k]
        reached = tube_bound(m, i, m.stepped, EXACT, 1)
        rank = reached / m.scale[i] + (m.next[i] < 0)  # any set with a route comes first
        if reached < m.scale[i] and rank < least and reached <= rest_scale(m, i, 1, reached):
            best, least = i, rank
    if best < 0 or not enter_after_step(m, best):
        return False
    m.claim = CRUISING if m.next[best] >= 0 else HOLDING
    m.busy, m.retries, m.wait, m.claimed_for = 1, RETRIES, 1, 0
    if m.planning:  # there is nothing to plan while another controller flies
        reconsider(m, m.clock + 1)
        m.failure = GUARDED
    copy(u, m.u)
    return True
