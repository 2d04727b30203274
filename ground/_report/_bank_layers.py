"""The layers of a map that come from a bank: its sets, its graph and a route."""

import numpy as np

from ground._exports import Edges
from ground._report import _thinning
from ground._report._canvas import Canvas
from ground._report._page import Spec
from ground._report._style import BLUE, GREY, ORANGE, SKY, faded
from onboard import Bank
from onboard._arrays import Array

# The most that is drawn, in a scene and in a plane. The legend says when there is more.
_SETS, _EDGES, _HOPS, _NODES = (300, 2_000), (4_000, 12_000), (6_000, 25_000), 3_000


def output_spreads(bank: Bank, P: Array) -> Array:
    """C P^-1 C': the set z' P z <= 1 casts the shadow y' (C P^-1 C')^-1 y <= 1."""
    C = bank.model.C
    return np.asarray(C @ np.linalg.inv(P) @ C.T)


def node_outputs(bank: Bank) -> Array:
    return bank.nodes.x @ bank.model.C.T


def draw_sets(canvas: Canvas, bank: Bank, strength: float = 1.0, hidden: bool = False) -> None:
    """Sets with a route are blue, and the others orange."""
    nodes, centers = bank.nodes, node_outputs(bank)
    spreads = output_spreads(bank, bank.shapes.P)[nodes.shape] * nodes.scale[:, None, None] ** 2
    sizes = np.sqrt(np.trace(spreads, axis1=1, axis2=2))
    drawn = _thinning.covering(canvas.window.project(centers), sizes, _SETS[canvas.flat])
    hulls = canvas.window.ellipsoids(
        centers[drawn], spreads[drawn], 40_000 if canvas.flat else 15_000
    )
    for routed, name, colour in ((True, "sets", SKY), (False, "sets with no route", ORANGE)):
        wanted = (nodes.next >= 0) == routed
        if own := [hull for hull, keep in zip(hulls, wanted[drawn], strict=True) if keep]:
            name = _thinning.tally(name, len(own), int(wanted.sum()))
            opacity = strength * (0.18 if canvas.flat else 0.07)
            trace = canvas.bodies(own, colour, opacity, rim=0.6, name=name)
            if canvas.flat:
                trace["line"]["color"] = faded(BLUE if routed else colour, 0.4 * strength)
            canvas.add(trace, hidden=hidden)


def draw_edges(canvas: Canvas, bank: Bank, edges: Edges) -> None:
    """An edge and its reverse share a line."""
    low, high = np.minimum(edges.source, edges.target), np.maximum(edges.source, edges.target)
    pairs, counts = np.unique(low * len(bank) + high, return_counts=True)
    drawn = _thinning.scattered(len(pairs), _EDGES[canvas.flat])
    a, b = (node_outputs(bank)[ends] for ends in np.divmod(pairs[drawn], len(bank)))
    name = _thinning.tally("edges", int(counts[drawn].sum()), len(low))
    canvas.add(canvas.segments(a, b, "#c9d0d7", 0.4, name=name))


def draw_hops(canvas: Canvas, bank: Bank, colour: str, hidden: bool = False) -> None:
    """The tree of next hops, which is every node's route to the goal."""
    outputs, routed = node_outputs(bank), np.flatnonzero(bank.nodes.next >= 0)
    drawn = routed[_thinning.scattered(len(routed), _HOPS[canvas.flat])]
    name = _thinning.tally("next hops", len(drawn), len(routed))
    a, b = outputs[drawn], outputs[bank.nodes.next[drawn]]
    canvas.add(canvas.segments(a, b, colour, 0.6, name=name), hidden=hidden)
    if len(bank) <= _NODES:
        texts = [f"controller {i}" for i in range(len(bank))]
        dots = canvas.dots(outputs, {"size": 3, "color": GREY}, group=name, hovertext=texts)
        canvas.add(dots, hidden=hidden)


def route_mark(canvas: Canvas, outputs: Array, colour: str, **more: str) -> Spec:
    marker = {"size": 5 if canvas.flat else 2.5, "color": colour}
    return canvas.path(outputs, colour, 1.2, mode="lines+markers", marker=marker, **more)


def route_from_start(bank: Bank) -> Array:
    """The outputs from the routed node that is nearest the start, to the goal."""
    outputs, hops = node_outputs(bank), bank.nodes.next
    distances = np.linalg.norm(outputs - bank.model.C @ bank.mission.start, axis=1)
    node, route = int(np.where(hops >= 0, distances, np.inf).argmin()), dict[int, None]()
    while hops[node] >= 0 and node not in route:
        route[node], node = None, int(hops[node])
    return outputs[list(route)]
