"""Theorem 1's test: a way exists when free cells lead from the start to the goal."""

import itertools
from collections import deque
from collections.abc import Callable

import networkx as nx
import numpy as np

from ground._errors import DesignError
from ground._space.cells import Cell, Cells
from onboard._arrays import Array

_MOST_CUTS = 60_000


def refine_all(cells: Cells, coarseness: float, most_cuts: int) -> None:
    """Cut the cells evenly, until all are settled or the cuts run out."""
    waiting = deque(cells.graph)
    while waiting and cells.cuts < most_cuts:
        cell = waiting.popleft()
        if not cell.free:
            waiting.extend(cells.refine(cell, coarseness))


def find_passage(cells: Cells, start: Array, goal: Array) -> Array | None:
    """Return waypoints with a free cell around each leg, or None if there is no way.

    Search as if every cell in doubt were free, cut those on the way found, and search again.
    """
    ends = [cells.holding(start), cells.holding(goal)]
    while path := cheapest_path(cells, ends[0], ends[1], _hopeful):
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
            cells.holding(y, [*end, *parts]) for end, y in zip(ends, (start, goal), strict=True)
        ]
    return None


def _hopeful(cell: Cell) -> float | None:
    return None if cell.inside is not None else 1.0 if cell.free else 2.0


def cheapest_path(
    cells: Cells, sources: list[Cell], targets: list[Cell], toll: Callable[[Cell], float | None]
) -> list[Cell]:
    """The path of least toll times length, by wide portals. A toll of None closes a cell."""
    graph = cells.graph

    def weight(a: Cell | str, b: Cell | str, edge: dict) -> float | None:
        tolls = [toll(cell) for cell in (a, b) if isinstance(cell, Cell)]
        if None in tolls:
            return None
        if isinstance(a, Cell) and isinstance(b, Cell) and "length" not in edge:
            edge["length"] = _length(cells, a, b, edge["portal"].vertices)
        return float(edge.get("length", 0.0)) * sum(filter(None, tolls))

    graph.add_nodes_from(("start", "goal"))
    graph.add_edges_from([*(("start", c) for c in sources), *((c, "goal") for c in targets)])
    try:
        return list(nx.bidirectional_dijkstra(graph, "start", "goal", weight)[1][1:-1])
    except nx.NetworkXNoPath:
        return []
    finally:
        graph.remove_nodes_from(("start", "goal"))


def _length(cells: Cells, a: Cell, b: Cell, portal: Array) -> float:
    """From centre to centre, with a penalty for a portal that leaves little room."""
    space, middle = cells.space, portal.mean(axis=0)
    length = np.linalg.norm(middle - a.solid.center) + np.linalg.norm(middle - b.solid.center)
    room = space.clearance(middle)[0] + space.radius - cells.margin
    if room <= 0:  # inside an obstacle that is still to be cut out
        return float(4 * length)
    return float(length * (1 + 0.01 * space.extent / room) ** 0.5)


def _waypoints(cells: Cells, path: list[Cell], start: Array, goal: Array) -> Array:
    points = [start, path[0].solid.center]
    for a, b in itertools.pairwise(path):
        points += [cells.graph[a][b]["portal"].center, b.solid.center]
    return np.array([*points, goal])


def climb(cells: Cells, y: Array) -> Array:
    """A line from an output, away from the walls, to the first point that has the cells' margin."""
    space, line = cells.space, [y]
    moves = np.array([m for m in itertools.product((0, -1, 1), repeat=len(y)) if any(m)], float)
    moves /= np.linalg.norm(moves, axis=1, keepdims=True)
    needed = 1.05 * (cells.margin - space.radius)
    for _ in range(200):
        room = space.clearance(line[-1])[0]
        around = line[-1] + 0.5 * min(room, needed) * moves
        gains = ((space.clearance(around) - room) / room).round(9)
        if room >= needed or gains.max() <= 0:
            break
        line.append(around[gains.argmax()])
    return np.array(line)
