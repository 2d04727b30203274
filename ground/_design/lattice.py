"""Nodes on regular grids: the user's own, or an even cover of open space."""

import numpy as np

from ground._design.draft import Drafter
from ground._design.problem import Problem
from ground._errors import ScenarioError
from onboard._arrays import Array
from onboard._limits import MAX_ARRIVALS, MAX_NODES

_NODES = (40, 520, 3000, 5000, 5000, 5000)  # in the cover, by the number of outputs
_FREE = 0.5  # a hop of less than this share of the clearance is held back by the limits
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


def longest_hop(drafter: Drafter) -> float:
    """How long a hop can be in the roomiest part of free space; infinite if only walls limit it."""
    problem, samples = drafter.problem, drafter.problem.samples[0]
    roomy = samples[np.argsort(-problem.space.clearance(samples), kind="stable")]
    draft = drafter(roomy[: len(roomy) // 16 + 1 : len(roomy) // 256 + 1])
    n, rest_x = len(draft.outputs), problem.equilibria.rest_x
    shape = draft.memory.shape[:n]
    moves = np.diagonal(rest_x.T @ draft.shapes.P[shape] @ rest_x, axis1=1, axis2=2)
    hops = (draft.scale[:n] - draft.memory.entry_margin[shape]) / np.sqrt(moves.max(axis=1))
    hops, room = hops[hops > 0], problem.space.clearance(draft.outputs)[hops > 0]
    return float(np.median(hops)) if len(hops) and np.median(hops / room) < _FREE else np.inf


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
