"""Where the nodes are, and the links that chains add to those between neighbours."""

import numpy as np
from numpy.typing import NDArray

from ground._design import links
from ground._design.draft import NO_LINKS, Draft, Drafter, in_order
from onboard._arrays import Array, Indices

_SPAN = 3  # each node of a chain is linked to this many on either side


class Layout:
    """Outputs stay in the order they came, and the same output is one node."""

    def __init__(self, drafter: Drafter, outputs: Array) -> None:
        self._drafter, self.outputs, self._links = drafter, outputs[:0], NO_LINKS
        self._neighbours = self.outputs, NO_LINKS  # the last outputs searched, and their links
        self.add(outputs)

    def add(self, outputs: Array) -> NDArray[np.intp]:
        """Return the nodes at these outputs."""
        both = np.vstack([self.outputs, outputs]) + 0.0
        _, first, which = np.unique(both, axis=0, return_index=True, return_inverse=True)
        order = np.argsort(first)
        self.outputs = both[first[order]]
        return np.argsort(order)[which.ravel()[len(both) - len(outputs) :]]

    def add_chains(self, chains: list[Array]) -> None:
        if not chains:
            return
        nodes = self.add(np.vstack(chains))
        chain = np.repeat(np.arange(len(chains)), list(map(len, chains)))
        for gap in range(1, _SPAN + 1):
            pairs = np.column_stack([nodes[:-gap], nodes[gap:]])[chain[:-gap] == chain[gap:]]
            pairs = pairs[pairs[:, 0] != pairs[:, 1]]
            self._links = np.vstack([self._links, pairs, pairs[:, ::-1]])

    def drop_setless(self) -> None:
        wanted = self._drafter(self.outputs).scale[: len(self.outputs)] > 0
        self._links = (np.cumsum(wanted) - 1)[self._links[wanted[self._links].all(axis=1)]]
        self.outputs = self.outputs[wanted]

    def links(self) -> Indices:
        """Every link goes both ways."""
        if not np.array_equal(self._neighbours[0], self.outputs):
            self._neighbours = self.outputs, in_order(links.nearby(self.outputs))
        return in_order(np.vstack([self._neighbours[1], self._links]))

    def draft(self) -> Draft:
        return self._drafter(self.outputs, self.links())

    def route(self, start: Array) -> Array:
        """The outputs on the way from this one to the goal; none if there is no route."""
        found = np.flatnonzero(self.among(start[None]))
        nodes = self.draft().route(int(found[0])) if len(found) else []
        goal = self._drafter.problem.ends[1:]
        return np.vstack([self.outputs[nodes], goal]) if nodes else goal[:0]

    def among(self, outputs: Array) -> NDArray[np.bool_]:
        """Mark the nodes that are at one of these outputs."""
        known = set(map(bytes, outputs + 0.0))
        return np.array([bytes(y) in known for y in self.outputs], bool)
