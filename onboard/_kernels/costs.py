"""The cost of one step under each objective, measured from the goal."""

import math

from onboard._arrays import Array
from onboard._kernels.memory import FUEL, TIME, Memory
from onboard._kernels.support.pieces import inlined


@inlined
def quadratic(M: Array, v: Array, origin: Array) -> float:
    """(v - origin)' M (v - origin)."""
    total = 0.0
    for a in range(len(v)):
        row = 0.0
        for b in range(len(v)):
            row += M[a, b] * (v[b] - origin[b])
        total += row * (v[a] - origin[a])
    return max(total, 0.0)


@inlined
def stage_cost(m: Memory, x: Array, u: Array) -> float:
    if m.objective == TIME:
        return 1.0
    if m.objective == FUEL:
        square = 0.0
        for a in range(m.nu):
            square += u[a] ** 2
        return math.sqrt(square) + m.idle_fuel
    return quadratic(m.Q, x, m.node_x[m.arrival]) + quadratic(m.R, u, m.node_u[m.arrival])
