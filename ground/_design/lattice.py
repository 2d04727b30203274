"""Nodes on regular grids: the user's own, or an even cover of open space."""

import itertools

import numpy as np
from numpy.typing import NDArray

from ground._design.draft import Drafter
from ground._design.problem import Problem
from ground._errors import ScenarioError
from onboard._arrays import Array
from onboard._limits import MAX_ARRIVALS, MAX_NODES

_NODES = (40, 520, 3000, 5000, 5000, 5000)  # in the cover, by the number of outputs
_FREE = 0.5  # a hop of less than this share of the clearance is held back by the limits
_FINER_LEVELS = 2
_HOLDS = 1.12  # the hop, in steps of the grid, at which a set holds its neighbours
_MOST_POINTS = 4 * MAX_NODES  # before those outside free space are dropped


def holdable(problem: Problem, outputs: Array, least: float = 0.0) -> Array:
    """The outputs with more than this clearance, and an equilibrium inside the limits."""
    outputs = outputs[problem.space.clearance(outputs) > max(least, problem.space.tolerance)]
    return (
        outputs[(problem.equilibria.slacks(outputs) > 0).all(axis=1)] if len(outputs) else outputs
    )


def _index_ranges(problem: Problem, spacing: float) -> tuple[Array, Array]:
    """For each keep-in set's box, the first grid index and the count on each axis."""
    with np.errstate(over="ignore", invalid="ignore"):
        reach = (problem.space.boxes - problem.ends[1]) / spacing
        first = np.ceil(reach[:, 0])
        return first, np.maximum(np.floor(reach[:, 1]) - first + 1, 0)


def _point_count(problem: Problem, spacing: float) -> float:
    with np.errstate(over="ignore", invalid="ignore"):
        return float(np.nan_to_num(_index_ranges(problem, spacing)[1].prod(1).sum(), nan=np.inf))


def grid(problem: Problem, spacing: float, least: float = 0.0) -> Array:
    """The grid through the goal, wherever the vehicle can hold still."""
    blocks = [
        np.indices(counts.astype(int)).reshape(len(counts), -1).T + first
        for first, counts in zip(*_index_ranges(problem, spacing), strict=True)
    ]
    indices = np.unique(np.vstack(blocks), axis=0) if len(blocks) > 1 else blocks[0]
    return holdable(problem, problem.ends[1] + spacing * indices, least)


def users_grid(problem: Problem, spacing: float) -> Array:
    count, most = _point_count(problem, spacing), problem.scenario.max_nodes or MAX_NODES
    if count <= _MOST_POINTS:
        outputs = grid(problem, spacing)
        count = len(outputs) + len(problem.ends) + MAX_ARRIVALS
        if count <= most:
            return outputs
    raise ScenarioError(
        f"a grid of {spacing:g} has about {count:.3g} nodes, over the limit of {most:,}; "
        "choose a wider one, or leave design.grid out to place nodes automatically"
    )


def _hops(drafter: Drafter, outputs: Array) -> tuple[Array, Array]:
    """How far each node's set reaches along every axis, and that as a share of its clearance."""
    draft, rest_x = drafter(outputs), drafter.problem.equilibria.rest_x
    shape = draft.memory.shape[: len(outputs)]
    moves = np.diagonal(rest_x.T @ draft.shapes.P @ rest_x, axis1=1, axis2=2).max(axis=1)
    hops = (draft.scale[: len(shape)] - draft.memory.entry_margin[shape]) / np.sqrt(moves[shape])
    space = drafter.problem.space
    return hops, hops / np.maximum(space.clearance(outputs), space.tolerance)


def longest_hop(drafter: Drafter) -> float:
    """How long a hop can be, where the limits allow most; infinite if only walls hold it back."""
    problem, samples = drafter.problem, drafter.problem.samples[0]
    roomy = samples[np.argsort(-problem.space.clearance(samples), kind="stable")]
    hops, shares = _hops(drafter, roomy[: len(roomy) // 2 + 1 : len(roomy) // 64 + 1])
    return float(hops.max()) if hops.max() > 0 and shares[:4].max() < _FREE else np.inf


def choose_spacing(drafter: Drafter, hop: float) -> float:
    """A spacing that gives the usual number of nodes, or more if the sets are small."""
    problem = drafter.problem
    volume, ny = problem.samples[1], len(problem.model.C)
    spacing = (volume / _NODES[ny - 1]) ** (1 / ny)
    finest = (volume / (drafter.shaper.node_budget / 2)) ** (1 / ny)
    if finest < 0.9 * hop:
        spacing = min(spacing, max(0.63 * hop, finest))
    while _point_count(problem, spacing) > _MOST_POINTS / 4:
        spacing *= 1.2
    return float(spacing)


def cover(drafter: Drafter, spacing: float) -> tuple[Array, NDArray[np.bool_]]:
    """Return a grid, and which of its nodes have sets that hold their neighbours.

    It is halved where limits, such as those on speed or on drift, make the sets too small for it.
    """
    problem, ny = drafter.problem, len(drafter.problem.model.C)
    origin, unit = problem.ends[1], spacing / 2**_FINER_LEVELS
    around = np.array([*itertools.product((-1, 0, 1), repeat=ny)])
    new = grid(problem, spacing, 0.25 * spacing)
    outputs, roomy = new[:0], np.zeros(0, bool)
    for _ in range(_FINER_LEVELS + 1):
        if not len(new):
            break
        hops, shares = _hops(drafter, new)
        holds = hops > _HOLDS * spacing
        cramped = (shares < _FREE / 2) & ~holds & (hops > _HOLDS * unit) & (spacing > 1.5 * unit)
        if len(outputs) + len(new) + 2**ny * cramped.sum() > drafter.shaper.node_budget / 2:
            cramped[:] = False
        outputs, roomy = np.vstack([outputs, new[~cramped]]), np.r_[roomy, holds[~cramped]]
        spacing /= 2
        cells = ((new[cramped, None] + spacing * around - origin) / unit).round().reshape(-1, ny)
        new = holdable(problem, origin + unit * np.unique(cells, axis=0), 0.25 * spacing)
    return outputs, roomy
