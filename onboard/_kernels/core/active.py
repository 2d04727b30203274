"""The active set, which is proved to hold the true state, and its control law.

A measurement within `scale - blur` of a node proves that the state is inside. From then on `bound`
carries the proof: it shrinks by `rate` and grows by `push` a step.
"""

import math
from typing import Annotated

from onboard._arrays import Array
from onboard._kernels.core.moving import Moving, has_movers, rest_scale
from onboard._kernels.core.sets import at_goal, distance, measured_bound
from onboard._kernels.geometry.vectors import copy
from onboard._kernels.support.numbers import sqrt, squared
from onboard._kernels.support.pieces import inlined


class Active(Moving):
    goal: Annotated[Array, "ny"]
    goal_tolerance: float
    docking: int  # 1 if the goal is to be met with the mission's velocity; 0 if it is a rest
    hold_point: Annotated[Array, "ny"]  # where the sets then lead, from the goal
    tolerance: float  # what is left of that about the arrival nodes, which may stand off a wall
    output_error: float  # |C e| for e in E
    node: int  # the active node, or -1
    bound: float  # on the true state's distance from it
    transient: float  # on the part of that distance that dies away
    clear: float  # a scale of its set that no moving obstacle will touch
    held_back: int  # 1 if a moving obstacle alone barred the last set that held the state


@inlined
def enter(m: Active, i: int, bound: float, clear: float) -> None:
    """Only for this package, which must have proved both numbers."""
    m.node, m.bound, m.transient, m.clear = i, bound, bound, clear


@inlined
def aim(m: Active, goal: Array) -> None:
    """Call this whenever the goal or the arrival nodes have moved."""
    copy(goal, m.goal)
    square = 0.0
    for a in range(m.ny):
        square += squared(goal[a] + m.docking * m.hold_point[a] - m.node_y[m.arrival, a])
    m.tolerance = m.goal_tolerance - sqrt(square)


@inlined
def leave(m: Active) -> None:
    m.node = -1


@inlined
def distrust(m: Active) -> None:
    """From here on only the next measurement counts."""
    m.bound = m.transient = math.inf


@inlined
def try_enter(m: Active, i: int, x: Array) -> bool:
    """Make set i active if the measurement x proves that it holds the state."""
    bound = measured_bound(m, i, x)
    if not (bound <= m.scale[i] and m.scale[i] > 0.0):
        return False
    clear = math.inf
    if has_movers(m):
        clear = rest_scale(m, i, 0, bound)
        m.held_back = not bound <= clear
        if m.held_back:
            return False
    enter(m, i, bound, clear)
    return True


@inlined
def still_inside(m: Active, x: Array) -> bool:
    """Tighten the bounds with the measurement, and tell whether the active set holds the state."""
    i = m.node
    seen, blur = distance(m, i, x), m.blur[m.shape[i]]
    if seen - blur <= m.bound * (1.0 + 1e-12):
        m.bound = min(m.bound, seen + blur)
        m.transient = min(m.transient, m.bound)
    else:  # the model or an error bound was wrong, so only the measurement counts
        enter(m, i, seen + blur, m.clear)
    if m.may_move and not m.bound <= m.clear:
        m.clear = rest_scale(m, i, 0, m.bound)
        if not m.bound <= m.clear:
            return False
    return m.scale[i] > 0.0 and m.bound <= m.scale[i]


@inlined
def has_arrived(m: Active, x: Array) -> bool:
    """Tell whether the output is within the tolerance now and at every later sample."""
    i = m.node
    s = m.shape[i]
    if not at_goal(m, i) or m.span[s] * m.transient + m.accuracy[s] > m.tolerance:
        return False
    square = 0.0  # the measurement must not contradict it
    for a in range(m.ny):
        offset = -m.node_y[i, a]
        for b in range(m.nx):
            offset += m.C[a, b] * x[b]
        square += offset * offset
    return square <= squared(m.tolerance + m.output_error)


@inlined
def control_law(m: Active, x: Array, u: Array) -> None:
    """u = F (x - x_bar) + u_bar, for the active node."""
    i = m.node
    s = m.shape[i]
    for a in range(m.nu):
        total = m.node_u[i, a]
        for b in range(m.nx):
            total += m.F[s, a, b] * (x[b] - m.node_x[i, b])
        u[a] = total


@inlined
def age_bounds(m: Active) -> None:
    """Carry the bounds over the step that is about to be flown."""
    s = m.shape[m.node]
    bound = m.rate[s] * m.bound + m.push[s]
    if m.uncertain:  # the floor is invariant, and what lies beyond it shrinks by `rate`
        bound = min(bound, m.floor[s] + m.rate[s] * max(m.bound - m.floor[s], 0.0))
    m.bound = bound
    m.transient *= m.rate[s]
