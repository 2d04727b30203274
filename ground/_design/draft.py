"""A bank in the making. The onboard kernels size and route it, so ground and flight agree."""

import dataclasses

import numpy as np
from numpy.typing import ArrayLike

from ground._design.problem import Problem
from ground._design.shapers import Shaper
from onboard import Bank, _loading
from onboard._arrays import Array, Indices
from onboard._bank.tables import Manoeuvres, Nodes
from onboard._kernels import entries
from onboard._loading import survey

NO_LINKS = np.zeros((0, 2), np.int32)


def in_order(links: Indices) -> Indices:
    """By target, then by source, each link once."""
    keys = np.sort(links[:, 1].astype(np.int64) << 32 | links[:, 0])
    keys = keys[np.diff(keys, prepend=-1) > 0]
    return np.column_stack([keys & 0xFFFFFFFF, keys >> 32]).astype(np.int32)


class Drafter:
    def __init__(
        self, problem: Problem, shaper: Shaper, manoeuvres: Manoeuvres, remark: str = ""
    ) -> None:
        self.remark = remark  # for the bank's account of what made its shapes
        self.problem, self.shaper, self.manoeuvres = problem, shaper, manoeuvres

    def __call__(self, outputs: Array, links: Indices = NO_LINKS) -> "Draft":
        """Put nodes at these outputs, and seek edges along `links`: rows of source and target."""
        problem = self.problem
        options = self.shaper.options(outputs)
        shapes, first, count = options.shapes, options.first, options.count
        arrivals = len(first) - len(outputs)
        x, u = problem.equilibria.at(np.vstack([outputs, *[problem.ends[1]] * arrivals]))
        sources, targets = in_order(links).T
        link_start = np.searchsorted(targets, np.arange(len(x) + 1))
        nodes = Nodes(
            x, u, first, count, first, np.ones(len(x)), first, arrivals, link_start, sources
        )
        scenario = problem.scenario
        sections = problem.model, problem.limits, problem.space.world, problem.cost, problem.mission
        bank = Bank(scenario.name, scenario.method, *sections, shapes, nodes, self.manoeuvres)
        return Draft(bank, outputs)


class Draft:
    """`scale` and `next` cover the nodes at `outputs`, then the arrival nodes."""

    def __init__(self, bank: Bank, outputs: Array) -> None:
        self._bank, self.outputs, self.shapes = bank, outputs, bank.shapes
        self.memory = m = _loading.load(bank)
        entries.size_all(m)(m.bytes)
        self.scale, self.next = m.scale[: len(bank)], m.next[: len(bank)]

    def stretch(self, sources: ArrayLike, targets: ArrayLike) -> Array:
        """Each hop as a share of the longest that its target allows."""
        return survey.measure_edges(self.memory, sources, targets)[0]

    def route(self, node: int) -> list[int]:
        """The nodes from this one up to the arrival nodes; empty if it has no route."""
        route = []
        while node < len(self.outputs) and self.next[node] >= 0:
            route.append(node)
            node = int(self.next[node])
        return route

    def finish(self) -> Bank:
        """The bank, without the arrival nodes that have no set. Every other node must have one."""
        nodes, m = self._bank.nodes, self.memory
        keep = np.flatnonzero(self.scale > 0)
        place = np.r_[np.cumsum(self.scale > 0) - 1, -1]
        finished = Nodes(
            x=nodes.x[keep],
            u=nodes.u[keep],
            first=nodes.first[keep],
            count=nodes.count[keep],
            shape=m.shape[keep],
            scale=self.scale[keep],
            next=place[self.next[keep]],
            arrivals=len(keep) - len(self.outputs),
            link_start=nodes.link_start[: len(keep) + 1],
            link_source=nodes.link_source,
        )
        bank = dataclasses.replace(self._bank, nodes=finished)
        return Bank.from_bytes(bank.to_bytes())
