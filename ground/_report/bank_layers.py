"""The layers of a map that come from a bank: its sets, its graph and a route."""

import numpy as np

from ground._graph import Edges, node_outputs, output_spreads
from ground._report import thinning
from ground._report.canvas import Canvas
from ground._report.page import Spec
from ground._report.style import BLUE, ORANGE, faded
from onboard import Bank
from onboard._arrays import Array

# The most that is drawn, in a scene and in a plane. The legend says when there is more.
_SETS, _EDGES, _HOPS, _NODES = (300, 4_500), (3_000, 10_000), (3_000, 25_000), 3_000
_CORNERS = (15_000, 32_000)  # shared between the sets


def draw_sets(canvas: Canvas, bank: Bank, hidden: bool = False) -> None:
    """Sets with a route are blue, and the others orange. The more rims, the fainter each."""
    nodes, window, centers = bank.nodes, canvas.window, node_outputs(bank)
    spreads = output_spreads(bank, bank.shapes.P)[nodes.shape] * nodes.scale[:, None, None] ** 2
    sizes = np.sqrt(np.trace(spreads, axis1=1, axis2=2))
    drawn = thinning.covering(window.project(centers), sizes, _SETS[canvas.flat])
    hulls = window.ellipsoids(centers[drawn], spreads[drawn], _CORNERS[canvas.flat])
    ink = float(np.clip(25 * (window.high - window.low).max() / sizes[drawn].sum(), 0.1, 0.6))
    for routed, name, colour in ((True, "sets", BLUE), (False, "sets with no route", ORANGE)):
        wanted = (nodes.next >= 0) == routed
        if own := [hull for hull, keep in zip(hulls, wanted[drawn], strict=True) if keep]:
            name = thinning.tally(name, len(own), int(wanted.sum()))
            rim = {"color": faded(colour, round(ink, 2)), "width": 0.6}
            trace = canvas.bodies(own, colour, 0.1 if canvas.flat else 0.05, rim, name=name)
            canvas.add(trace, hidden=hidden)


def draw_edges(canvas: Canvas, bank: Bank, edges: Edges, hidden: bool = False) -> None:
    """An edge and its reverse share a line. A sample includes the next hops, which join it up."""

    def pair(a: np.ndarray, b: np.ndarray) -> np.ndarray:
        return np.asarray(np.minimum(a, b) * len(bank) + np.maximum(a, b))

    pairs, counts = np.unique(pair(edges.source, edges.target), return_counts=True)
    hopping = thinning.whole_routes(bank.nodes.next, _HOPS[canvas.flat])
    drawn = np.isin(pairs, pair(hopping, bank.nodes.next[hopping]))
    a, b = np.divmod(pairs, len(bank))
    joined = np.flatnonzero(np.isin(a, hopping) | (len(pairs) <= _EDGES[canvas.flat]))
    drawn[joined[thinning.scattered(len(joined), _EDGES[canvas.flat])]] = True
    name = thinning.tally("edges", int(counts[drawn].sum()), len(edges.source))
    trace = canvas.graph(node_outputs(bank), a[drawn], b[drawn], "#d9dee3", name=name)
    canvas.add(trace, hidden=hidden)


def draw_hops(canvas: Canvas, bank: Bank, colour: str, hidden: bool = False) -> None:
    """The tree of next hops, which is every node's route to the goal."""
    outputs, hops = node_outputs(bank), bank.nodes.next
    drawn = thinning.whole_routes(hops, _HOPS[canvas.flat])
    name = thinning.tally("next hops", len(drawn), int((hops >= 0).sum()))
    canvas.add(canvas.graph(outputs, drawn, hops[drawn], colour, name=name), hidden=hidden)
    if len(bank) <= _NODES:
        texts = [f"controller {i}" for i in range(len(bank))]
        dots = canvas.dots(outputs, {"size": 3, "color": colour}, group=name, hovertext=texts)
        canvas.add(dots, hidden=hidden)


def route_mark(canvas: Canvas, outputs: Array, colour: str, **more: str) -> Spec:
    marker = {"size": 4.5 if canvas.flat else 1.8, "color": colour}
    return canvas.path(outputs, colour, 0.9, mode="lines+markers", marker=marker, **more)


def route_from_start(bank: Bank) -> Array:
    """The outputs from the routed node that is nearest the start, to the goal."""
    outputs, hops = node_outputs(bank), bank.nodes.next
    distances = np.linalg.norm(outputs - bank.model.C @ bank.mission.start, axis=1)
    node, route = int(np.where(hops >= 0, distances, np.inf).argmin()), dict[int, None]()
    while hops[node] >= 0 and node not in route:
        route[node], node = None, int(hops[node])
    return outputs[list(route)]
