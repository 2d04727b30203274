"""Outputs and the equilibria that hold them."""

import numpy as np

from onboard import Bank
from onboard._arrays import Array


def rest_at(bank: Bank, y: Array) -> tuple[Array, Array]:
    """The state and input that hold the output y, continued from the nearest node."""
    nodes, moves, C = bank.nodes, bank.manoeuvres, bank.model.C
    near = len(bank) - 1
    if not np.array_equal(y, bank.mission.goal):
        fixed = nodes.x[: max(len(bank) - nodes.arrivals, 1)]
        near = int(np.square(fixed @ C.T - y).sum(axis=1).argmin())
    dy = y - C @ nodes.x[near]
    return nodes.x[near] + moves.rest_x @ dy, nodes.u[near] + moves.rest_u @ dy
