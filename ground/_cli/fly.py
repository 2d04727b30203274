"""`safehop fly`."""

import contextlib
import math
import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer.core import TyperCommand

from ground._cli.common import (
    BankArgument,
    JsonOption,
    check_output,
    note,
    print_json,
    print_table,
    say,
)

if TYPE_CHECKING:
    from ground._campaign import Campaign
    from ground._flight import Flight
    from onboard import Bank

TruthOption = Annotated[
    str, typer.Option(help="linear, or nonlinear: two-body motion with J2, for an hcw model.")
]
SeedOption = Annotated[int, typer.Option(help="The same seed gives the same result.")]
MaxStepsOption = Annotated[int, typer.Option(help="Give up on a flight after this many steps.")]
ReportOption = Annotated[Path | None, typer.Option(metavar="F.html", help="Write a page.")]
_LISTS = ("--start", "--goal", "--obstacle-size")
_SEPARATORS = r"[\s,;\[\]()]+"


def fly(
    bank: BankArgument,
    policy: Annotated[
        str | None, typer.Option(help="greedy (the default), sequential or lookahead.")
    ] = None,
    start: Annotated[
        str | None, typer.Option(metavar="NUMBERS", help="An output at rest, or a full state.")
    ] = None,
    goal: Annotated[str | None, typer.Option(metavar="NUMBERS", help="An output.")] = None,
    events: Annotated[
        Path | None, typer.Option(metavar="F.toml", help="Obstacles and goals at set times.")
    ] = None,
    errors: Annotated[
        str, typer.Option(help="none, random or worst, within the bank's bounds.")
    ] = "random",
    truth: TruthOption = "linear",
    seed: SeedOption = 0,
    max_steps: MaxStepsOption = 30_000,
    link: Annotated[
        str | None,
        typer.Option(metavar="ADDRESS", help="Play the plant for safehop-onboard at HOST:PORT."),
    ] = None,
    key_file: Annotated[Path | None, typer.Option(metavar="F", help="The link's key.")] = None,
    log: Annotated[Path | None, typer.Option(metavar="F.csv", help="Write every step.")] = None,
    report: ReportOption = None,
    as_json: JsonOption = False,
) -> None:
    """Simulate a flight, and check every limit."""
    from ground import _flight
    from ground._errors import ScenarioError
    from onboard import Bank
    from onboard._loop import Link, read_key

    if link is None and key_file is not None:
        raise ScenarioError("--key-file is the key of a link; give --link ADDRESS too")
    if link is not None and policy is not None:
        raise ScenarioError("with --link the loop steers; give --policy to safehop-onboard instead")
    check_output(log, bank, events, key_file)
    check_output(report, bank, events, key_file, log)
    first, target, loaded = numbers(start, "--start"), numbers(goal, "--goal"), Bank.load(bank)
    timed = [] if events is None else _flight.read_events(events, loaded)
    key = None if key_file is None else read_key(key_file)
    with contextlib.nullcontext() if link is None else Link(link, key) as controller:
        held = [] if controller is None else controller.query()["obstacles"]
        if unknown := ", ".join(repr(name) for name in held if name not in loaded.world.keep_out):
            note(f"The loop already avoids {unknown}, which this flight does not check.")
        flight = _flight.fly(
            loaded,
            "greedy" if policy is None else policy,
            start=first,
            goal=target,
            events=timed,
            errors=errors,
            truth=truth,
            seed=seed,
            max_steps=max_steps,
            controller=controller,
        )
    present(flight, log, report, as_json)


def present(flight: "Flight", log: Path | None, report: Path | None, as_json: bool) -> None:
    """Write the files, print the summary, and exit with 1 unless the flight is ok."""
    write_files(flight, log, report)
    print_flight(flight, {"log": log, "report": report}, as_json)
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
    for event in flight.events:
        say(f"At {event.time:g} s {event}.")
    rows = [
        ("time (s)", f"{summary.time:g}"),
        ("cost J", f"{summary.cost:.4g}"),
        ("delta-v", f"{summary.delta_v:.4g}"),
        ("peak thrust", f"{summary.peak_thrust:.4g}"),
        ("least clearance", f"{summary.least_clearance:.4g}"),
        ("steps UNSAFE", summary.unsafe_steps),
    ]
    if not math.isnan(summary.worst_latency):
        latency = f"{summary.median_latency * 1e6:.1f}, {summary.worst_latency * 1e6:.1f}"
        rows.append(("latency (us): median, worst", latency))
    print_table(("steps", str(summary.steps)), rows)


def write_files(result: "Flight | Campaign", log: Path | None, report: Path | None) -> None:
    if log is not None:
        result.write_csv(log)
        note(f"Wrote {log}.")
    write_page(result, report)


def write_page(subject: "Flight | Campaign | Bank", report: Path | None) -> None:
    if report is not None:
        from ground._report import write_report

        write_report(subject, report)
        note(f"Wrote {report}.")


def numbers(text: str | None, flag: str) -> list[float] | None:
    """Read numbers with commas, spaces or semicolons between them, in brackets or not."""
    from ground._errors import ScenarioError

    if text is None:
        return None
    if found := _numbers_in(text):
        return found
    raise ScenarioError(f"{flag} is {text[:80]!r}; give plain numbers, such as {flag} 40,120")


def _numbers_in(text: str) -> list[float] | None:
    words = re.split(_SEPARATORS, text.replace("\N{MINUS SIGN}", "-"))
    try:
        return [float(word) for word in words if word]
    except ValueError:
        return None


class NumbersCommand(TyperCommand):
    """Reads `--start 450 -650` as one value. The parser would take -650 for an option."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        words: list[str] = []
        for word in args:
            flag, given, _ = (words or [""])[-1].partition("=")
            if flag in _LISTS and _numbers_in(word) is not None:
                words[-1] += f" {word}" if given else f"={word}"
            else:
                words.append(word)
        return super().parse_args(ctx, words)
