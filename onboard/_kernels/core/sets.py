"""Nodes, shapes, and the norm in which a set is a ball.

Nodes are the bank's own, then the arrival nodes at the goal, then those laid in flight. The last is
the certificate's tail.
"""

import math
from typing import Annotated

from onboard._arrays import Array
from onboard._kernels.core.model import Model
from onboard._kernels.geometry.vectors import square_between
from onboard._kernels.geometry.work import spend
from onboard._kernels.support.arena import Integers
from onboard._kernels.support.lanes import LANES, load, splat, total
from onboard._kernels.support.numbers import sqrt, squared
from onboard._kernels.support.pieces import inlined, kernel, query


class Shapes:
    """The bank's shapes, and what follows from them. Fixed. Shapes run last where loops do."""

    F: Annotated[Array, "s nu nx"]
    L: Annotated[Array, "s nx padded"]  # lower triangular, P = L L'; zeros fill the last lanes
    abs_P: Annotated[Array, "s nx nx"]
    rate: Annotated[Array, "s"]
    disturbance_step: Annotated[Array, "s"]  # what errors can add to the distance in a step
    navigation_margin: Annotated[Array, "s"]  # the most distance of a navigation error
    pad: Annotated[Array, "s"]
    accuracy: Annotated[Array, "s"]
    least_level: Annotated[Array, "s"]  # every scale from this up is invariant
    entry_margin: Annotated[Array, "s"]  # the part of the scale that errors take from an edge
    size: Annotated[Array, "s"]  # geometric mean of the semi-axes at scale 1
    span: Annotated[Array, "s"]  # longest semi-axis of the sweep at scale 1
    width: Annotated[Array, "s nx"]  # box around the set at scale 1
    sweep: Annotated[Array, "ny ny s"]
    input_norm: Annotated[Array, "input_limits s"]  # |H F P^-1/2| for each face, then for the ball
    input_noise: Annotated[Array, "input_limits s"]  # |H F| E
    state_norm: Annotated[Array, "state_faces s"]  # |H P^-1/2|


class Sets(Model, Shapes):
    arrival: int  # the first arrival node
    tail: int  # the last node
    node_x: Annotated[Array, "n nx"]
    node_u: Annotated[Array, "n nu"]
    node_y: Annotated[Array, "n ny"]
    sized_edition: Annotated[Array, "n"]  # of the world in which it was sized
    shape: Annotated[Integers, "n"]
    scale: Annotated[Array, "n"]  # 0 if the node has no set
    sane_low: Annotated[Array, "nx"]  # a measurement outside these is absurd
    sane_high: Annotated[Array, "nx"]


@inlined
def is_current(m: Sets, i: int) -> bool:
    return m.sized_edition[i] >= m.walls_edition


@inlined
def is_usable(m: Sets, i: int) -> bool:
    """Tell whether i is a node with a set, and one that was sized for the present world."""
    return 0 <= i <= m.tail and m.scale[i] > 0.0 and is_current(m, i)


@inlined
def copy_set(m: Sets, i: int, to: int) -> None:
    x, u, y = m.node_x[i], m.node_u[i], m.node_y[i]
    for a in range(m.nx):
        m.node_x[to, a] = x[a]
    for c in range(m.nu):
        m.node_u[to, c] = u[c]
    for a in range(m.ny):
        m.node_y[to, a] = y[a]
    m.shape[to], m.scale[to], m.sized_edition[to] = m.shape[i], m.scale[i], m.sized_edition[i]


@kernel
def rest_at(m: Sets, y: Array, near: int, x: Array, u: Array) -> None:
    """Fill in the equilibrium with output y that continues a node's."""
    for b in range(m.nx):
        x[b] = m.node_x[near, b]
        for a in range(m.ny):
            x[b] += m.rest_x[b, a] * (y[a] - m.node_y[near, a])
    for c in range(m.nu):
        u[c] = m.node_u[near, c]
        for a in range(m.ny):
            u[c] += m.rest_u[c, a] * (y[a] - m.node_y[near, a])


@query
@kernel
def nearest_node(m: Sets, y: Array) -> int:
    """The nearest of the bank's fixed nodes, or the first arrival node if it has none."""
    nearest, least = 0, math.inf
    spend(m, m.arrival * m.ny >> 1)
    for i in range(m.arrival):
        square = square_between(y, m.node_y[i])
        if square < least:
            nearest, least = i, square
    return nearest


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
    return sqrt(square) + m.navigation_margin[m.shape[i]]


@inlined
def box_norm(m: Sets, s: int, half_widths: Array) -> float:
    """sqrt(b' |P| b), which bounds |v|_P over the box |v| <= b."""
    square = 0.0
    for a in range(m.nx):
        for b in range(m.nx):
            square += m.abs_P[s, a, b] * half_widths[a] * half_widths[b]
    return sqrt(square)


@query
@kernel
def tube_bound(m: Sets, i: int, x: Array, tube: int, k: int) -> float:
    """Bound the true state's distance from node i, when the nominal state at step k is x."""
    nominal = distance(m, i, x)
    spend(m, 10 + m.nx * m.nx)
    if nominal > m.scale[i]:
        return nominal
    return nominal + box_norm(m, m.shape[i], m.tube_box[tube, k])
