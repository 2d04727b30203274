"""The one place where tests read what a supervisor does not publish."""

from typing import NamedTuple

import numpy as np

from onboard._kernels.search.graph import terminal
from onboard._loading import survey


class Graph(NamedTuple):
    """A row a node: the bank's own, those that tie a new goal to them, and last the tail."""

    shape: np.ndarray  # -1 with no set
    scale: np.ndarray  # 0 with no set
    next: np.ndarray
    cost: np.ndarray


def graph_of(supervisor):
    m = supervisor._m
    shape, scale, hop, cost = (np.array(getattr(m, name)) for name in Graph._fields)
    if terminal(m) != m.tail:  # it is a copy of another node, or is not in use
        scale[-1], hop[-1], cost[-1] = 0, -1, np.inf
    return Graph(np.where(scale > 0, shape, -1), scale, hop, cost)


def place_of_rest(supervisor):
    """The output of the nodes at the goal, which stand off it if a wall is near."""
    return np.array(supervisor._m.node_y[supervisor._m.arrival])


def still_obstacles(supervisor):
    """Without the cost of restating those that move."""
    held = supervisor._obstacles
    return {name: held._shapes[name] for name in held.still.of}


def ring_of(supervisor):
    """The nodes that may be laid along a way. They are no part of the graph's search."""
    return np.arange(supervisor._m.ring, supervisor._m.tail)


def edges_of(supervisor):
    """Sources, targets and weights, but for the tail's."""
    return survey.edges(supervisor._m)


def memory_of(supervisor):
    """What `compiled()` returns second, without compiling a step for it."""
    return supervisor._bytes


def plan_of(supervisor):
    """The states of the last plan that was adopted."""
    return np.array(supervisor._m.plan_x)
