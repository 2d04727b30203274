"""A bank's edges, and its nodes and sets as the outputs see them."""

from typing import NamedTuple

import numpy as np

from onboard import Bank
from onboard._arrays import Array


class Edges(NamedTuple):
    source: np.ndarray
    target: np.ndarray
    weight: Array


def graph_edges(bank: Bank) -> Edges:
    """A bank stores no edges, so they come from the kernels that route it in flight."""
    from onboard import _loading
    from onboard._kernels import entries
    from onboard._loading import survey

    memory = _loading.load(bank)
    entries.size_all(memory)(memory.bytes)
    return Edges(*survey.edges(memory))


def output_spreads(bank: Bank, P: Array) -> Array:
    """C P^-1 C': the set z' P z <= 1 casts the shadow y' (C P^-1 C')^-1 y <= 1."""
    C = bank.model.C
    return np.asarray(C @ np.linalg.inv(P) @ C.T)


def node_outputs(bank: Bank) -> Array:
    return bank.nodes.x @ bank.model.C.T
