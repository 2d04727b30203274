"""A rebuild of a `fixed` bank's graph with NumPy and SciPy, with all that can be cached cached."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from onboard import Bank, Box
from onboard._arrays import Array


class Rebuild:
    """Keeps the candidate pairs with their lengths and weights, and the scales before the box."""

    def __init__(self, bank: Bank) -> None:
        nodes, shapes = bank.nodes, bank.shapes
        self.goal = len(bank) - 1
        targets = np.repeat(np.arange(len(bank)), np.diff(nodes.link_start))
        self.targets = np.r_[targets, np.full(self.goal, self.goal)].astype(np.int32)
        self.sources = np.r_[nodes.link_source, : self.goal].astype(np.int32)
        hops = nodes.x[self.sources] - nodes.x[self.targets]
        lengths = np.sqrt((hops @ shapes.P[0] * hops).sum(axis=1))
        edge = lengths < nodes.scale[self.targets]  # a new obstacle adds no edge
        self.sources, self.targets, hops = self.sources[edge], self.targets[edge], hops[edge]
        self.lengths, self.weights = lengths[edge], (hops @ shapes.S[0] * hops).sum(axis=1)
        self.starts = np.searchsorted(self.targets, np.arange(len(bank) + 1)).astype(np.int32)
        self.scales, self.outputs = nodes.scale, (nodes.x @ bank.model.C.T).T.copy()
        self.widths = np.sqrt(np.diag(shapes.sweep[0]))[:, None]

    def costs(self, box: Box) -> Array:
        """Each node's cost to the goal, with the box's best face as its separating plane."""
        gaps = np.maximum(box.low[:, None] - self.outputs, self.outputs - box.high[:, None])
        scales = np.minimum(self.scales, (gaps / self.widths).max(axis=0))
        weights = np.where(self.lengths < scales[self.targets], self.weights, np.inf)
        graph = sparse.csr_array((weights, self.sources, self.starts), (len(scales),) * 2)
        return np.asarray(dijkstra(graph, indices=self.goal, return_predecessors=True)[0])
