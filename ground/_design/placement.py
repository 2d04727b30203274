"""Automatic placement: cover free space, thread the passages, then tend the mission's own route."""

import itertools

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ground._design import lattice, robustness
from ground._design.chains import lay_chains
from ground._design.draft import Draft, Drafter
from ground._design.layout import Layout
from ground._design.polishing import polish
from ground._design.roadmap import Roadmap
from ground._design.shortening import shorten
from ground._design.tailoring import tailor_shapes
from ground._space.cells import Cells
from ground._space.passages import climb, find_passage, refine_all
from onboard._arrays import Array, Indices
from onboard._limits import MAX_NODES

_COVER_CUTS = 3_000  # of cells, for passages that the mission itself does not need
_LEAST_ISLAND = 3  # nodes


def place(drafter: Drafter) -> Draft:
    """Return the nodes. The start has a route unless no chain could be laid for it."""
    problem = drafter.problem
    hop = lattice.roomy_hop(drafter)
    spacing = lattice.choose_spacing(drafter, hop)
    margin = problem.space.radius + robustness.least_clearance(drafter)
    cells = Cells(problem.space, margin, problem.fence)
    refine_all(cells, spacing / 4, _COVER_CUTS)
    start, goal = (_foothold(drafter, cells, y) for y in problem.ends)
    cover = np.vstack([problem.ends[::-1], lattice.cover(problem, spacing)])

    def lay_out() -> tuple[Layout, Array]:
        layout = Layout(drafter, cover)
        layout.add_chains(lay_chains(drafter, [start, goal], drafter.shaper.node_budget))
        layout.drop_setless()
        _thread_passages(drafter, layout, cells, spacing, [start[-1], goal[-1]])
        if not len(route := layout.route(start[0])):
            route = _thread_mission(drafter, layout, cells, start, goal, hop)
        return layout, route

    layout, route = lay_out()
    if len(route) and tailor_shapes(drafter, route):
        layout, route = lay_out()
    if len(route):
        polish(drafter, layout, route, hop)
    return _without_strays(layout)


def _foothold(drafter: Drafter, cells: Cells, y: Array) -> Array:
    """A line from an output to a cell. It leaves out an output that has no set of its own."""
    line = climb(cells, y)
    has_set = drafter(line).scale[: len(line)] > 0
    return line if has_set.all() else line[-1:]


def _two_way_edges(layout: Layout, draft: Draft) -> Indices:
    pairs = layout.links()
    pairs = pairs[pairs[:, 0] < pairs[:, 1]]
    return np.asarray(
        pairs[np.maximum(draft.stretch(*pairs.T), draft.stretch(*pairs.T[::-1])) < 0.9]
    )


def _island_sizes(edges: Indices, nodes: int) -> Indices:
    graph = sparse.coo_array((np.ones(len(edges)), tuple(edges.T)), (nodes, nodes))
    island = connected_components(graph, directed=False)[1]
    return np.asarray(np.bincount(island)[island])


def _thread_passages(
    drafter: Drafter, layout: Layout, cells: Cells, spacing: float, ends: list[Array]
) -> None:
    edges = _two_way_edges(layout, drafter(layout.outputs))
    anchored = _island_sizes(edges, len(layout.outputs)) >= _LEAST_ISLAND
    anchored[[node for node in map(layout.find, ends) if node is not None]] = True
    if anchored.any():
        roadmap = Roadmap(cells, layout.outputs, edges, spacing)
        if lines := roadmap.lines(np.flatnonzero(anchored).astype(np.int32)):
            layout.add_chains(lay_chains(drafter, lines, drafter.shaper.node_budget // 8))


def _thread_mission(
    drafter: Drafter, layout: Layout, cells: Cells, start: Array, goal: Array, hop: float
) -> Array:
    """Chain through Theorem 1's cells. If the error margin closes them, a shape may yet fit."""
    space, fence = cells.space, drafter.problem.fence
    margins = np.unique(np.linspace(space.radius, cells.margin, 4))[-2::-1]
    for attempt in itertools.chain([cells], (Cells(space, m, fence) for m in margins)):
        passage = find_passage(attempt, start[-1], goal[-1])
        if passage is not None:
            passage = shorten(drafter.problem, passage, hop)
            tailor_shapes(drafter, passage)
            budget = min(MAX_NODES // 2, 5 * drafter.shaper.node_budget)
            layout.add_chains(lay_chains(drafter, [start, passage, goal], budget))
            if len(route := layout.route(start[0])):
                return route
    return start[:0]


def _without_strays(layout: Layout) -> Draft:
    """Drop the nodes with no route, unless they cover a pocket that may open in flight."""
    draft, n = layout.draft(), len(layout.outputs)
    pocket = _island_sizes(_two_way_edges(layout, draft), n) >= _LEAST_ISLAND
    layout.keep((draft.next[:n] >= 0) | pocket | (np.arange(n) == 0), layout.links())
    return layout.draft()
