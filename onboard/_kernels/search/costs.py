"""The cost of one step under each objective, measured from the goal."""

from typing import Annotated

from onboard._arrays import Array
from onboard._kernels.core.handover import Handover
from onboard._kernels.geometry.vectors import dot, quadratic
from onboard._kernels.support.arena import Gate
from onboard._kernels.support.numbers import sqrt
from onboard._kernels.support.pieces import inlined

SEQUENTIAL, GREEDY, LOOKAHEAD = range(3)  # policies
QUADRATIC, TIME, FUEL, PAPER = range(4)  # objectives, and the paper's edge weight


class Costs(Handover):
    policy: Gate
    objective: int
    Q: Annotated[Array, "nx nx"]
    R: Annotated[Array, "nu nu"]
    riccati: Annotated[Array, "nx nx"]
    idle_fuel: float  # charged a step, so that a plan that saves fuel still ends


@inlined
def stage_cost(m: Costs, x: Array, u: Array) -> float:
    if m.objective == TIME:
        return 1.0
    if m.objective == FUEL:
        return sqrt(dot(u, u)) + m.idle_fuel
    return quadratic(m.Q, x, m.node_x[m.arrival]) + quadratic(m.R, u, m.node_u[m.arrival])
