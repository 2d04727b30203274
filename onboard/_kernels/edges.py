"""The edge rule and the edge weights.

There is an edge from i to j when everything that the measured state can settle into under
controller i passes j's entry test. With no errors that is the paper's rule: x_bar_i lies inside
set j. Edges are not stored: testing one costs about as much as reading it would.
"""

import math

from onboard._arrays import Array
from onboard._kernels.memory import FUEL, PAPER, QUADRATIC, Memory
from onboard._kernels.pieces import inlined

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
