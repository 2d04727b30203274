"""Printing a flight, and writing the logs and pages that commands are asked for."""

import math
from pathlib import Path
from typing import TYPE_CHECKING

import typer

from ground._cli.common import note, print_json, print_table, say

if TYPE_CHECKING:
    from ground._campaign import Campaign
    from ground._flight import Flight
    from ground._report.subjects import Subject
    from ground._scenario import Scenario
    from onboard import Bank

_EVENTS_SHOWN = 50


def present(
    flight: "Flight", log: Path | None, report: Path | None, as_json: bool, gif: Path | None = None
) -> None:
    """Write the files, print the summary, and exit with 1 unless the flight is ok."""
    write_files(flight, log, report)
    write_gif(flight, gif)
    print_flight(flight, {"log": log, "report": report, "gif": gif}, as_json)
    if not flight.summary.ok:
        note(f"safehop: the flight failed: {flight.summary.verdict}")
        raise typer.Exit(1)


def print_flight(flight: "Flight", files: dict[str, Path | None], as_json: bool) -> None:
    summary = flight.summary
    if as_json:
        names = {"name": flight.bank.name, "policy": flight.policy, "truth": flight.truth}
        print_json(names | summary.as_dict() | files)
        return
    say(f"{flight.bank.name}: {summary.verdict}")
    if flight.replay_error:
        say(f"Played again, the log gives other inputs. {flight.replay_error}")
    for event in flight.events[:_EVENTS_SHOWN]:
        say(f"At {event.time:g} s {event}.")
    if len(flight.events) > _EVENTS_SHOWN:
        say(f"{len(flight.events) - _EVENTS_SHOWN:,} more events follow.")
    rows = [
        ("time (s)", f"{summary.time:g}"),
        ("cost J", f"{summary.cost:.4g}"),
        ("delta-v", f"{summary.delta_v:.4g}"),
        ("peak thrust", f"{summary.peak_thrust:.4g}"),
        ("least clearance", f"{summary.least_clearance:.4g}"),
        ("steps UNSAFE", summary.unsafe_steps),
    ]
    optional = {
        "deadline (s)": summary.deadline,
        "least miss of a drift": summary.least_miss,
        "last abort (s)": summary.last_abort,
        "steps with no plan": summary.unplanned_steps or None,
        "steps with thought left": summary.steps_behind or None,
        "contradictions": summary.contradictions or None,
    }
    rows += [(label, f"{value:.6g}") for label, value in optional.items() if value is not None]
    if not math.isnan(summary.worst_latency):
        latency = f"{summary.median_latency * 1e6:.1f}, {summary.worst_latency * 1e6:.1f}"
        rows.append(("latency (us): median, worst", latency))
    print_table(("steps", str(summary.steps)), rows)


def write_files(result: "Flight | Campaign", log: Path | None, report: Path | None) -> None:
    if log is not None:
        result.write_csv(log)
        note(f"Wrote {log}.")
    write_page(result, report)


def check_gif(bank: "Bank", gif: Path | None) -> None:
    if gif is not None:
        from ground._report.animation import check_animated

        check_animated(bank)


def write_gif(flight: "Flight", gif: Path | None) -> None:
    if gif is not None:
        from ground._report import write_animation

        write_animation(flight, gif)
        note(f"Wrote {gif}.")


def write_page(subject: "Subject", report: Path | None, scenario: "Scenario | None" = None) -> None:
    if report is not None:
        from ground._report import write_report

        write_report(subject, report, scenario)
        note(f"Wrote {report}.")
