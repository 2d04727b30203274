"""What closes the way from the start to the goal, and where."""

from typing import NamedTuple

import networkx as nx
import numpy as np

from ground._scenario._numbers import listed
from ground._scenario._world import label
from ground._space.cells import Cell, Cells, Fence
from ground._space.free_space import FreeSpace, nearest_points
from ground._space.passages import cheapest_path, find_passage
from onboard._arrays import Array

_HALVINGS = 10


class Blockage(NamedTuple):
    cause: str
    where: Array


class Neck(NamedTuple):
    """The tightest place on the widest way."""

    half_width: float
    where: Array


def find_blockage(space: FreeSpace, fence: Fence, ends: Array) -> Blockage | None:
    """Return None if Theorem 1 finds a way for the body, on which it can hold still throughout."""
    if find_passage(Cells(space, space.radius, fence), *ends) is not None:
        return None
    passage = find_passage(Cells(space, space.radius), *ends)
    if passage is not None:
        where = passage[np.argmax((passage @ fence[0].T - fence[1]).max(axis=1))]
        return Blockage(
            f"holding still near {place(space, where)} takes more than limits.input and "
            "limits.state allow, and there is no way round; widen the limits",
            where,
        )
    cells = Cells(space, 0.0)
    if find_passage(cells, *ends) is not None:
        half_width, where = find_neck(space, None, ends, 0.0, space.radius)
        return Blockage(
            f"the widest way is {2 * half_width:.3g} across near {place(space, where)}, at "
            f"{space.names_near(where)}, and the body is {2 * space.radius:g} across; widen the "
            "gap, or lower limits.radius",
            where,
        )
    return _obstacles_across(cells, ends) or _gap_between_regions(cells, ends[0])


def find_neck(space: FreeSpace, fence: Fence | None, ends: Array, low: float, high: float) -> Neck:
    """Bisect on the margin. There must be a way at `low`."""
    passage = find_passage(Cells(space, low, fence), *ends)
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        wider = find_passage(Cells(space, middle, fence), *ends)
        low, high, passage = (low, middle, passage) if wider is None else (middle, high, wider)
    assert passage is not None
    points = np.linspace(passage[:-1], passage[1:], 33).reshape(-1, ends.shape[1])
    room = space.clearance(points) + space.radius
    return Neck(float(room.min()), points[room.argmin()])


def _obstacles_across(cells: Cells, ends: Array) -> Blockage | None:
    """The obstacles on the path that crosses the least of them."""

    def toll(cell: Cell) -> float:
        return 1.0 if cell.inside is None else 1e6

    path = cheapest_path(cells, cells.holding(ends[0]), cells.holding(ends[1]), toll)
    blocked = [cell for cell in path if cell.inside is not None]
    if not blocked:
        return None
    space, keep_out = cells.space, list(cells.space.world.keep_out)
    names = dict.fromkeys(label("keep_out", keep_out[cell.inside or 0]) for cell in blocked)
    where = blocked[0].solid.center
    return Blockage(
        f"the way is closed by {' and '.join(list(names)[:4])} near {place(space, where)}; "
        "leave a gap, or extend the keep-in sets around it",
        where,
    )


def _gap_between_regions(cells: Cells, start: Array) -> Blockage:
    space = cells.space
    whole = Cells(space, 0.0)
    reached = set().union(
        *(nx.node_connected_component(whole.graph, c) for c in whole.holding(start))
    )
    corners = [
        np.vstack(
            [cell.solid.vertices for cell in whole.graph if (cell in reached) == near] or [start]
        )
        for near in (True, False)
    ]
    sides: list[dict[str, Array]] = [{}, {}]  # each set's nearest points to the other side
    for name, region in space.world.keep_in.items():
        towards = [nearest_points(region, side) for side in corners]
        near = bool(np.linalg.norm(towards[0] - corners[0], axis=1).min() <= space.tolerance)
        sides[not near][name] = towards[near]
    best = (np.inf, "", "", start)
    for name, feet in sides[0].items():
        for other in sides[1]:
            across = nearest_points(space.world.keep_in[other], feet)
            gaps = np.linalg.norm(across - feet, axis=1)
            if gaps.min() < best[0]:
                best = gaps.min(), name, other, (across + feet)[gaps.argmin()] / 2
    gap, name, other, where = best
    how = f"are {gap:.3g} apart" if gap > space.tolerance else "share no face"
    pair = f": {label('keep_in', name)} and {label('keep_in', other)} {how}" if name else ""
    return Blockage(
        f"the keep-in sets do not join the start to the goal{pair} near {place(space, where)}; "
        "make them touch or overlap",
        where,
    )


def place(space: FreeSpace, y: Array) -> str:
    return listed(y.round(4 - int(np.floor(np.log10(space.extent)))) + 0.0)
