"""The page of one flight, and the margins that every page of flights opens with."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from ground._flight import Flight
from ground._flight.motion import velocities
from ground._flight.rules import speed_limits
from ground._flight.slack import input_slack, slack
from ground._report import charts
from ground._report.flight_map import flight_map
from ground._report.page import Page, Panel, Table, Tile, counted, number
from ground._report.style import INK
from ground._report.tracks import Track
from ground._report.world_layers import caveat

_EVENTS_LISTED, _SPELLS_LISTED = 100, 10
_FROM_LOG = (
    "From a flight log: measurements stand for the truth, and the model's prediction fills gaps."
)


def flight_page(flight: Flight) -> Page:
    bank, summary, tracks = flight.bank, flight.summary, [Track("trajectory", flight, INK)]
    figure, window = flight_map(tracks)
    caption = (
        "Each ellipsoid is the shadow of a set of states in which one controller keeps every "
        "limit. The slider moves the vehicle, its active set and its route. Click the legend to "
        f"show or hide a layer.{caveat(window)}"
    )
    if flight.events or not np.array_equal(flight.goal, bank.mission.goal):
        caption += " The layers of sets, edges and next hops show the bank as it was built."
    if flight.bank.world.passive:
        caption += " The drift is where the vehicle would go if its thrust stopped at that moment."
    nu = flight.inputs.shape[1]
    panels = [
        Panel("map", "Map", figure, caption, "main"),
        Panel(
            "inputs",
            "Inputs and their limits",
            charts.inputs(tracks, max(200 // nu, 80)),
            "",
            "side",
        ),
        *progress_panels(tracks, 90, "side"),
    ]
    rows = [[number(event.time), str(event)] for event in flight.events[:_EVENTS_LISTED]]
    title = "Events" + (f": the first {len(rows)}" if len(rows) < len(flight.events) else "")
    return Page(
        title=bank.name,
        about=f"{flight.policy} policy · {flight.truth} truth · {bank.method} bank of "
        f"{counted(len(bank), 'controller')}",
        verdict=summary.verdict,
        ok=summary.ok,
        panels=panels,
        tiles=margins(flight),
        tables=[Table(title, ("time (s)", "event"), rows)] if rows else [],
        notes=list(_notes(flight)),
    )


def _notes(flight: Flight) -> Iterator[str]:
    if flight.truth == "log":
        yield _FROM_LOG
    if flight.replay_error:
        yield (
            "Where the log gives other inputs when it is played again, no set or route is drawn. "
            + flight.replay_error
        )
    for reason, steps in Counter(flight.no_plan.values()).most_common():
        yield f"In {counted(steps, 'step')} there was no plan: {reason}."
    if flight.behind:
        yield f"Steps came with thought left at {_spells(flight.behind, flight.bank.model.step)}."


def _spells(steps: Sequence[int], period: float) -> str:
    """The times of each unbroken run of steps."""
    spells = np.split(period * np.array(steps), np.flatnonzero(np.diff(steps) > 1) + 1)
    ends = (dict.fromkeys([number(times[0]), number(times[-1])]) for times in spells)
    words = [f"{' to '.join(pair)} s" for pair in ends]
    more = len(words) - _SPELLS_LISTED
    return ", ".join(words[:_SPELLS_LISTED]) + (f", and {more:,} more" if more > 0 else "")


def progress_panels(tracks: Sequence[Track], height: int, width: str) -> list[Panel]:
    """Where the map cannot show the motion well, the outputs are drawn over time too."""
    panels = [
        Panel("speed", "Speed", charts.speed(tracks, height), "", width),
        Panel("clearance", "Clearance", charts.clearance(tracks, height), "", width),
        Panel("status", "Status", charts.status(tracks), "", width),
    ]
    if any(track.flight.bank.world.passive for track in tracks):
        panels.append(
            Panel("drift", "Miss distance of the drift", charts.miss(tracks, height), "", width)
        )
    if len(tracks[0].flight.goal) not in (2, 3):
        panels.append(Panel("outputs", "Outputs", charts.outputs(tracks, 110), "", "full"))
    return panels


def margins(flight: Flight) -> list[Tile]:
    """A margin is the least distance to a limit, and is negative beyond it."""
    summary, limits = flight.summary, flight.bank.limits
    closest = flight.arc_times[flight.clearances.argmin()]
    input_margin = input_slack(limits, flight.inputs).min()
    state_margin = slack(limits.state_H, limits.state_K, flight.states[1:]).min()
    miss = float(np.linalg.norm(flight.outputs[-1] - flight.goals[-1]))
    tolerance, peak = flight.bank.mission.tolerance, f"peak {number(summary.peak_thrust)}"
    clear, when = number(summary.least_clearance), f"at {number(closest)} s"
    state = Tile("state margin", number(state_margin), "", summary.state_violations > 0)
    return [
        Tile("least clearance", clear, when, summary.space_violations > 0),
        Tile("input margin", number(input_margin), peak, summary.input_violations > 0),
        *([state] if len(limits.state_K) else []),
        Tile("ends from goal", number(miss), f"tolerance {number(tolerance)}", not summary.arrived),
        Tile("time (s)", number(summary.time), counted(summary.steps, "step")),
        Tile("cost J", number(summary.cost)),
        Tile("delta-v", number(summary.delta_v)),
        Tile("steps UNSAFE", f"{summary.unsafe_steps:,}", "", summary.unsafe_steps > 0),
        *_rules(flight),
    ]


def _rules(flight: Flight) -> Iterator[Tile]:
    """Those that not every flight has."""
    bank, summary = flight.bank, flight.summary
    if summary.deadline is not None:
        note = f"missed by {number(summary.overdue)} s" if summary.late else ""
        yield Tile("deadline (s)", number(summary.deadline), note, summary.late)
    if bank.limits.speed_limits:
        speeds = np.linalg.norm(velocities(bank.model, flight.states[1:]), axis=1)
        if np.isfinite(room := (speed_limits(bank, flight.outputs[1:]) - speeds).min()):
            yield Tile("speed margin", number(room), "", summary.speed_violations > 0)
    if summary.least_miss is not None and np.isfinite(summary.least_miss):
        yield Tile(
            "drift misses by", number(summary.least_miss), "", summary.passive_violations > 0
        )
    if summary.ending == "contact" and bank.mission.velocity is not None:
        touch = velocities(bank.model, flight.states[summary.steps])
        off = f"{number(math.dist(touch, bank.mission.velocity))} off the stated velocity"
        yield Tile("speed at contact", number(math.hypot(*touch)), off, summary.false_arrivals > 0)
    if summary.last_abort is not None:
        yield Tile("last abort (s)", number(summary.last_abort))
    if summary.unplanned_steps:
        yield Tile("steps with no plan", f"{summary.unplanned_steps:,}", "", bool(summary.no_plan))
    if summary.background:
        yield Tile("steps with thought left", f"{summary.steps_behind:,}", "in the background")
    if summary.contradictions:
        yield Tile("contradictions", f"{summary.contradictions:,}", "of the model", True)
