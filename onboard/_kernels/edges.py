"""The edge rule and the edge weights.

There is an edge from i to j when everything that the measured state can settle into under
controller i passes j's entry test. With no errors that is the paper's rule: x_bar_i lies inside
set j. A link's weight is found when the search first needs it, and kept until a set changes.
"""

import math

from onboard._arrays import Array
from onboard._kernels.memory import FUEL, PAPER, QUADRATIC, Memory
from onboard._kernels.support.pieces import inlined, kernel

DEEPEST = 1.0 - 1e-6  # an edge on the very rim would take for ever


@inlined
def _between(m: Memory, matrices: Array, s: int, i: int, j: int) -> float:
    """d' M d for d = x_bar_i - x_bar_j."""
    total = 0.0
    for a in range(len(m.varied)):
        row = 0.0
        for b in range(len(m.varied)):
            row += matrices[s, a, b] * (m.place[i, b] - m.place[j, b])
        total += row * (m.place[i, a] - m.place[j, a])
    return max(total, 0.0)


@inlined
def box_norm(m: Memory, s: int, half_widths: Array) -> float:
    """sqrt(b' |P| b), which bounds |v|_P over the box |v| <= b."""
    total = 0.0
    for a in range(m.nx):
        for b in range(m.nx):
            total += m.abs_P[s, a, b] * half_widths[a] * half_widths[b]
    return math.sqrt(total)


@inlined
def stretch(m: Memory, i: int, j: int) -> float:
    """The hop from i to j as a share of the longest that set j allows. Below 1 it is an edge."""
    s, room = m.shape[j], m.scale[j]
    if m.uncertain:
        room -= box_norm(m, s, m.wander[m.shape[i]]) + m.blur[s]
    if room <= 0.0 or m.scale[i] == 0.0:
        return math.inf
    return math.sqrt(_between(m, m.rest_P, s, i, j)) / room


@inlined
def links_into(m: Memory, j: int) -> tuple[int, int]:
    """The part of `link_source` that holds j's sources: all nodes, unless j is a fixed node."""
    k = min(j, m.arrival)
    return m.link_start[k], m.link_start[k + 1]


@inlined
def forget_weights(m: Memory, j: int) -> None:
    start, stop = links_into(m, j)
    for link in range(start, stop):
        m.link_weight[link] = 0.0


@inlined
def forget_edges(m: Memory, i: int, shape: int, scale: float) -> None:
    """Forget the weights that change if fixed node i takes this set."""
    forget_weights(m, i)
    if (scale == 0.0) != (m.scale[i] == 0.0) or (m.uncertain and shape != m.shape[i]):
        for link in range(m.onward_start[i], m.onward_start[i + 1]):
            forget_weights(m, m.onward_target[link])


@inlined
def in_reach(m: Memory, i: int, j: int) -> bool:
    """A quick test that every edge passes: set j extends as far as node i."""
    square = 0.0
    for a in range(m.ny):
        square += (m.node_y[i, a] - m.node_y[j, a]) ** 2
    return square <= m.extent[j] ** 2


@kernel
def weight(m: Memory, i: int, j: int) -> float:
    """The cost of the hop from i to j, or infinity if it is no edge.

    The paper's weight is d' S d. It falls with the square of the hop, so where nodes are unevenly
    spaced it draws routes to wherever they crowd. The other weights grow in proportion to the hop:
    the steps that it takes times the cost of a step there, plus the effort of moving.
    """
    share, s = stretch(m, i, j), m.shape[j]
    if not share < DEEPEST:
        return math.inf
    effort = _between(m, m.effort, s, i, j)
    if m.weights == PAPER:
        return effort
    cost = m.stage[i] * share / ((1.0 - m.rate[s]) * math.sqrt(1.0 - share))
    if m.weights == QUADRATIC and share > 0.0:
        cost += effort / share
    elif m.weights == FUEL:
        cost += math.sqrt(effort)
    return cost
