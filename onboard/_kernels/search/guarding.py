"""The guard's search: the input nearest to the wanted one whose next state is in a set."""

import math
from typing import Annotated

from onboard._arrays import Array
from onboard._kernels.core.command import step_passes
from onboard._kernels.core.model import EXACT, output, saturate
from onboard._kernels.core.moving import rest_scale
from onboard._kernels.core.sets import is_usable, tube_bound
from onboard._kernels.core.states import CRUISING, HOLDING
from onboard._kernels.geometry.vectors import copy
from onboard._kernels.geometry.work import allow, has_time
from onboard._kernels.search.laying import refresh
from onboard._kernels.search.patches import list_near
from onboard._kernels.search.planning.schedule import GUARDED, reconsider
from onboard._kernels.search.recovery import retry_at, what_is_needed
from onboard._kernels.search.switching import name_tail
from onboard._kernels.search.thinking import Thinking
from onboard._kernels.support.pieces import inlined, kernel

_HALVINGS = 8


class Guarding(Thinking):
    safe_u: Annotated[Array, "nu"]  # the result
    clipped_u: Annotated[Array, "nu"]  # scratch
    tried_u: Annotated[Array, "nu"]


@kernel
def nearest_safe(m: Guarding, wanted: Array) -> int:
    """Move the chosen input towards the wanted one. Return the set that it ends in, or -1."""
    allow(m, max(m.recovery_work - m.work, m.slice_work))
    copy(wanted, m.safe_u)
    best = _end_of_step(m, m.safe_u)
    copy(wanted, m.clipped_u)
    saturate(m, m.clipped_u, EXACT, 0)
    low, high, share = 0.0, 1.0, 1.0
    for _ in range(_HALVINGS + 1 if best < 0 else 0):
        for a in range(m.nu):
            m.tried_u[a] = m.u[a] + share * (m.clipped_u[a] - m.u[a])
        found = _end_of_step(m, m.tried_u)
        if found >= 0:
            low, best = share, found
            copy(m.tried_u, m.safe_u)
        else:
            high = share
        if low == high or not has_time(m):
            break
        share = 0.5 * (low + high)
    return best


@kernel
def _end_of_step(m: Guarding, u: Array) -> int:
    """If u keeps its arc clear, the set that holds its end best: one with a route if there is."""
    if not step_passes(m, u):
        return -1
    output(m, m.stepped, m.located_y)
    best, least = -1, math.inf
    for k in range(list_near(m, m.located_y, len(m.listed), m.listed) + 1):
        i = m.listed[k - 1] if k else m.tail if m.node == m.tail else -1
        if i >= 0 and _rank(m, i) < least:
            refresh(m, i)
            rank = _rank(m, i) if is_usable(m, i) else math.inf
            reached = tube_bound(m, i, m.stepped, EXACT, 1)
            if rank < least and reached <= rest_scale(m, i, 1, reached):
                best, least = i, rank
        if not has_time(m):
            break
    return best


@inlined
def _rank(m: Guarding, i: int) -> float:
    reached = tube_bound(m, i, m.stepped, EXACT, 1)
    return reached / m.scale[i] + (m.next[i] < 0) if reached < m.scale[i] else math.inf


@inlined
def heading_of(m: Guarding, i: int) -> int:
    return CRUISING if 0 <= i <= m.tail and m.next[i] >= 0 else HOLDING


@kernel
def note_override(m: Guarding, i: int) -> None:
    name_tail(m, i)
    m.recovering, m.need = 0, what_is_needed(m)
    retry_at(m, m.clock + 1)
    if m.planning:  # there is nothing to plan while another controller flies
        reconsider(m, m.clock + 1)
        m.failure = GUARDED
