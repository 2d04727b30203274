"""Automatic placement: a grid in open space, chains through passages, then the mission's route."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ground._design import lattice, robustness
from ground._design.chains import lay_chains, lay_evenly
from ground._design.draft import Draft, Drafter
from ground._design.layout import Layout
from ground._design.links import both_ways
from ground._design.polishing import polish
from ground._design.roadmap import Roadmap
from ground._design.shapers import Shared
from ground._design.shortening import shorten
from ground._design.tailoring import tailor_shapes
from ground._design.trimming import trim
from ground._space import medial
from ground._space.cells import Cells
from ground._space.passages import find_passage
from onboard._arrays import Array, Indices
from onboard._limits import MAX_NODES

_LEAST_ISLAND = 3  # nodes
_CUBES = 20_000, 100  # in a level of the samples' tree: at least, and more for each obstacle
_TIGHTEST = 0.04, 1e-4  # room that is sampled, as a share of the body's radius and of the map


def place(drafter: Drafter) -> Draft:
    """Return the nodes. The start has a route unless no chain could be laid for it."""
    problem = drafter.problem
    hop, least = lattice.longest_hop(drafter), robustness.least_clearance(drafter)
    spacing = lattice.choose_spacing(drafter, hop)
    start, goal = (_foothold(drafter, y, least) for y in problem.ends)
    ends = np.array([start[-1], goal[-1]])
    grid, roomy = _open_space(drafter, spacing, ends)
    lines = _passages(drafter, roomy, ends, spacing, hop, least)
    tailor_shapes(drafter, lines)

    def lay_out() -> tuple[Layout, Array]:
        layout, budget = Layout(drafter, grid), 2 * _budget(drafter)
        layout.add_chains(lay_chains(drafter, [start, goal], budget))
        lay = lay_evenly if isinstance(drafter.shaper, Shared) else lay_chains
        layout.add_chains(lay(drafter, lines, budget))
        layout.drop_setless()
        if not len(route := layout.route(start[0])):
            route = _thread_mission(drafter, layout, start, goal, hop, least)
        return layout, route

    layout, route = lay_out()
    if len(route) and tailor_shapes(drafter, [route]):
        layout, route = lay_out()
    if len(route):
        polish(drafter, layout, route, hop)
    return trim(drafter, _without_strays(drafter, layout, grid), np.array([start[0], goal[0]]))


def _budget(drafter: Drafter) -> int:
    """The most nodes for passages."""
    obstacles = drafter.problem.space.obstacle_count
    return min(drafter.shaper.node_budget * (40 + obstacles) // 320, MAX_NODES // 4)


def _foothold(drafter: Drafter, y: Array, least: float) -> Array:
    """A line from an output to room for the errors. It leaves out an output with no set."""
    line = medial.climb(drafter.problem.space.clearance, y, 1.05 * least)
    has_set = drafter(line).scale[: len(line)] > 0
    return line if has_set.all() else line[-1:]


def _open_space(drafter: Drafter, spacing: float, ends: Array) -> tuple[Array, Layout]:
    """The nodes of a grid that hold each other, and those too that have an edge to one of them."""
    problem = drafter.problem
    own = np.vstack([problem.ends[::-1], ends])
    cover, holds = lattice.cover(drafter, spacing)
    layout = Layout(drafter, np.vstack([own, cover]))
    draft, pairs = drafter(layout.outputs), layout.links()
    roomy, edges = layout.among(cover[holds]), _two_way_edges(layout, draft)
    roomy &= _island_sizes(edges[roomy[edges].all(axis=1)], len(roomy)) >= _LEAST_ISLAND
    wanted = roomy.copy()
    wanted[pairs[roomy[pairs[:, 1]] & (draft.stretch(*pairs.T) < 1), 0]] = True
    grid = np.vstack([own, layout.outputs[wanted]])
    return grid, Layout(drafter, np.vstack([ends, layout.outputs[roomy]]))


def _passages(
    drafter: Drafter, roomy: Layout, ends: Array, spacing: float, hop: float, least: float
) -> list[Array]:
    """Lines that join the roomy nodes and the mission's ends to each other and to every passage."""
    problem, space = drafter.problem, drafter.problem.space
    (H, K), (ny, count) = problem.fence, (len(space.low), space.obstacle_count)

    def room(outputs: Array) -> Array:
        held = (K - outputs @ H.T).min(axis=1, initial=np.inf)
        return np.minimum(space.clearance(outputs) - least, held)

    body = space.radius + least
    tightest = max(_TIGHTEST[0] * body, _TIGHTEST[1] * space.extent / (1 + count) ** (1 / ny))
    box, cubes = np.array([space.low, space.high]), _CUBES[0] + _CUBES[1] * count
    found = medial.sample(room, box, body, tightest, cubes)
    own = np.vstack([roomy.outputs, *(medial.climb(room, y, spacing)[1:] for y in ends)])
    given = medial.Samples(own, np.maximum(room(own), space.tolerance), np.zeros(len(own), bool))
    samples = medial.joined([given, found])
    apart = min(spacing, (problem.samples[1] / (1 + count)) ** (1 / ny))
    roadmap = Roadmap(samples, len(roomy.outputs), 0.7 * apart, hop)
    lines = roadmap.lines(_two_way_edges(roomy, drafter(roomy.outputs)), spacing, _budget(drafter))
    return medial.round_corners(room, lines)


def _two_way_edges(layout: Layout, draft: Draft) -> Indices:
    pairs = layout.links()
    pairs = pairs[pairs[:, 0] < pairs[:, 1]]
    return np.asarray(pairs[both_ways(draft, *pairs.T) < 0.9])


def _island_sizes(edges: Indices, nodes: int) -> Indices:
    graph = sparse.coo_array((np.ones(len(edges)), tuple(edges.T)), (nodes, nodes))
    island = connected_components(graph, directed=False)[1]
    return np.asarray(np.bincount(island)[island])


def _thread_mission(
    drafter: Drafter, layout: Layout, start: Array, goal: Array, hop: float, least: float
) -> Array:
    """Chain through Theorem 1's cells. If the error margin closes them, a shape may yet fit."""
    space, fence = drafter.problem.space, drafter.problem.fence
    for margin in np.unique(space.radius + np.linspace(0, least, 4))[::-1]:
        passage = find_passage(Cells(space, margin, fence), start[-1], goal[-1])
        if passage is not None:
            passage = shorten(drafter.problem, passage, hop)
            tailor_shapes(drafter, [passage])
            budget = min(MAX_NODES // 2, 5 * drafter.shaper.node_budget)
            layout.add_chains(lay_chains(drafter, [start, passage, goal], budget))
            if len(route := layout.route(start[0])):
                return route
    return start[:0]


def _without_strays(drafter: Drafter, layout: Layout, grid: Array) -> Draft:
    """Drop the nodes with no route, unless they cover a pocket that may open in flight.

    A link that is no edge stays only in the grid, whose sets grow when an obstacle goes.
    """
    draft, n = layout.draft(), len(layout.outputs)
    pocket = _island_sizes(_two_way_edges(layout, draft), n) >= _LEAST_ISLAND
    wanted, pairs = (draft.next[:n] >= 0) | pocket | (np.arange(n) == 0), layout.links()
    useful = (draft.stretch(*pairs.T) < 1) | layout.among(grid)[pairs[:, 1]]
    pairs = (np.cumsum(wanted) - 1)[pairs[useful & wanted[pairs].all(axis=1)]]
    return drafter(layout.outputs[wanted], pairs)
