"""`safehop campaign`."""

import time
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ground._cli.common import (
    BackgroundOption,
    BankArgument,
    JsonOption,
    MaxSlicesOption,
    MaxStepsOption,
    PolicyOption,
    ReportOption,
    SchedulerOption,
    SeedOption,
    TruthOption,
    check_output,
    note,
    print_json,
    print_table,
    progress,
    say,
)
from ground._cli.numbers import numbers
from ground._cli.results import present, write_files

if TYPE_CHECKING:
    from ground._campaign import Campaign

_FAILURES_SHOWN = 5


def campaign(
    bank: BankArgument,
    runs: Annotated[int, typer.Option(help="How many flights.")] = 1_000,
    policy: PolicyOption = None,
    starts: Annotated[
        str,
        typer.Option(help="certified (in any set with a route), anywhere (at rest) or mission."),
    ] = "certified",
    errors: Annotated[
        str, typer.Option(help="none, random, worst, or mixed: random and worst by turns.")
    ] = "mixed",
    obstacles: Annotated[int, typer.Option(help="Boxes that appear on each flight's path.")] = 0,
    encounters: Annotated[int, typer.Option(help="Moving obstacles aimed at each flight.")] = 0,
    obstacle_size: Annotated[
        str | None,
        typer.Option(metavar="LEAST,MOST", help="Their side. By default, 3% to 9% of the map."),
    ] = None,
    truth: TruthOption = "linear",
    seed: SeedOption = 0,
    max_steps: MaxStepsOption = 30_000,
    background: BackgroundOption = False,
    max_slices: MaxSlicesOption = None,
    run: Annotated[
        int | None, typer.Option(metavar="INDEX", help="Fly only this run, as `fly` would show it.")
    ] = None,
    scheduler: SchedulerOption = None,
    log: Annotated[
        Path | None, typer.Option(metavar="F.csv", help="Write every run; with --run, every step.")
    ] = None,
    report: ReportOption = None,
    as_json: JsonOption = False,
) -> None:
    """Fly many seeded flights, over starts, errors, and obstacles that appear or move."""
    from ground import _campaign
    from onboard import Bank

    check_output(log, bank)
    check_output(report, bank, log)
    size = numbers(obstacle_size, "--obstacle-size")
    settings = _campaign.Settings(
        policy,
        seed,
        starts,
        errors,
        truth,
        obstacles,
        size,
        max_steps,
        encounters,
        background,
        max_slices,
    )
    loaded, began = Bank.load(bank), time.perf_counter()
    if run is not None:
        present(_campaign.repeat(loaded, settings, run), log, report, as_json)
        return
    with progress("Flying") as bar:
        result = _campaign.campaign(
            loaded, runs=runs, scheduler=scheduler, progress=bar, **asdict(settings)
        )
    seconds = time.perf_counter() - began
    write_files(result, log, report)
    repeat = result.command(result.worst.index, bank)
    if as_json:
        more = {"seconds": seconds, "repeat": repeat, "log": log, "report": report}
        print_json({"name": loaded.name, **result.as_dict(), **more})
    else:
        _print(result, seconds)
        say(f"To repeat {'the closest call' if result.ok else 'a failure'}: {repeat}")
    if not result.ok:
        note(f"safehop: the campaign failed: {result.verdict}")
        raise typer.Exit(1)


def _print(result: "Campaign", seconds: float) -> None:
    from ground._campaign.record import FIGURES

    say(f"{result.bank.name}: {result.verdict} ({seconds:.1f} s)")
    if result.settings.obstacles:
        say(f"Surprise obstacles: {result.surprises:,}")
    if result.settings.encounters:
        say(f"Encounters: {result.encounters:,}")
    percentiles = result.percentiles
    print_table(
        ("percentile", *map(str, percentiles["cost"])),
        ((FIGURES[name], *(f"{v:.4g}" for v in row.values())) for name, row in percentiles.items()),
    )
    failures = result.failures
    for failed in failures[:_FAILURES_SHOWN]:
        say(f"Run {failed.index}: {failed.summary.verdict}")
    if len(failures) > _FAILURES_SHOWN:
        say(f"{len(failures) - _FAILURES_SHOWN:,} more failed; --log lists every run.")
