"""What closes the way from the start to the goal, and where."""

import itertools
from typing import NamedTuple

import networkx as nx
import numpy as np

from ground._scenario.numbers import listed
from ground._scenario.words import label
from ground._space import solids
from ground._space.cells import Cells, Fence
from ground._space.free_space import FreeSpace, nearest_points
from ground._space.passages import cheapest_path, find_passage
from onboard._arrays import Array
from onboard._sets.shapes import Box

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
    fenced = (fence[0] @ solids.box(space.low, space.high).vertices.T > fence[1][:, None]).any()
    passage = find_passage(Cells(space, space.radius), *ends) if fenced else None
    if passage is not None:
        points = _along(passage)
        where = points[np.argmax((points @ fence[0].T - fence[1]).max(axis=1) > 0)]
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
    return _obstacles_across(cells, ends) or _gap_between_regions(space, ends[0])


def find_neck(space: FreeSpace, fence: Fence | None, ends: Array, low: float, high: float) -> Neck:
    """Bisect on the margin. There must be a way at `low`."""
    passage = find_passage(Cells(space, low, fence), *ends)
    assert passage is not None
    fine, hunch = (high - low) / 2**_HALVINGS, False
    while high - low > fine:  # a way often runs down the middle of its neck, so try that next
        middle = low + 0.99 * fine if hunch else (low + high) / 2
        wider = find_passage(Cells(space, middle, fence), *ends)
        if wider is None:
            high, hunch = middle, False
        else:
            width = space.clearance(_along(wider)).min() + space.radius
            low, passage, hunch = max(middle, width), wider, not hunch
    points = _along(passage)
    room = space.clearance(points) + space.radius
    tight = points[room <= 1.001 * room.min()]  # a bridge is as narrow as its door all along
    depths = [
        (K - tight @ H.T).min(axis=1) for H, K in (r.faces() for r in space.world.keep_in.values())
    ]
    at_seam = np.minimum(np.max(depths, axis=0), room.min())
    tight = tight[at_seam <= at_seam.min() + space.tolerance]
    return Neck(float(room.min()), tight[len(tight) // 2])


def _along(passage: Array) -> Array:
    return np.linspace(passage[:-1], passage[1:], 129, axis=1).reshape(-1, passage.shape[1])


def _obstacles_across(cells: Cells, ends: Array) -> Blockage | None:
    """The obstacles on the path that crosses the least of them."""
    path = cheapest_path(cells, cells.holding(ends[0]), cells.holding(ends[1]), toll=1e12)
    closers: list[int] = []
    for a, b in itertools.pairwise(path):
        edge = cells.graph[a][b]
        if not closers:
            where = _most_open(cells.space, edge["portal"])
        closers += edge["closers"] or (b.near[:1].tolist() if b.buried else [])
    if not closers:
        return None
    space = cells.space
    names = dict.fromkeys(map(space.obstacle_name, closers))
    return Blockage(
        f"the way is closed by {' and '.join(list(names)[:4])} near {place(space, where)}; "
        "leave a gap, or extend the keep-in sets around it",
        where,
    )


def _most_open(space: FreeSpace, portal: solids.Solid) -> Array:
    """Where a closed portal comes nearest to opening; its centre, if that is as good as any."""
    points = np.linspace(portal.center, portal.vertices, 257).reshape(-1, len(portal.center))
    return np.asarray(points[(space.clearance(points) / space.extent).round(9).argmax()])


def _gap_between_regions(space: FreeSpace, start: Array) -> Blockage:
    """Name the nearest two keep-in sets, of which the start reaches one and not the other."""
    cells, regions = Cells(space, 0.0), space.world.keep_in
    reached = set().union(
        *(nx.node_connected_component(cells.graph, cell) for cell in cells.holding(start))
    )
    inside = {
        name: (solids.clip(space.frame, *region.faces(), 0.0) or space.frame).center
        for name, region in regions.items()
    }
    near = [name for name in regions if cells.holding(inside[name], list(reached))]
    far = [name for name in regions if name not in near]
    best = (np.inf, "", "", start)
    for name, other in itertools.product(near, far):
        b, boxes = inside[other][None], all(isinstance(regions[n], Box) for n in (name, other))
        for _ in range(1 if boxes else 50):  # alternating projections
            b = nearest_points(regions[other], nearest_points(regions[name], b))
        a = nearest_points(regions[name], b)
        if (gap := float(np.linalg.norm(a - b))) < best[0]:
            best = gap, name, other, (a + b)[0] / 2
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
