"""The cost of one step under each objective, measured from the goal."""

from typing import Annotated

from onboard._arrays import Array
from onboard._kernels.geometry.vectors import dot, quadratic
from onboard._kernels.geometry.work import spend
from onboard._kernels.search.laying import Laying
from onboard._kernels.support.numbers import sqrt
from onboard._kernels.support.pieces import inlined

QUADRATIC, TIME, FUEL, PAPER = range(4)  # objectives, and the paper's edge weight


class Costs(Laying):
    objective: int
    Q: Annotated[Array, "nx nx"]
    R: Annotated[Array, "nu nu"]
    riccati: Annotated[Array, "nx nx"]
    idle_fuel: float  # charged a step, so that a plan that saves fuel still ends


@inlined
def stage_cost(m: Costs, x: Array, u: Array) -> float:
    spend(m, m.nx * m.nx)
    if m.objective == TIME:
        return 1.0
    if m.objective == FUEL:
        return sqrt(dot(u, u)) + m.idle_fuel
    return quadratic(m.Q, x, m.node_x[m.arrival]) + quadratic(m.R, u, m.node_u[m.arrival])
