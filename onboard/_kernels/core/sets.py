"""Nodes, shapes, and the norm in which a set is a ball.

Nodes are the bank's own, then the arrival nodes at the goal, then those placed in flight.
"""

import math
from typing import Annotated

from onboard._arrays import Array
from onboard._kernels.core.model import Model
from onboard._kernels.search.patches import Patches
from onboard._kernels.support.arena import Integers
from onboard._kernels.support.lanes import LANES, load, splat, total
from onboard._kernels.support.numbers import sqrt, squared
from onboard._kernels.support.pieces import inlined, kernel


class Shapes:
    """The bank's shapes, and what follows from them. Fixed. Shapes run last where loops do."""

    F: Annotated[Array, "s nu nx"]
    L: Annotated[Array, "s nx padded"]  # lower triangular, P = L L'; zeros fill the last lanes
    abs_P: Annotated[Array, "s nx nx"]
    rest_P: Annotated[Array, "s varied varied"]  # P on the states in which equilibria differ
    varied: Annotated[Integers, "varied"]
    rate: Annotated[Array, "s"]
    push: Annotated[Array, "s"]
    blur: Annotated[Array, "s"]
    pad: Annotated[Array, "s"]
    accuracy: Annotated[Array, "s"]
    floor: Annotated[Array, "s"]  # every scale from this up is invariant
    entry_margin: Annotated[Array, "s"]  # the part of the scale that errors take from an edge
    edge_margin: Annotated[Array, "tabled tabled"]  # the same from one shape to another, if known
    size: Annotated[Array, "s"]  # geometric mean of the semi-axes at scale 1
    span: Annotated[Array, "s"]  # longest semi-axis of the sweep at scale 1
    width: Annotated[Array, "s nx"]  # box around the set at scale 1
    steady_box: Annotated[Array, "s nx"]  # box that the measured state settles into
    sweep: Annotated[Array, "ny ny s"]
    input_norm: Annotated[Array, "input_limits s"]  # |H F P^-1/2| for each face, then for the ball
    input_noise: Annotated[Array, "input_limits s"]  # |H F| E
    state_norm: Annotated[Array, "state_faces s"]  # |H P^-1/2|


class Sets(Model, Patches, Shapes):
    arrival: int  # the first arrival node
    placed: int  # the first node after the bank's
    ring: int  # the first of those that are laid along a way
    hold: int  # the last node: where the vehicle waits when no other node will do
    node_x: Annotated[Array, "n nx"]
    node_u: Annotated[Array, "n nu"]
    place: Annotated[Array, "n varied"]
    shape: Annotated[Integers, "n"]
    scale: Annotated[Array, "n"]  # 0 if the node has no set
    sane_low: Annotated[Array, "nx"]  # a measurement outside these is absurd
    sane_high: Annotated[Array, "nx"]


@inlined
def at_goal(m: Sets, i: int) -> bool:
    return m.arrival <= i < m.placed


@inlined
def is_sane(m: Sets, x: Array) -> bool:
    """Tell whether a measurement of x would be believed. False for NaN, too."""
    sane = True
    for a in range(m.nx):
        sane &= (m.sane_low[a] <= x[a]) & (x[a] <= m.sane_high[a])
    return sane


@inlined
def distance(m: Sets, i: int, x: Array) -> float:
    """|x - x_bar|_P under the node's shape."""
    return sqrt(_square(m, i, x))


@inlined
def _square(m: Sets, i: int, x: Array) -> float:
    s, square = m.shape[i], 0.0
    for a in range(0, m.nx, LANES):
        rows = splat(x[a] - m.node_x[i, a]) * load(m.L[s, a], a)
        for b in range(a + 1, m.nx):
            rows = rows + splat(x[b] - m.node_x[i, b]) * load(m.L[s, b], a)
        square += total(rows * rows)
    return square


@inlined
def measured_bound(m: Sets, i: int, x: Array) -> float:
    """Bound the true state's distance from node i, when x is measured; infinity if outside."""
    square = _square(m, i, x)
    if square > squared(m.scale[i]):
        return math.inf
    return sqrt(square) + m.blur[m.shape[i]]


@inlined
def box_norm(m: Sets, s: int, half_widths: Array) -> float:
    """sqrt(b' |P| b), which bounds |v|_P over the box |v| <= b."""
    square = 0.0
    for a in range(m.nx):
        for b in range(m.nx):
            square += m.abs_P[s, a, b] * half_widths[a] * half_widths[b]
    return sqrt(square)


@kernel
def tube_bound(m: Sets, i: int, x: Array, tube: int, k: int) -> float:
    """Bound the true state's distance from node i, when the nominal state at step k is x."""
    nominal = distance(m, i, x)
    if nominal > m.scale[i]:
        return nominal
    return nominal + box_norm(m, m.shape[i], m.tube_box[tube, k])
