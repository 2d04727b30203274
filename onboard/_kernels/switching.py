"""The switching rule and the control law, on the state in `m.x`.

The sets hold the true state. A measurement within `scale - blur` of a node proves that it is
inside. From then on `m.bound` carries the proof: it shrinks by `rate` and grows by `push` a step.
"""

import math

from onboard._arrays import Array
from onboard._kernels.memory import SEQUENTIAL, Memory
from onboard._kernels.patches import list_near
from onboard._kernels.support.lanes import LANES, load, splat, total
from onboard._kernels.support.pieces import inlined, kernel
from onboard._status import Status

_MISSES = 3  # the greedy rule looks past this many sets in a row that do not hold the state
_SAMPLE = 192  # sets
CRUISING, ARRIVED, HOLDING, RECOVERING, DEAD_RECKONING, UNSAFE = (int(s) for s in Status)


@inlined
def is_sane(m: Memory, x: Array) -> bool:
    """Tell whether a measurement of x would be believed. False for NaN, too."""
    sane = True
    for a in range(m.nx):
        sane &= (m.sane_low[a] <= x[a]) & (x[a] <= m.sane_high[a])
    return sane


@inlined
def distance(m: Memory, i: int) -> float:
    """|x - x_bar|_P under the node's shape."""
    s, square = m.shape[i], 0.0
    for a in range(0, m.nx, LANES):
        rows = splat(m.x[a] - m.node_x[i, a]) * load(m.L[s, a], a)
        for b in range(a + 1, m.nx):
            rows = rows + splat(m.x[b] - m.node_x[i, b]) * load(m.L[s, b], a)
        square += total(rows * rows)
    return math.sqrt(square)


@inlined
def enter(m: Memory, i: int, bound: float) -> None:
    m.node, m.bound, m.transient = i, bound, bound


@inlined
def still_inside(m: Memory) -> bool:
    """Tighten the bounds with the measurement, and tell whether the active set holds the state."""
    i = m.node
    seen, blur = distance(m, i), m.blur[m.shape[i]]
    if seen - blur <= m.bound * (1.0 + 1e-12):
        m.bound = min(m.bound, seen + blur)
        m.transient = min(m.transient, m.bound)
    else:  # the model or an error bound was wrong, so only the measurement counts
        enter(m, i, seen + blur)
    return m.scale[i] > 0.0 and m.bound <= m.scale[i]


@inlined
def has_arrived(m: Memory) -> bool:
    """Tell whether the output is within the tolerance now and at every later sample."""
    i = m.node
    s = m.shape[i]
    if not m.arrival <= i < m.spur or m.span[s] * m.transient + m.accuracy[s] > m.tolerance:
        return False
    square = 0.0  # the measurement must not contradict it
    for a in range(m.ny):
        offset = -m.node_y[i, a]
        for b in range(m.nx):
            offset += m.C[a, b] * m.x[b]
        square += offset * offset
    return square <= (m.tolerance + m.output_error) ** 2


@inlined
def _hop(m: Memory) -> None:
    """Take the next set on the route if it holds the state; if greedy, the farthest such set."""
    j, misses = m.node, 0
    while misses < _MISSES and m.next[j] >= 0 and m.next[j] != j:
        j = m.next[j]
        bound = distance(m, j) + m.blur[m.shape[j]]
        misses += 1
        if bound <= m.scale[j]:
            enter(m, j, bound)
            misses = 0
        if m.policy == SEQUENTIAL:
            return


@inlined
def within_limits(m: Memory) -> bool:
    for f in range(len(m.input_K)):
        lean = 0.0
        for a in range(m.nu):
            lean += m.input_H[f, a] * m.u[a]
        if not lean <= m.input_K[f]:
            return False
    return True


@inlined
def follow(m: Memory) -> int:
    """Hop if possible, then u = F (x - x_bar) + u_bar. The active set must hold the state."""
    arrived = has_arrived(m)
    if not arrived:
        _hop(m)
    i = m.node
    s = m.shape[i]
    for a in range(m.nu):
        u = m.node_u[i, a]
        for b in range(m.nx):
            u += m.F[s, a, b] * (m.x[b] - m.node_x[i, b])
        m.u[a] = u
    if arrived:
        return ARRIVED
    return CRUISING if m.next[i] >= 0 else HOLDING


@inlined
def age_bounds(m: Memory) -> None:
    """Carry the bounds over the step that is about to be flown."""
    s = m.shape[m.node]
    m.bound = m.rate[s] * m.bound + m.push[s]
    m.transient *= m.rate[s]


@inlined
def output_to_point(m: Memory) -> None:
    for a in range(m.ny):
        y = 0.0
        for b in range(m.nx):
            y += m.C[a, b] * m.x[b]
        m.point[a] = y


@kernel
def locate(m: Memory) -> int:
    """The set that holds the state and has the cheapest route, else the one that holds it best.

    Where sets crowd, a sample of them will do if it has one with a route.
    """
    output_to_point(m)
    best, cheapest, deepest = -1, math.inf, math.inf
    for enough in (_SAMPLE, len(m.listed)):
        listed = list_near(m, enough)
        for k in range(listed):
            i = m.listed[k]
            if m.cost[i] <= cheapest:
                level = (distance(m, i) + m.blur[m.shape[i]]) / m.scale[i]
                if level < 1.0 and (m.cost[i] < cheapest or level < deepest):
                    best, cheapest, deepest = i, m.cost[i], level
        if listed < enough or cheapest < math.inf:
            break
    return best
