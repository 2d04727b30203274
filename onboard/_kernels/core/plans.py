"""Plans: prove a searcher's inputs step by step, adopt them, and track them.

A plan is a nominal path. The vehicle tracks it with u = u_k + K (x - x_k), which keeps the true
state in a tube around it, and the whole tube is checked against every limit. A searcher calls
`begin_trial`, `extend_trial` for each input, `end_trial`, and `adopt_trial`.
"""

from typing import Annotated

from onboard._arrays import Array
from onboard._kernels.core.active import Active, enter, leave
from onboard._kernels.core.arcs import Arcs, arc_is_clear, misses_obstacles
from onboard._kernels.core.model import EXACT, ROOMY, leaves_room, move, saturate
from onboard._kernels.core.moving import rest_scale
from onboard._kernels.core.sets import is_sane, tube_bound
from onboard._kernels.geometry.vectors import copy
from onboard._kernels.support.arena import Gate
from onboard._kernels.support.pieces import inlined, kernel

DUE, NEARING, TOUCHED = 1, 2, 3  # a contact's plan has ended; its inputs still wait; it is made


class Plans(Arcs, Active):
    contacts: Gate  # 1 if the mission ends in contact
    trial_touches: int  # 1 if it ends in that, and not in its target's set
    plan_touches: int
    touch: int  # 0, or one of those
    sample: Annotated[Array, "nx"]  # the state for which this step's input is chosen
    trial_steps: int  # that have passed
    trial_tube: int
    trial_target: int  # the node whose set holds the trial's end, or -1
    trial_bound: float  # `bound` there
    trial_clear: float  # and `clear`
    trial_x: Annotated[Array, "steps nx"]
    trial_u: Annotated[Array, "steps nu"]
    plan_at: int
    plan_steps: int  # 0 with no plan
    plan_tube: int
    plan_target: int
    plan_bound: float
    plan_clear: float
    plan_edition: float  # of the world that it has been checked against
    plan_x: Annotated[Array, "steps nx"]
    plan_u: Annotated[Array, "steps nu"]
    plan_moved: Annotated[Array, "moved"]  # scratch


@inlined
def begin_step(m: Plans, x: Array) -> None:
    """No trial outlives its step."""
    copy(x, m.sample)
    m.trial_steps, m.trial_target = 0, -1


@inlined
def begin_trial(m: Plans, x: Array, tube: int) -> None:
    """x is this step's measurement."""
    copy(x, m.trial_x[0])
    m.trial_steps, m.trial_tube, m.trial_target = 0, tube, -1


@kernel
def extend_trial(m: Plans, u: Array) -> bool:
    """Add a step under u, saturated, if it keeps every limit. If not, the trial stays as it was."""
    k = m.trial_steps
    if k >= len(m.trial_x) - 1:
        return False
    copy(u, m.trial_u[k])
    if not saturate(m, m.trial_u[k], m.trial_tube, k):
        return False
    move(m, m.trial_x[k], m.trial_u[k], m.plan_moved)
    if not (
        arc_is_clear(m, m.plan_moved, m.trial_tube, k, m.delay + k) and is_sane(m, m.plan_moved)
    ):
        return False
    copy(m.plan_moved, m.trial_x[k + 1])
    m.trial_steps, m.trial_target = k + 1, -1
    return True


@inlined
def shorten_trial(m: Plans, steps: int) -> None:
    m.trial_steps, m.trial_target = max(min(steps, m.trial_steps), 0), -1


@inlined
def end_trial(m: Plans, i: int) -> bool:
    """Tell whether set i holds the tube where the trial now ends. It may still be extended."""
    m.trial_bound = tube_bound(m, i, m.trial_x[m.trial_steps], m.trial_tube, m.trial_steps)
    holds = m.trial_steps > 0 and m.scale[i] > 0.0 and m.trial_bound <= m.scale[i]
    m.trial_clear = rest_scale(m, i, m.trial_steps, m.trial_bound) if holds else 0.0
    holds = holds and m.trial_bound <= m.trial_clear
    m.trial_target, m.trial_touches = i if holds else -1, 0
    return holds


@kernel
def adopt_trial(m: Plans) -> None:
    """Make the trial the plan in hand, if it began at this step's state and its end has passed."""
    begun = m.trial_tube in (ROOMY, EXACT)
    for a in range(m.nx):
        begun &= m.trial_x[0, a] == m.sample[a]
    if m.trial_target < 0 or not begun:
        return
    for k in range(m.trial_steps + 1):
        copy(m.trial_x[k], m.plan_x[k])
        copy(m.trial_u[k], m.plan_u[k])
    m.plan_at, m.plan_steps, m.plan_tube = 0, m.trial_steps, m.trial_tube
    m.plan_target, m.plan_bound, m.plan_clear = m.trial_target, m.trial_bound, m.trial_clear
    m.plan_touches, m.plan_edition, m.trial_target = m.trial_touches, m.edition, -1
    leave(m)


@inlined
def drop_plan(m: Plans) -> None:
    m.plan_steps = 0


@inlined
def seeks_contact(m: Plans) -> bool:
    return m.contacts > 0 and m.docking > 0


@inlined
def is_committed(m: Plans) -> bool:
    """Tell whether the plan in hand ends in contact, or has done so."""
    return m.contacts > 0 and (m.touch > 0 or (m.plan_steps > 0 and m.plan_touches > 0))


@inlined
def anchor(m: Plans) -> int:
    """The node that the flight relies on: the plan's target, else the active node, else -1."""
    return m.plan_target if m.plan_steps else m.node


@inlined
def inside_tube(m: Plans, x: Array) -> bool:
    k = m.plan_at
    for a in range(m.nx):
        if not abs(x[a] - m.plan_x[k, a]) <= m.tube_seen[m.plan_tube, k, a]:
            return False
    return True


@kernel
def fly_plan(m: Plans, x: Array, u: Array) -> None:
    """u = u_k + K (x - x_k). After the plan's last step, its target's set holds the state."""
    k = m.plan_at
    for a in range(m.nu):
        total = m.plan_u[k, a]
        for b in range(m.nx):
            total += m.tracker[a, b] * (x[b] - m.plan_x[k, b])
        u[a] = total
    saturate(m, u, EXACT, 0)  # does nothing while the errors keep their bounds
    m.plan_at = k + 1
    if m.plan_at == m.plan_steps:
        m.plan_steps = 0
        if m.contacts and m.plan_touches:
            m.touch = DUE
        else:
            enter(m, m.plan_target, m.plan_bound, m.plan_clear)


@kernel
def recheck_plan(m: Plans) -> None:
    """Drop the plan unless the rest of it holds in a world that has changed."""
    target, holds = m.plan_target, True
    for k in range(m.plan_at, m.plan_steps):
        move(m, m.plan_x[k], m.plan_u[k], m.plan_moved)
        holds = holds and leaves_room(m, m.plan_u[k], m.plan_tube, k)
        ahead = m.delay + k - m.plan_at
        holds = holds and misses_obstacles(m, m.plan_moved, m.plan_tube, k, ahead, m.plan_edition)
    m.plan_edition = m.edition
    m.plan_bound = tube_bound(m, target, m.plan_x[m.plan_steps], m.plan_tube, m.plan_steps)
    ends = is_committed(m) or (m.scale[target] > 0.0 and m.plan_bound <= m.scale[target])
    if not (holds and ends):
        m.plan_steps = 0
