"""The map of one flight, or of several over one another."""

from collections.abc import Sequence

import numpy as np

from ground._flight import Flight
from ground._flight.rules import drifts
from ground._graph import graph_edges, output_spreads
from ground._report import thinning, timeline
from ground._report.bank_layers import draw_edges, draw_hops, draw_sets, route_mark
from ground._report.canvas import Canvas
from ground._report.hulls import Hull
from ground._report.moving_layers import doubts, present_shapes, trails
from ground._report.page import Spec
from ground._report.style import BLUE, GREEN, ORANGE, PINK, RED, WHITE, faded, paled
from ground._report.tracks import Track
from ground._report.window import Window
from ground._report.world_layers import (
    draw_ends,
    draw_keep_in,
    draw_keep_out,
    mark_place,
    name_obstacles,
)
from onboard._sets.shapes import Moving, Obstacle, describe

HEIGHT = 720  # px
# The most that is drawn. Of sets, in a scene and in a plane.
_PATH_POINTS, _ROUTE_POINTS, _USED_SETS, _GHOSTS = 3_000, 500, (20, 60), 64
_DRIFT_POINTS = 200


def flight_map(tracks: Sequence[Track]) -> tuple[Spec, Window]:
    """One flight is drawn over its bank. Several are told apart by colour."""
    flights, alone = [track.flight for track in tracks], len(tracks) == 1
    bank, lasting = flights[0].bank, _lasting_obstacles(flights)
    canvas = Canvas(bank.model, Window(bank.world.keep_in.values(), [f.arc for f in flights]))
    draw_keep_in(canvas, bank.world.keep_in, bank.world.map)
    if alone:
        draw_sets(canvas, bank, hidden=True)
        draw_edges(canvas, bank, graph_edges(bank), hidden=True)
        draw_hops(canvas, bank, "#c9d0d7", hidden=not canvas.flat)
        _draw_used_sets(canvas, flights[0])
    _draw_slow_zones(canvas, flights[0])
    draw_keep_out(canvas, lasting)
    changing = sum(_draw_ghosts(canvas, track, lasting, alone) for track in tracks)
    times = timeline.stops(flights, changing)
    under = {t: [m for k in tracks for m in _moment(canvas, k, t, lasting, alone)] for t in times}
    over = {t: [_vehicle(canvas, track, t, alone) for track in tracks] for t in times}
    canvas.add(*under[0.0])
    first_still = len(canvas.traces)
    for name, flight, colour in tracks:
        canvas.add(trajectory(canvas, flight, colour, 2.2, name=name))
    if alone:
        _draw_findings(canvas, flights[0])
    starts = np.array([flight.outputs[0] for flight in flights])
    draw_ends(canvas, starts, np.vstack([flight.goals for flight in flights]))
    # A frame raises the traces that it names, so it must name the still ones that stay on top.
    still = [{"type": trace["type"]} for trace in canvas.traces[first_still:]]
    canvas.add(*over[0.0])
    moments = {t: under[t] + still + over[t] for t in times}
    return timeline.animated(canvas.figure(HEIGHT), flights, moments), canvas.window


def trajectory(canvas: Canvas, flight: Flight, colour: str, width: float, **more: str) -> Spec:
    points = flight.arc[thinning.along(canvas.window.project(flight.arc), _PATH_POINTS)]
    return canvas.path(points, colour, width, **more)


def _lasting_obstacles(flights: Sequence[Flight]) -> dict[str, Obstacle]:
    """Those that every flight has from beginning to end."""
    first, *others = (
        {s.name: s.shape for s in flight.stays if s.is_fixture and not isinstance(s.shape, Moving)}
        for flight in flights
    )
    return {
        name: shape
        for name, shape in first.items()
        if all(name in own and describe(own[name]) == describe(shape) for own in others)
    }


def _draw_slow_zones(canvas: Canvas, flight: Flight) -> None:
    zones = [rule.within for rule in flight.bank.limits.speed_limits if rule.within is not None]
    if hulls := canvas.window.shadows(zones):
        canvas.add(canvas.bodies(hulls, GREEN, 0.08, {"dash": "dash"}, name="speed limit"))


def _draw_findings(canvas: Canvas, flight: Flight) -> None:
    if flight.blockage is not None and not flight.summary.arrived:
        mark_place(canvas, flight.blockage.where, "the way closes", "the way closes here")
    if flight.last_abort is not None:
        y = flight.outputs[flight.last_abort]
        canvas.add(canvas.dots(y, {"symbol": "x", "size": 10, "color": PINK}, name="last abort"))


