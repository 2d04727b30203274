"""The page of several flights over one map. The demo's holds every figure of the paper."""

from collections.abc import Mapping

from ground._errors import ScenarioError
from ground._flight import Flight
from ground._graph import graph_edges
from ground._report import charts
from ground._report.bank_page import GRAPH, SETS, bank_maps
from ground._report.components import component_panels
from ground._report.flight_map import flight_map
from ground._report.flight_page import margins, progress_panels
from ground._report.page import Page, Panel, Table, counted
from ground._report.style import series
from ground._report.tracks import Track
from ground._report.world_layers import caveat
from ground._scenario.words import shown
from onboard import Bank
from onboard._sets.shapes import describe

_MOST_BANKS = 4  # a browser allows a page only so many 3D scenes


def comparison_page(flights: Mapping[str, Flight]) -> Page:
    tracks = _checked(flights)
    bank, (figure, window) = tracks[0].flight.bank, flight_map(tracks)
    caption = (
        "Lines are trajectories, and dots the nodes of each route. The slider moves every vehicle "
        "with its active set. An obstacle that not every flight meets has its flight's colour. "
        f"Click a name to hide it, or twice to see it alone.{caveat(window)}"
    )
    nu = bank.model.B.shape[1]
    inputs = charts.inputs(tracks, max(380 // nu, 90))
    speed, clearance, status, *outputs = progress_panels(tracks, 130, "side")
    for chart in (speed, clearance):
        chart.figure["layout"]["showlegend"] = False
    panels = [
        Panel("map", "Trajectories", figure, caption, "main"),
        Panel("inputs", "Inputs and their limits", inputs, "", "side"),
        speed,
        clearance,
        status._replace(width="full"),
        *outputs,
        *_bank_panels(tracks),
        *component_panels(bank),
    ]
    failed = [track.name for track in tracks if not track.flight.summary.ok]
    verdict = (
        f"{len(tracks) - len(failed)} of {counted(len(tracks), 'flight')} arrived with no violation"
    )
    return Page(
        title=bank.name,
        about=f"{counted(len(tracks), 'flight')} compared",
        verdict=f"{verdict}; {', '.join(failed)} did not" if failed else verdict,
        ok=None if 0 < len(failed) < len(tracks) else not failed,
        panels=panels,
        tables=[_table(tracks)],
    )


def _checked(flights: Mapping[str, Flight]) -> list[Track]:
    def setting(bank: Bank) -> object:
        regions, cells = [describe(s) for s in bank.world.keep_in.values()], bank.world.map
        return bank.model.B.shape[1], regions, cells and cells.to_plain()

    tracks = [Track(str(name), f, series(i)) for i, (name, f) in enumerate(flights.items())]
    if not tracks:
        raise ScenarioError("there is no flight to compare; give a dict of flights by name")
    for name, flight, _ in tracks:
        if not isinstance(flight, Flight):
            raise TypeError(f"{shown(name)} is {shown(flight)}, but must be a Flight from `fly`")
        if setting(flight.bank) != setting(tracks[0].flight.bank):
            raise ScenarioError(
                f"{shown(name)} and {shown(tracks[0].name)} differ in their keep-in sets, map or "
                "number of inputs, so they cannot share a page; write a page for each"
            )
    return tracks


def _table(tracks: list[Track]) -> Table:
    tiles = [{tile.label: tile.value for tile in margins(track.flight)} for track in tracks]
    labels = list({label: None for own in sorted(tiles, key=len, reverse=True) for label in own})
    rows = [
        [track.name, *(own.get(label, "none") for label in labels), track.flight.summary.verdict]
        for track, own in zip(tracks, tiles, strict=True)
    ]
    failed = [not track.flight.summary.ok for track in tracks]
    return Table("Margins", ("flight", *labels, "verdict"), rows, failed)


def _bank_panels(tracks: list[Track]) -> list[Panel]:
    """A bank goes by the name of the first flight that followed its routes. Those with the
    same sets count as one."""
    banks: dict[bytes, Track] = {}
    for track in tracks:
        if track.flight.routes:
            banks.setdefault(
                track.flight.bank.nodes.x.tobytes() + track.flight.bank.nodes.scale.tobytes(), track
            )
    width, height = ("third", 480) if len(banks) == 3 else ("half", 640)
    sets, graphs = list[Panel](), list[Panel]()
    for name, flight, _ in list(banks.values())[:_MOST_BANKS]:
        bank, edges = flight.bank, graph_edges(flight.bank)
        sets_map, graph_map, _ = bank_maps(bank, edges, height)
        title = f"{name}: {counted(len(bank), 'set')}"
        sets.append(Panel(f"sets: {name}", title, sets_map, "" if sets else SETS, width))
        title = f"{name}: {counted(len(edges.source), 'edge')}"
        graphs.append(Panel(f"graph: {name}", title, graph_map, "" if graphs else GRAPH, width))
    return sets + graphs
