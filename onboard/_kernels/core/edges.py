"""The edge rule.

There is an edge from i to j when everything that the measured state can settle into under
controller i passes j's entry test. With no errors that is the paper's rule: x_bar_i lies inside
set j.
"""

import math

from onboard._kernels.core.sets import Sets, box_norm
from onboard._kernels.geometry.vectors import quadratic
from onboard._kernels.support.numbers import sqrt
from onboard._kernels.support.pieces import inlined

DEEPEST = 1.0 - 1e-6  # an edge on the very rim would take for ever


@inlined
def stretch(m: Sets, i: int, j: int) -> float:
    """The hop from i to j as a share of the longest that set j allows. Below 1 it is an edge."""
    s, room = m.shape[j], m.scale[j]
    if len(m.edge_margin):
        room -= m.edge_margin[m.shape[i], s]
    elif m.uncertain:
        room -= box_norm(m, s, m.steady_box[m.shape[i]]) + m.blur[s]
    if room <= 0.0 or m.scale[i] == 0.0:
        return math.inf
    return sqrt(quadratic(m.rest_P[s], m.place[i], m.place[j])) / room