def _draw_ghosts(canvas: Canvas, track: Track, lasting: dict[str, Obstacle], alone: bool) -> int:
    """Show faintly what is there only at times, and the paths of what moves. Count their names."""
    flight, colour = track.flight, RED if alone else track.colour
    stays = [stay for stay in flight.stays if stay.name not in lasting]
    passing = [(name, shape) for name, shape, *_ in stays if not isinstance(shape, Moving)]
    if paths := trails(stays, flight.bank, len(flight.inputs)):
        look = {"name": "paths of obstacles"} if alone else {"group": track.name}
        canvas.add(canvas.path(np.vstack(paths), paled(colour, 0.45), 1.0, **look))
    drawn = {k: passing[k][1] for k in thinning.evenly(len(passing), _GHOSTS)}
    if hulls := canvas.window.named_shadows(drawn):
        look = {"name": "keep-out at times"} if alone else {"group": track.name}
        canvas.add(canvas.bodies(list(hulls.values()), colour, 0.12, {"dash": "dot"}, **look))
        name_obstacles(canvas, {passing[k][0]: hull for k, hull in hulls.items()}, colour)
    return len({stay.name for stay in stays})


def _draw_used_sets(canvas: Canvas, flight: Flight) -> None:
    known = np.flatnonzero(np.isfinite(flight.set_centers[:, 0]))
    keys = np.c_[flight.set_centers[known], flight.set_matrices[known, 0, 0]]
    used = known[np.sort(np.unique(keys, axis=0, return_index=True)[1])]
    drawn = used[thinning.evenly(len(used), _USED_SETS[canvas.flat])]
    if hulls := _active_sets(canvas, flight, drawn.tolist()):
        name = thinning.tally("sets flown", len(drawn), len(used))
        rim = {"color": faded(BLUE, 0.45), "width": 0.8}
        canvas.add(canvas.bodies(hulls, BLUE, 0.09 if canvas.flat else 0.05, rim, name=name))


def _active_sets(canvas: Canvas, flight: Flight, steps: list[int]) -> list[Hull]:
    known = [step for step in steps if np.isfinite(flight.set_centers[step, 0])]
    centers = flight.set_centers[known] @ flight.bank.model.C.T
    return canvas.window.ellipsoids(
        centers, output_spreads(flight.bank, flight.set_matrices[known])
    )


def _moment(
    canvas: Canvas, track: Track, time: float, lasting: dict[str, Obstacle], alone: bool
) -> list[Spec]:
    """The obstacles, the drift, the active set and the route. Always the same marks, in order."""
    flight = track.flight
    step = min(timeline.step_at(flight, time), len(flight.inputs) - 1)

    def legend(name: str) -> dict[str, str]:
        return {"name": name} if alone else {"group": track.name}

    shapes = [shape for name, shape in flight.obstacles_at(step).items() if name not in lasting]
    routes = [flight.arc[:0], *(route.outputs for route in flight.routes if route.step <= step)]
    route = routes[-1][thinning.along(routes[-1], _ROUTE_POINTS)]
    tint = ORANGE if alone else track.colour
    rim = {"width": 1.5} if alone else {"color": faded(tint, 0.5), "width": 0.8}
    solidity = 0.8 if canvas.flat else 0.5
    active = _active_sets(canvas, flight, [step])
    hazard, window = RED if alone else tint, canvas.window
    marks = [
        canvas.bodies(window.shadows(present_shapes(shapes)), hazard, solidity, group=track.name)
    ]
    if any(
        isinstance(s.shape, Moving) and (s.shape.margin or s.shape.spread) for s in flight.stays
    ):
        marks.insert(
            0, canvas.bodies(doubts(window, shapes), hazard, 0.15, {"width": 0}, **legend("doubt"))
        )
    if seconds := max(flight.bank.world.passive.values(), default=0.0):
        (drift,) = drifts(flight.bank.model, flight.states[step : step + 1], seconds)
        drift = drift[thinning.evenly(len(drift), _DRIFT_POINTS)]
        marks.append(canvas.path(drift, PINK if alone else tint, 1.5, **legend("drift")))
    return [
        *marks,
        canvas.bodies(active, tint, 0.22 if alone else 0.04, rim, **legend("active set")),
        route_mark(canvas, route, BLUE if alone else paled(tint, 0.5), **legend("route")),
    ]


def _vehicle(canvas: Canvas, track: Track, time: float, alone: bool) -> Spec:
    y = track.flight.outputs[timeline.step_at(track.flight, time)]
    look = {"color": ORANGE if alone else track.colour, "line": {"color": WHITE, "width": 1.5}}
    return canvas.dots(y, {"size": 11, **look}, group=track.name)
