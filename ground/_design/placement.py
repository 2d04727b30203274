"""Automatic placement: cover free space, thread the passages, then tend the mission's own route."""

import itertools

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ground._design import lattice, robustness
from ground._design.chains import lay_chains, tailor_shapes
from ground._design.draft import Draft, Drafter
from ground._design.layout import Layout
from ground._design.polishing import polish
from ground._design.roadmap import Roadmap
from ground._space.cells import Cells
from ground._space.passages import climb, find_passage, refine_all
from onboard._arrays import Array, Indices
from onboard._limits import MAX_NODES

_COVER_CUTS = 3_000  # of cells, for passages that the mission itself does not need
_LEAST_ISLAND = 3  # nodes


def place(drafter: Drafter) -> Draft:
    """Return the nodes. The start has a route unless no chain could be laid for it."""
    problem = drafter.problem
    spacing = lattice.choose_spacing(drafter)
    margin = problem.space.radius + robustness.least_clearance(drafter)
    cells = Cells(problem.space, margin, problem.equilibria.fence())
    refine_all(cells, spacing / 4, _COVER_CUTS)
    start, goal = (_foothold(drafter, cells, y) for y in problem.ends)
    layout = Layout(drafter, np.vstack([problem.ends[::-1], lattice.cover(problem, spacing)]))
    layout.add_chains(lay_chains(drafter, [start, goal], drafter.shaper.node_budget))
    layout.drop_setless()
    _thread_passages(drafter, layout, cells, spacing, [start[-1], goal[-1]])
    if not _has_route(layout, start[-1]):
        _thread_mission(drafter, layout, cells, start, goal)
    first = layout.find(problem.ends[0])
    if _has_route(layout, start[-1]):
        polish(drafter, layout, start[-1] if first is None else problem.ends[0])
    return _without_strays(layout)


def _foothold(drafter: Drafter, cells: Cells, y: Array) -> Array:
    """A line from an output to a cell. It leaves out an output that has no set of its own."""
    line = climb(cells, y)
    has_set = drafter(line).scale[: len(line)] > 0
    return line if has_set.all() else line[-1:]


def _has_route(layout: Layout, y: Array) -> bool:
    node = layout.find(y)
    return node is not None and bool(layout.draft().next[node] >= 0)


def _two_way_edges(layout: Layout, draft: Draft) -> Indices:
    pairs = np.unique(np.sort(layout.links(), axis=1), axis=0)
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
    drafter: Drafter, layout: Layout, cells: Cells, start: Array, goal: Array
) -> None:
    """Chain through Theorem 1's cells. If the error margin closes them, a shape may yet fit."""
    space, fence = cells.space, drafter.problem.equilibria.fence()
    margins = np.unique(np.linspace(space.radius, cells.margin, 4))[-2::-1]
    for attempt in itertools.chain([cells], (Cells(space, m, fence) for m in margins)):
        passage = find_passage(attempt, start[-1], goal[-1])
        if passage is not None:
            tailor_shapes(drafter, passage)
            budget = min(MAX_NODES // 2, 5 * drafter.shaper.node_budget)
            layout.add_chains(lay_chains(drafter, [passage], budget))
            if _has_route(layout, start[-1]):
                return


def _without_strays(layout: Layout) -> Draft:
    """Drop the nodes with no route, unless they cover a pocket that may open in flight."""
    draft, n = layout.draft(), len(layout.outputs)
    pocket = _island_sizes(_two_way_edges(layout, draft), n) >= _LEAST_ISLAND
    layout.keep((draft.next[:n] >= 0) | pocket | (np.arange(n) == 0), layout.links())
    return layout.draft()
