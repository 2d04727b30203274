"""The page of a bank, and its two maps."""

from ground._graph import Edges, graph_edges
from ground._report.bank_layers import (
    draw_edges,
    draw_hops,
    draw_sets,
    route_from_start,
    route_mark,
)
from ground._report.canvas import Canvas
from ground._report.page import Page, Panel, Spec, Table, Tile, counted, number
from ground._report.style import BLUE, INK, SKY
from ground._report.window import Window
from ground._report.world_layers import caveat, draw_ends, draw_keep_in, draw_keep_out, draw_moving
from ground._verify import verify
from onboard import Bank

_CROWD = 5_000  # nodes: more are drawn paler
SETS = "The shadow on the outputs of each controller's invariant set."
GRAPH = (
    "An edge leads from a node to a set that holds it. Next hops are the edges of the cheapest "
    "routes to the goal."
)


def bank_page(bank: Bank) -> Page:
    checked, edges = verify(bank), graph_edges(bank)
    sets, graph, window = bank_maps(bank, edges, 660)
    stranded = int((bank.nodes.next < 0).sum())
    steps = "unknown" if checked.steps is None else f"{checked.steps:,}"
    tiles = [
        Tile("controllers", f"{len(bank):,}", f"{stranded:,} with no route"),
        Tile("shapes", f"{len(bank.shapes.P):,}"),
        Tile("edges", f"{len(edges.source):,}"),
    ]
    promises = [
        Tile(
            "final accuracy",
            number(checked.accuracy),
            f"tolerance {number(bank.mission.tolerance)}",
        ),
        Tile("most steps to arrive", steps, f"of {number(bank.model.step)} s"),
    ]
    rows = [
        [c.name, number(c.margin), c.unit, c.where, "ok" if c.passed else "FAILED"]
        for c in checked.checks
    ]
    header = ("check", "worst margin", "unit", "where", "result")
    failed = [not check.passed for check in checked.checks]
    solver = [f"Solver: {bank.solver}"] if bank.solver else []
    return Page(
        title=bank.name,
        about=f"{bank.method} bank · {bank.model.kind} model · digest {bank.digest[:16]}",
        verdict=f"verified: {counted(len(bank), 'controller')}, and every check passes"
        if checked.ok
        else "fails verification; do not fly it, and build it again",
        ok=checked.ok,
        panels=[
            Panel("sets", "Sets", sets, SETS + caveat(window)),
            Panel("graph", "Graph", graph, GRAPH),
        ],
        tiles=tiles + promises if checked.ok else tiles,
        tables=[Table("Checks", header, rows, failed)],
        notes=checked.failures or [*checked.guarantees(bank.model.step).splitlines()[:1], *solver],
    )


def bank_maps(bank: Bank, edges: Edges, height: int) -> tuple[Spec, Spec, Window]:
    """The sets, and the graph with the route from the start."""
    window = Window(bank.world.keep_in.values())
    sets, graph = Canvas(bank.model, window), Canvas(bank.model, window)
    for canvas in (sets, graph):
        draw_keep_in(canvas, bank.world.keep_in, bank.world.map)
    draw_sets(sets, bank)
    draw_edges(graph, bank, edges)
    draw_hops(graph, bank, BLUE if len(bank) < _CROWD else SKY)
    graph.add(route_mark(graph, route_from_start(bank), INK, name="route"))
    for canvas in (sets, graph):
        draw_keep_out(canvas, bank.world.keep_out)
        draw_moving(canvas, bank.world.moving)
        draw_ends(canvas, bank.mission.start[None] @ bank.model.C.T, bank.mission.goal[None])
    return sets.figure(height), graph.figure(height), window
