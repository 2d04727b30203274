"""The map of one flight, or of several over one another."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ground._flight import Flight
from ground._report import _thinning, _timeline
from ground._report._bank_layers import draw_hops, draw_sets, output_spreads, route_mark
from ground._report._canvas import Canvas
from ground._report._hulls import Hull
from ground._report._page import Spec
from ground._report._style import BLUE, ORANGE, RED, faded
from ground._report._window import Window
from ground._report._world_layers import draw_keep_in, draw_keep_out, draw_place
from onboard._sets import Obstacle, describe

HEIGHT = 720  # px
_PATH_POINTS, _USED_SETS, _GHOSTS, _PLACES = 3_000, (25, 60), 64, 6


class Track(NamedTuple):
    name: str
    flight: Flight
    colour: str


def flight_map(tracks: Sequence[Track]) -> tuple[Spec, Window]:
    """One flight is drawn over its bank. Several are told apart by colour."""
    flights, alone = [track.flight for track in tracks], len(tracks) == 1
    bank, lasting = flights[0].bank, _lasting_obstacles(flights)
    canvas = Canvas(bank.model, Window(bank.world.keep_in.values(), [f.arc for f in flights]))
    draw_keep_in(canvas, bank.world.keep_in)
    if alone:
        draw_sets(canvas, bank, strength=0.5, hidden=True)
        draw_hops(canvas, bank, "#d3d9df", hidden=not canvas.flat)
        _draw_used_sets(canvas, flights[0])
    draw_keep_out(canvas, lasting)
    changing = sum(_draw_ghosts(canvas, track, lasting, alone) for track in tracks)
    for name, flight, colour in tracks:
        canvas.add(trajectory(canvas, flight, colour, 2.2, name=name))
    starts, goals = [f.outputs[0] for f in flights], np.vstack([f.goals for f in flights])
    for what, places in (("start", starts), ("goal", goals)):
        for y in np.unique(places, axis=0)[:_PLACES]:
            draw_place(canvas, y, what)

    def marks(time: float) -> list[Spec]:
        return [mark for track in tracks for mark in _moment(canvas, track, time, lasting, alone)]

    times = _timeline.stops(flights, changing)
    return _timeline.animated(canvas, HEIGHT, flights, times, marks), canvas.window


def trajectory(canvas: Canvas, flight: Flight, colour: str, width: float, **more: str) -> Spec:
    points = flight.arc[_thinning.along(canvas.window.project(flight.arc), _PATH_POINTS)]
    return canvas.path(points, colour, width, **more)


def _lasting_obstacles(flights: Sequence[Flight]) -> dict[str, Obstacle]:
    """Those that every flight has from beginning to end."""
    changed = {event.name for flight in flights for event in flight.events}
    return {
        name: shape
        for name, shape in flights[0].obstacles.items()
        if name not in changed
        and all(
            name in f.obstacles and describe(f.obstacles[name]) == describe(shape) for f in flights
        )
    }


def _draw_ghosts(canvas: Canvas, track: Track, lasting: dict[str, Obstacle], alone: bool) -> int:
    """Show faintly the obstacles that are there only at times. Return how many names they have."""
    named = [*track.flight.obstacles.items(), *((e.name, e.shape) for e in track.flight.events)]
    passing = [(name, shape) for name, shape in named if shape and name not in lasting]
    shapes = [passing[k][1] for k in _thinning.evenly(len(passing), _GHOSTS)]
    if hulls := [hull for hull in canvas.window.shadows(shapes) if hull]:
        look = {"name": "keep-out at times"} if alone else {"group": track.name}
        colour = RED if alone else track.colour
        ghosts = canvas.bodies(hulls, colour, 0.12, rim=1.2, **look)
        canvas.add(ghosts | {"line": ghosts["line"] | {"dash": "dot"}} if canvas.flat else ghosts)
    return len(dict(passing))


def _draw_used_sets(canvas: Canvas, flight: Flight) -> None:
    known = np.flatnonzero(np.isfinite(flight.set_centers[:, 0]))
    keys = np.c_[flight.set_centers[known], flight.set_matrices[known, 0, 0]]
    used = known[np.sort(np.unique(keys, axis=0, return_index=True)[1])]
    if hulls := _active_sets(
        canvas, flight, used[_thinning.evenly(len(used), _USED_SETS[canvas.flat])]
    ):
        name = _thinning.tally("sets flown", len(hulls), len(used))
        trace = canvas.bodies(hulls, BLUE, 0.1 if canvas.flat else 0.05, rim=0.8, name=name)
        if canvas.flat:
            trace["line"]["color"] = faded(BLUE, 0.5)
        canvas.add(trace)


def _active_sets(canvas: Canvas, flight: Flight, steps: Sequence[int] | np.ndarray) -> list[Hull]:
    known = [step for step in steps if np.isfinite(flight.set_centers[step, 0])]
    centers = flight.set_centers[known] @ flight.bank.model.C.T
    return canvas.window.ellipsoids(
        centers, output_spreads(flight.bank, flight.set_matrices[known])
    )


def _moment(
    canvas: Canvas, track: Track, time: float, lasting: dict[str, Obstacle], alone: bool
) -> list[Spec]:
    """The obstacles, the active set, the route and the vehicle. Always the same marks, in order."""
    flight, sample = track.flight, _timeline.step_at(track.flight, time)
    step = min(sample, len(flight.inputs) - 1)

    def legend(name: str) -> dict[str, str]:
        return {"name": name} if alone else {"group": track.name}

    shapes = [shape for name, shape in flight.obstacles_at(step).items() if name not in lasting]
    hulls = [hull for hull in canvas.window.shadows(shapes) if hull]
    routes = [flight.arc[:0], *(route.outputs for route in flight.routes if route.step <= step)]
    tint = ORANGE if alone else track.colour
    vehicle = {"size": 11, "color": tint, "line": {"color": "white", "width": 1.5}}
    active = _active_sets(canvas, flight, [step])
    return [
        canvas.bodies(hulls, RED if alone else tint, 0.7, rim=1.0, group=track.name),
        canvas.bodies(active, tint, 0.25 if alone else 0.08, rim=1.5, **legend("active set")),
        route_mark(canvas, routes[-1], BLUE if alone else faded(tint, 0.4), **legend("route")),
        canvas.dots(flight.outputs[sample], vehicle, group=track.name),
    ]
