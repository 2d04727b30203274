"""Nodes on regular grids: the user's own, or an even cover that is finer where space is tight."""

import numpy as np
from scipy.spatial import KDTree

from ground._design.draft import Drafter
from ground._design.problem import Problem
from ground._errors import ScenarioError
from onboard._arrays import Array
from onboard._limits import MAX_NODES

_NODES = (40, 520, 3000, 5000, 5000, 5000)  # in the cover, by the number of outputs
_MOST_POINTS = 4 * MAX_NODES  # before those outside free space are dropped
_ROOMY = 1.4  # the clearance, in spacings, at which a set holds its neighbours
_FINER_LEVELS = 2


def holdable(problem: Problem, outputs: Array, least: float = 0.0) -> Array:
    """The outputs with more than this clearance, and an equilibrium inside the limits."""
    outputs = outputs[problem.space.clearance(outputs) > max(least, problem.space.tolerance)]
    return (
        outputs[(problem.equilibria.slacks(outputs) > 0).all(axis=1)] if len(outputs) else outputs
    )


def _index_ranges(problem: Problem, spacing: float) -> tuple[Array, Array]:
    """For each keep-in set's box, the first grid index and the count on each axis."""
    with np.errstate(over="ignore", invalid="ignore"):
        reach = (problem.space.boxes - problem.mission.goal) / spacing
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
    return holdable(problem, problem.mission.goal + spacing * indices, least)


def users_grid(problem: Problem, spacing: float) -> Array:
    count = _point_count(problem, spacing)
    if count <= _MOST_POINTS:
        outputs = grid(problem, spacing)
        count = len(outputs) + 32
        if count <= MAX_NODES:
            return outputs
    raise ScenarioError(
        f"a grid of {spacing:g} has about {count:.3g} nodes, over the limit of {MAX_NODES:,}; "
        "choose a wider one, or leave design.grid out to place nodes automatically"
    )


def roomy_hop(drafter: Drafter) -> float:
    """How long a hop can be, in the roomier half of free space."""
    problem, samples = drafter.problem, drafter.problem.samples[0]
    roomy = samples[np.argsort(-problem.space.clearance(samples), kind="stable")]
    draft = drafter(roomy[: len(roomy) // 2 + 1 : len(roomy) // 32 + 1])
    n, rest_x = len(draft.outputs), problem.equilibria.rest_x
    shape = draft.memory.shape[:n]
    moves = np.diagonal(rest_x.T @ draft.shapes.P[shape] @ rest_x, axis1=1, axis2=2)
    hops = (draft.scale[:n] - draft.memory.entry_margin[shape]) / np.sqrt(moves.max(axis=1))
    return float(np.median(hops[hops > 0])) if (hops > 0).any() else problem.space.extent


def choose_spacing(drafter: Drafter, hop: float) -> float:
    """A spacing that gives the usual number of nodes, or more if the sets are small."""
    problem = drafter.problem
    volume, ny = problem.samples[1], len(problem.model.C)
    spacing = (volume / _NODES[ny - 1]) ** (1 / ny)
    finest = (volume / (drafter.shaper.node_budget / 2)) ** (1 / ny)
    if finest < 0.9 * hop:
        spacing = min(spacing, max(0.75 * hop, finest))
    while _point_count(problem, spacing) > _MOST_POINTS / 4:
        spacing *= 1.2
    return float(spacing)


def cover(problem: Problem, spacing: float) -> Array:
    """A grid, halved again wherever no node with room around it is near."""
    ny = len(problem.model.C)
    outputs = grid(problem, spacing, 0.25 * spacing)
    for _ in range(_FINER_LEVELS):
        if _point_count(problem, spacing / 2) > _MOST_POINTS / 4 or not len(outputs):
            break
        roomy = outputs[problem.space.clearance(outputs) > _ROOMY * spacing]
        finer = grid(problem, spacing / 2, 0.55 * spacing)
        finer = finer[KDTree(outputs).query(finer)[0] > spacing / 8]
        if len(roomy):
            finer = finer[KDTree(roomy).query(finer)[0] > 2.1 * spacing]
        room = (problem.space.clearance(finer) / spacing).round(9)
        outputs = np.vstack(
            [outputs, finer[np.argsort(-room, kind="stable")[: _NODES[ny - 1] // 2]]]
        )
        spacing /= 2
    return outputs
