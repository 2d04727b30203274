"""The executive: the core senses, the searchers steer, and the core gives the input."""

import math

from onboard._arrays import Array
from onboard._kernels.core.command import choose, give, override, takes_override
from onboard._kernels.core.estimate import catch_up, sense, sense_routinely
from onboard._kernels.geometry.work import ENDLESS, allow, begin_work, has_time
from onboard._kernels.search.allocation import Allocation, allocate
from onboard._kernels.search.guarding import Guarding, heading_of, nearest_safe, note_override
from onboard._kernels.search.replanning import needs_replanning, update_graph
from onboard._kernels.search.switching import hop
from onboard._kernels.search.thinking import (
    heading,
    next_due,
    steer,
    think_between_steps,
    tick,
    usual_allowance,
)
from onboard._kernels.support.pieces import inlined, kernel

UNDECIDED, UNFIT = -1, -2  # the step needs `decide`; its arrays are not as the kernels need them


class Executive(Guarding, Allocation):
    due: int  # the clock of the next step that needs `decide`
    deferred: int  # 1 from `defer` to the next replanning
    shaped: int  # 1 from a shape to the call that moves it


@inlined
def cruise(m: Executive, x: Array, out: Array) -> int:
    """The usual step. Return the status, or UNDECIDED if the step needs `decide`."""
    if len(x) != m.nx or len(out) != m.nu:
        return UNFIT
    if m.clock >= m.due or not sense_routinely(m, x):
        return UNDECIDED
    begin_work(m, usual_allowance(m))
    hop(m)
    return _act(m, out)


@kernel
def decide(m: Executive, x: Array, out: Array) -> int:
    """Any step. Return the status."""
    begin_work(m, 0)
    m.deferred = m.shaped = 0
    sense(m, x)
    steer(m)
    status = _act(m, out)
    m.due = next_due(m)
    return status


@inlined
def _act(m: Executive, out: Array) -> int:
    choose(m, heading(m))
    if m.redundant:
        allocate(m)
    tick(m)
    return give(m, out)


@kernel
def let_through(m: Executive, wanted: Array, out: Array) -> bool:
    """After a step, move its input towards the wanted one. Tell whether that passes as it is."""
    finite = True
    for a in range(m.nu):
        finite &= math.isfinite(wanted[a])
    if not (finite and takes_override(m)):
        return False
    i, passed = nearest_safe(m, wanted), True
    if not override(m, m.safe_u, i, heading_of(m, i)):
        return False
    for a in range(m.nu):
        passed &= m.u[a] == wanted[a]
    note_override(m, i)
    if m.redundant and not passed:
        allocate(m)
    give(m, out)
    m.due = 0
    return passed


@kernel
def think_once(m: Executive) -> bool:
    catch_up(m)
    m.due = 0
    return think_between_steps(m)


@kernel
def absorb_changes(m: Executive) -> None:
    """Recheck the certificate. Unless that is left to `think`, replan too."""
    m.deferred = m.shaped = m.due = 0
    catch_up(m)
    if not m.background:
        replan_fully(m)


@kernel
def replan_fully(m: Executive) -> None:
    allow(m, ENDLESS)
    update_graph(m)
    while needs_replanning(m) and not has_time(m):  # the count has saturated
        begin_work(m, ENDLESS)
        update_graph(m)
