"""Flights over time: inputs against their limits, speed, clearance, outputs and status."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ground._flight import Flight
from ground._flight.events import input_boxes
from ground._flight.rules import speed_limits
from ground._flight.slack import input_slack
from ground._report import style, thinning
from ground._report.page import Spec
from ground._report.style import GREY, RED, axis, layout, literal, symbol
from ground._report.tracks import Track
from onboard import Polytope, Status
from onboard._arrays import Array
from onboard._bank.tables import Limits
from onboard._sets.motion import extent

_POINTS = 2_000  # of one line
_UNEVEN = 5  # a flight this many times longer than another makes the time axis logarithmic
_STATUS_COLOURS = (style.SKY, style.GREEN, style.ORANGE, style.PINK, GREY, RED, style.BLUE)
Line = tuple[Array, Array]  # times and values


class Row(NamedTuple):
    title: str
    lines: list[Line]  # one a track
    limits: Sequence[float] = ()
    changing_limits: Sequence[Line] = ()  # not finite while there is none


def inputs(tracks: Sequence[Track], row_height: int) -> Spec:
    """Limits that are not a box cannot be seen axis by axis, so their margin gets a row too."""
    flights = [track.flight for track in tracks]
    limits = [flight.bank.limits for flight in flights]
    sets = {(c.input_H.tobytes(), c.input_K.tobytes()): c for c in limits}.values()
    bounds = np.vstack([_input_bounds(c) for c in sets])
    boxes = [(f, ends) for f in flights for ends in input_boxes(f.events, f.bank, len(f.inputs))]
    rows = [
        Row(
            symbol("u", i),
            [_held(f, f.inputs[:, i]) for f in flights],
            np.unique(ends).tolist(),
            [_held(f, narrowed[:, i]) for f, narrowed in boxes],
        )
        for i, ends in enumerate(bounds.T)
    ]
    if any(c.input_radius or np.count_nonzero(c.input_H) > len(c.input_H) for c in limits):
        margins = [_held(f, input_slack(f.bank.limits, f.inputs)) for f in flights]
        rows.append(Row("margin", margins, [0.0]))
    return _chart(tracks, rows, row_height, "hv")


def _input_bounds(limits: Limits) -> Array:
    """The least and the greatest of each input."""
    bounds = np.array([limits.input_center] * 2)
    free = np.delete(np.arange(len(limits.input_center)), list(limits.pinned))
    bounds[:, free] = extent(Polytope(limits.input_H[:, free], limits.input_K))
    return bounds


def speed(tracks: Sequence[Track], height: int) -> Spec:
    lines, limits = [], []
    for _, flight, _ in tracks:
        times, moves = flight.arc_times, np.linalg.norm(np.diff(flight.arc, axis=0), axis=1)
        moves[np.repeat(flight.statuses == Status.CONTACT, len(moves) // len(flight.inputs))] = (
            np.nan
        )
        lines.append(((times[:-1] + times[1:]) / 2, moves / np.diff(times)))
        limits.append((flight.times, speed_limits(flight.bank, flight.outputs)))
    return _chart(tracks, [Row("|dy/dt|", lines, (), limits)], height)


def miss(tracks: Sequence[Track], height: int) -> Spec:
    lines = [(track.flight.times, track.flight.miss_distances) for track in tracks]
    return _chart(tracks, [Row("drift to keep-out", lines, [0.0])], height)


def clearance(tracks: Sequence[Track], height: int) -> Spec:
    lines = [(track.flight.arc_times, track.flight.clearances) for track in tracks]
    return _chart(tracks, [Row("body to wall", lines, [0.0])], height)


def outputs(tracks: Sequence[Track], row_height: int) -> Spec:
    rows = [
        Row(symbol("y", i), [(t.flight.arc_times, t.flight.arc[:, i]) for t in tracks])
        for i in range(len(tracks[0].flight.goal))
    ]
    return _chart(tracks, rows, row_height)


def status(tracks: Sequence[Track]) -> Spec:
    """A band for each flight."""
    traces = []
    for value, colour in zip(Status, _STATUS_COLOURS, strict=True):
        x, y = [], []
        for row, (_, flight, _) in enumerate(tracks):
            turns = np.flatnonzero(np.diff(np.r_[0, flight.statuses == value, 0])).reshape(-1, 2)
            spans = np.maximum(flight.times[turns], _first_time(tracks))
            spans = spans[thinning.evenly(len(spans), _POINTS)]
            x.append(np.c_[spans, spans[:, ::-1], np.full(len(spans), np.nan)].ravel())
            y.append(np.tile(row + np.array([-0.3, -0.3, 0.3, 0.3, np.nan]), len(spans)))
        if sum(map(len, x)):
            look = {"mode": "lines", "fill": "toself", "fillcolor": colour, "name": value.name}
            line = {"line": {"color": colour, "width": 1}, "hoverinfo": "name"}
            traces.append({"x": np.concatenate(x), "y": np.concatenate(y), **look, **line})
    names = [literal(track.name) if len(tracks) > 1 else "" for track in tracks]
    rows: Spec = {"tickvals": list(range(len(tracks))), "ticktext": names, "automargin": True}
    y_axis = axis(range=[len(tracks) - 0.5, -0.5], ticks="", showgrid=False, **rows)
    frame = _over_time(tracks, 96 + 24 * len(tracks), yaxis=y_axis, showlegend=True)
    return {"data": traces, "layout": frame}


def _held(flight: Flight, values: Array) -> tuple[Array, Array]:
    return flight.times, np.r_[values, values[-1]]


def _chart(
    tracks: Sequence[Track], rows: list[Row], row_height: int, shape: str = "linear"
) -> Spec:
    traces, axes, limit_lines = [], {}, []
    for r, (title, lines, limits, changing) in enumerate(rows):
        key, top = f"{r + 1}" if r else "", 1 - r / len(rows)
        domain = [max(top - (0.86 if r < len(rows) - 1 else 1) / len(rows), 0.0), top]
        axes[f"yaxis{key}"] = axis(title, domain=domain, nticks=3 + row_height // 40)
        for (name, _, colour), (times, values) in zip(tracks, lines, strict=True):
            drawn, label = thinning.extremes(values, _POINTS), literal(name)
            x = np.maximum(times[drawn], _first_time(tracks))
            line = {"line": {"color": colour, "width": 1.6, "shape": shape}, "mode": "lines"}
            legend = {"name": label, "legendgroup": label, "showlegend": not r}
            traces.append({"x": x, "y": values[drawn], "yaxis": f"y{key}", **line, **legend})
        across = {"type": "line", "xref": "paper", "x0": 0, "x1": 1, "yref": f"y{key}"}
        dashed = {"color": RED, "width": 1.2, "dash": "dash"}
        limit_lines += [across | {"line": dashed, "y0": limit, "y1": limit} for limit in limits]
        for times, values in changing:
            if np.isfinite(values).any():
                drawn = thinning.extremes(values, _POINTS)
                x = np.maximum(times[drawn], _first_time(tracks))
                line = {"line": dashed | {"shape": shape}, "mode": "lines"}
                legend = {"name": "limit", "showlegend": False}
                traces.append({"x": x, "y": values[drawn], "yaxis": f"y{key}", **line, **legend})
        shown = np.concatenate([limits, *(values for _, values in (*lines, *changing))])
        shown = shown[np.isfinite(shown)]
        axes[f"yaxis{key}"]["range"] = _padded(shown)
        if len(limits) > 1 and np.ptp(shown) == np.ptp(limits):  # within limits: mark just those
            axes[f"yaxis{key}"] |= {"tickvals": sorted({0.0, *limits}), "tickformat": ".4~g"}
    frame = _over_time(tracks, 52 + row_height * len(rows), showlegend=len(tracks) > 1, **axes)
    frame["xaxis"]["anchor"] = f"y{key}"
    frame["shapes"] += limit_lines
    return {"data": traces, "layout": frame}


def _padded(values: Array) -> list[float]:
    low, high = (values.min(), values.max()) if len(values) else (0.0, 0.0)
    pad = 0.08 * (high - low or abs(high) or 1.0)
    return [low - pad, high + pad]


def _first_time(tracks: Sequence[Track]) -> float:
    """Where the time axis begins: above 0 only if it is logarithmic."""
    lengths = [track.flight.times[-1] for track in tracks]
    step = min(track.flight.bank.model.step for track in tracks)
    return step / 2 if max(lengths) > _UNEVEN * min(lengths) else 0.0


def _over_time(tracks: Sequence[Track], height: int, **more: Any) -> Spec:
    """The first shape is the cursor that the page moves with the map's slider."""
    span = np.array([_first_time(tracks), max(track.flight.times[-1] for track in tracks)])
    x_axis = axis("time (s)", range=span.tolist())
    if span[0]:
        x_axis = axis("time (s), logarithmic", type="log", range=np.log10(span).tolist())
        x_axis |= {"dtick": 1, "tickformat": ",~r"}
    cursor = {"name": "now", "type": "line", "yref": "paper", "y0": 0, "y1": 1, "visible": False}
    cursor |= {"line": {"color": style.INK, "width": 1, "dash": "dot"}}
    mark = cursor | {"name": "last abort", "visible": True}
    mark |= {"line": {"color": style.PINK, "width": 1.5, "dash": "dash"}}
    aborts = [track.flight.summary.last_abort for track in tracks]
    marks = [mark | {"x0": time, "x1": time} for time in aborts if time is not None]
    return layout(height, xaxis=x_axis, shapes=[cursor, *marks], **more)
