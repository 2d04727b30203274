"""The stored routes are the ones that the supervisor finds, so a bound along them is a bound.

The supervisor reads no route from the bank. It weighs the links, and takes the cheapest way.
"""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from ground._verify.frames import Frames, Index, apply, batches, lengths
from ground._verify.routes import entry_margins, follow_routes, links
from onboard import Bank
from onboard._arrays import Array

_DEEPEST = 1 - 1e-6  # the stretch from which the supervisor takes a hop for no edge
_IDLE = 2e-3  # of the least room round the centre of the inputs: the fuel charged for a step
_TIE = 1e-6


def routes_are_cheapest(bank: Bank, frames: Frames) -> bool:
    nodes, first = bank.nodes, len(bank) - bank.nodes.arrivals
    stage, hops = _stage_costs(bank), np.flatnonzero(nodes.next[:first] >= 0)
    own = np.zeros(len(bank))
    own[hops] = _weights(bank, frames, stage, hops, nodes.next[hops])
    if not np.isfinite(own).all():
        return False
    edges = []
    pairs = [links(bank), *((np.arange(first), np.full(first, j)) for j in range(first, len(bank)))]
    for sources, targets in pairs:
        for run in batches(len(sources) + 1, 1):
            weights = _weights(bank, frames, stage, sources[run], targets[run])
            edges.append([part[weights < np.inf] for part in (weights, sources[run], targets[run])])
    weights, sources, targets = map(np.concatenate, zip(*edges, strict=True))
    starts = np.searchsorted(targets, np.arange(len(bank) + 1)).astype(np.int32)
    backwards = csr_array((weights, sources.astype(np.int32), starts), (len(bank),) * 2)
    ends = first + np.flatnonzero(nodes.next[first:] >= 0)
    least = dijkstra(backwards, indices=ends, min_only=True)
    return bool((follow_routes(nodes.next, own)[1] <= least * (1 + _TIE)).all())


def _stage_costs(bank: Bank) -> Array:
    nodes, limits, cost = bank.nodes, bank.limits, bank.cost
    if cost.objective == "time":
        return np.ones(len(bank))
    if cost.objective == "fuel":
        room = (limits.input_K - limits.input_H @ limits.input_center).min()
        return np.asarray(np.linalg.norm(nodes.u, axis=1) + _IDLE * room)
    x, u = nodes.x - nodes.x[-nodes.arrivals], nodes.u - nodes.u[-nodes.arrivals]
    return np.asarray((x @ cost.Q * x).sum(axis=1) + (u @ cost.R * u).sum(axis=1))


def _weights(bank: Bank, frames: Frames, stage: Array, i: Index, j: Index) -> Array:
    nodes, shapes, cost = bank.nodes, bank.shapes, bank.cost
    s, hop = nodes.shape[j], nodes.x[i] - nodes.x[j]
    room = nodes.scale[j] - entry_margins(bank, frames, i, j)
    stretch = lengths(frames, s, hop) / room
    edge = (room > 0) & (stretch < _DEEPEST)
    i, s, hop, stretch = i[edge], s[edge], hop[edge], stretch[edge]
    weight = stage[i] * stretch / ((1 - shapes.rate[s]) * np.sqrt(1 - stretch))
    if cost.objective == "fuel":
        weight += np.linalg.norm(apply(shapes.F, s, hop), axis=1) / (1 - shapes.rate[s])
    elif cost.objective == "quadratic":
        effort = np.maximum((apply(shapes.S, s, hop) * hop).sum(axis=1), 0.0)
        weight = effort if cost.paper_weights else weight + np.nan_to_num(effort / stretch)
    weights = np.full(len(edge), np.inf)
    weights[edge] = weight
    return weights
