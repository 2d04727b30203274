"""Links and their weights. A weight is found when first needed, and kept until a set changes.

Work is counted as if none were kept, so that a flight has the same bits with no caches.
"""

import math
from typing import Annotated

from onboard._arrays import Array
from onboard._kernels.geometry.vectors import quadratic, square_between
from onboard._kernels.geometry.work import spend
from onboard._kernels.search.costs import FUEL, PAPER, QUADRATIC, Costs, stage_cost
from onboard._kernels.search.graph import DEEPEST, stretch
from onboard._kernels.support.arena import Integers
from onboard._kernels.support.numbers import sqrt, squared
from onboard._kernels.support.pieces import inlined, kernel


class Weights(Costs):
    weights: int  # the objective, or PAPER
    effort: Annotated[Array, "s varied varied"]  # the matrix in an edge's weight, as `rest_P` is P
    link_start: Annotated[Integers, "n"]  # the bank's links, then every node as one more list
    link_source: Annotated[Integers, "links+n"]
    link_weight: Annotated[Array, "weights"]  # 0 until the search needs it
    onward_start: Annotated[Integers, "n"]  # the bank's links, by source
    onward_target: Annotated[Integers, "links"]
    stage: Annotated[Array, "n"]  # the cost of spending a step at the node


@inlined
def price(m: Weights, i: int) -> None:
    """Call this when node i or the goal has moved."""
    m.stage[i] = stage_cost(m, m.node_x[i], m.node_u[i])


@inlined
def links_into(m: Weights, j: int) -> tuple[int, int]:
    """The part of `link_source` that holds j's sources: all nodes, unless j is a fixed node."""
    k = min(j, m.arrival)
    return m.link_start[k], m.link_start[k + 1]


@inlined
def forget_weights(m: Weights, j: int) -> None:
    start, stop = links_into(m, j)
    spend(m, 2 + (stop - start >> 2))
    if m.caches:
        for link in range(start, stop):
            m.link_weight[link] = 0.0


@inlined
def forget_edges(m: Weights, i: int, onward: bool) -> None:
    """Forget the weights into fixed node i, and perhaps those out of it."""
    forget_weights(m, i)
    if onward:
        for link in range(m.onward_start[i], m.onward_start[i + 1]):
            forget_weights(m, m.onward_target[link])


@inlined
def in_reach(m: Weights, i: int, j: int) -> bool:
    """A quick test that every edge passes: set j extends as far as node i."""
    return square_between(m.node_y[i], m.node_y[j]) <= squared(m.extent[j])


@inlined
def weight_work(m: Weights) -> int:
    return 8 + 2 * len(m.varied) * len(m.varied)


@kernel
def weight(m: Weights, i: int, j: int) -> float:
    """The cost of the hop from i to j, or infinity if it is no edge.

    The paper's weight is d' S d. It falls with the square of the hop, so where nodes are unevenly
    spaced it draws routes to wherever they crowd. The other weights grow in proportion to the hop:
    the steps that it takes times the cost of a step there, plus the effort of moving.
    """
    share, s = stretch(m, i, j), m.shape[j]
    if not share < DEEPEST:
        return math.inf
    effort = quadratic(m.effort[s], m.place[i], m.place[j])
    if m.weights == PAPER:
        return effort
    cost = m.stage[i] * share / ((1.0 - m.rate[s]) * sqrt(1.0 - share))
    if m.weights == QUADRATIC and share > 0.0:
        cost += effort / share
    elif m.weights == FUEL:
        cost += sqrt(effort)
    return cost
