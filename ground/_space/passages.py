"""Theorem 1's test: a way exists when free cells lead from the start to the goal."""

import itertools

import networkx as nx
import numpy as np

from ground._errors import DesignError
from ground._space.cells import Cell, Cells
from ground._space.solids import Solid
from onboard._arrays import Array

_MOST_CUTS = 30_000


def find_passage(cells: Cells, start: Array, goal: Array) -> Array | None:
    """Return waypoints with a free cell around each leg, or None if there is no way.

    Search as if every cell in doubt were free, cut those on the way found, and search again.
    """
    if (cells.space.clearance([start, goal]) + cells.space.radius <= cells.margin).any():
        return None
    ends = [cells.holding(start), cells.holding(goal)]
    while path := cheapest_path(cells, ends[0], ends[1]):
        doubtful = [cell for cell in path if not cell.free]
        if not doubtful:
            return _waypoints(cells, path, start, goal)
        if cells.cuts > _MOST_CUTS:
            raise DesignError(
                f"no route was found, nor ruled out, in {_MOST_CUTS:,} cuts of the map; merge "
                "obstacles that touch, or open a wider way"
            )
        parts = [part for cell in doubtful for part in cells.refine(cell)]
        parts += [piece for cell in parts if not cell.free for piece in cells.refine(cell)]
        ends = [
            [cell for cell in cells.holding(y, [*end, *parts]) if not cell.buried]
            for end, y in zip(ends, (start, goal), strict=True)
        ]
    return None


def cheapest_path(
    cells: Cells, sources: list[Cell], targets: list[Cell], toll: float | None = None
) -> list[Cell]:
    """The shortest path by wide portals. With a `toll`, closed ones cost that many times more."""
    graph = cells.graph

    def weight(a: Cell | str, b: Cell | str, edge: dict) -> float | None:
        if isinstance(a, str) or isinstance(b, str):
            return 0.0
        if "length" not in edge:
            edge["length"], edge["closers"] = _survey(cells, a, b, edge["portal"])
        if edge["closers"] or a.buried or b.buried:
            return toll and toll * edge["length"]
        return float(edge["length"])

    graph.add_nodes_from(("start", "goal"))
    graph.add_edges_from([*(("start", c) for c in sources), *((c, "goal") for c in targets)])
    try:
        return list(nx.bidirectional_dijkstra(graph, "start", "goal", weight)[1][1:-1])
    except nx.NetworkXNoPath:
        return []
    finally:
        graph.remove_nodes_from(("start", "goal"))


def _survey(cells: Cells, a: Cell, b: Cell, portal: Solid) -> tuple[float, tuple[int, ...]]:
    """From centre to centre, with a penalty for doubt and for little room; and what closes it."""
    space, middle = cells.space, portal.center
    length = float(sum(np.linalg.norm(middle - cell.solid.center) for cell in (a, b)))
    room = space.clearance(middle)[0] + space.radius - cells.margin
    if room <= space.tolerance and not (a.free and b.free):
        near = min(filter(len, (a.near, b.near)), key=len)
        room, closers = cells.obstacles.most_room(portal.vertices, near)
        if room <= space.tolerance:
            return 1e-3 * length - min(room, 0.0), closers  # the thinnest place tells the most
        length *= 2
    penalty = (1 + 0.01 * space.extent / max(room, space.tolerance)) ** 0.5
    return length * penalty * (4 - a.free - b.free), ()


def _waypoints(cells: Cells, path: list[Cell], start: Array, goal: Array) -> Array:
    points = [start, path[0].solid.center]
    for a, b in itertools.pairwise(path):
        points += [cells.graph[a][b]["portal"].center, b.solid.center]
    return np.array([*points, goal])
