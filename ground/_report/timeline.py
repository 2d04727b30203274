"""The slider under a map, and the marks that move with it."""

from collections.abc import Sequence

import numpy as np

from ground._flight import Flight
from ground._report import thinning
from ground._report.page import Spec, number
from ground._report.style import GREY, INK, RULE
from onboard import Status

_STOPS, _LEAST_STOPS = 120, 12
_MOVING_BODIES = 1_200  # over all stops: a world that changes much gets fewer
_SLIDER_HEIGHT = 60  # px
_GEOMETRY = ("type", "x", "y", "z", "i", "j", "k", "flatshading")


def stops(flights: Sequence[Flight], changing: int) -> list[float]:
    """Times that cover each flight evenly, and those at which something happens."""
    most = max(min(_STOPS, _MOVING_BODIES // max(changing, 1)), _LEAST_STOPS)
    found = set()
    for flight in flights:
        times, share = flight.times, max(most // len(flights), 2)
        turns = [event.step(flight.bank) for event in flight.events]
        turns += (np.flatnonzero(np.diff(flight.statuses)) + 1).tolist()
        chosen = [turns[k] for k in thinning.evenly(len(turns), share // 2)]
        found |= set(times[[*thinning.evenly(len(times), share), *chosen]].tolist())
    return sorted(found)


def step_at(flight: Flight, time: float) -> int:
    """The last sample at or before a time."""
    return min(int(time / flight.bank.model.step + 1e-6), len(flight.inputs))


def animated(figure: Spec, flights: Sequence[Flight], moments: dict[float, list[Spec]]) -> Spec:
    """At each time, its marks move the figure's last traces. A frame is named by its time."""
    count = len(figure["data"])
    frames = [
        {
            "name": repr(time),
            "traces": list(range(count - len(marks), count)),
            "data": [{key: mark[key] for key in _GEOMETRY if key in mark} for mark in marks],
        }
        for time, marks in moments.items()
    ]
    layout = figure["layout"]
    layout["height"] += _SLIDER_HEIGHT
    layout |= _controls("scene" not in layout, {repr(t): _label(flights, t) for t in moments})
    return figure | {"frames": frames}


def _label(flights: Sequence[Flight], time: float) -> str:
    if len(flights) > 1:
        return f"{number(time)} s"
    statuses = flights[0].statuses
    status = Status(statuses[min(step_at(flights[0], time), len(statuses) - 1)])
    return f"{number(time)} s, {status.name}"


def _controls(flat: bool, labels: dict[str, str]) -> Spec:
    def go(frames: list[str | None] | None, milliseconds: int = 0) -> Spec:
        frame = {"duration": milliseconds, "redraw": not flat}  # a plane redraws only what moves
        how = {"mode": "immediate", "fromcurrent": True, "transition": {"duration": 0}}
        return {"method": "animate", "args": [frames, how | {"frame": frame}]}

    below = 44 if flat else 0  # px, for the axis
    slider = {
        "steps": [go([name]) | {"label": label} for name, label in labels.items()],
        "currentvalue": {"prefix": "t = ", "font": {"color": INK, "size": 13}, "offset": 4},
        "font": {"color": "rgba(0,0,0,0)", "size": 1},  # the stops are uneven, so no scale is shown
        "ticklen": 0,
        "minorticklen": 0,
        "bgcolor": RULE,
        "bordercolor": GREY,
        "transition": {"duration": 0},
        "pad": {"t": below, "l": 110},
    }
    buttons = {
        "type": "buttons",
        "direction": "right",
        "showactive": False,
        "buttons": [go(None, 100) | {"label": "play"}, go([None]) | {"label": "stop"}],
        "pad": {"t": below + 8},
    }
    corner = {"x": 0, "y": 0, "xanchor": "left", "yanchor": "top"}
    return {"sliders": [slider | corner], "updatemenus": [buttons | corner]}
