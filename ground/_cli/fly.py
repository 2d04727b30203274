"""`safehop fly`."""

import contextlib
from pathlib import Path
from typing import Annotated

import typer

from ground._cli.common import (
    BackgroundOption,
    BankArgument,
    GifOption,
    JsonOption,
    MaxSlicesOption,
    MaxStepsOption,
    PolicyOption,
    ReportOption,
    SeedOption,
    TruthOption,
    check_output,
    note,
)
from ground._cli.numbers import numbers
from ground._cli.results import check_gif, present


def fly(
    bank: BankArgument,
    policy: PolicyOption = None,
    start: Annotated[
        str | None, typer.Option(metavar="NUMBERS", help="An output at rest, or a full state.")
    ] = None,
    goal: Annotated[str | None, typer.Option(metavar="NUMBERS", help="An output.")] = None,
    events: Annotated[
        Path | None,
        typer.Option(metavar="F.toml", help="Obstacles, goals and failures at set times."),
    ] = None,
    errors: Annotated[
        str, typer.Option(help="none, random or worst, within the bank's bounds.")
    ] = "random",
    truth: TruthOption = "linear",
    seed: SeedOption = 0,
    max_steps: MaxStepsOption = 30_000,
    background: BackgroundOption = False,
    max_slices: MaxSlicesOption = None,
    link: Annotated[
        str | None,
        typer.Option(metavar="ADDRESS", help="Play the plant for safehop-onboard at HOST:PORT."),
    ] = None,
    key_file: Annotated[Path | None, typer.Option(metavar="F", help="The link's key.")] = None,
    compiled: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Fly the C library that `export` wrote here.")
    ] = None,
    log: Annotated[Path | None, typer.Option(metavar="F.csv", help="Write every step.")] = None,
    report: ReportOption = None,
    gif: GifOption = None,
    as_json: JsonOption = False,
) -> None:
    """Simulate a flight, and check every limit."""
    from ground import _flight
    from ground._errors import ScenarioError
    from ground._flight.controllers import Controller, chosen_policy, own_obstacles
    from onboard import Bank, Link
    from onboard._link import read_key

    if link is None and key_file is not None:
        raise ScenarioError("--key-file is the key of a link; give --link ADDRESS too")
    if link is not None and compiled is not None:
        raise ScenarioError("--link and --compiled each name what steers; give one of them")
    if link is not None and policy is not None:
        raise ScenarioError("with --link the loop steers; give --policy to safehop-onboard instead")
    if link is not None and (background or max_slices is not None):
        raise ScenarioError(
            "with --link the loop thinks for itself; give --background to safehop-onboard instead"
        )
    check_output(log, bank, events, key_file)
    check_output(report, bank, events, key_file, log)
    check_output(gif, bank, events, key_file, log, report)
    first, target, loaded = numbers(start, "--start"), numbers(goal, "--goal"), Bank.load(bank)
    check_gif(loaded, gif)
    timed = [] if events is None else _flight.read_events(events, loaded)
    key = None if key_file is None else read_key(key_file)
    with contextlib.ExitStack() as stack:
        controller: Controller | None = None
        if link is not None:
            controller = loop = stack.enter_context(Link(link, key))
            held, own = loop.query()["obstacles"], own_obstacles(loaded)
            if unknown := ", ".join(repr(name) for name in held if name not in own):
                note(f"The loop already avoids {unknown}, which this flight does not check.")
        elif compiled is not None:
            from ground._export import CompiledSupervisor

            note(f"Compiling {compiled}.")
            controller = CompiledSupervisor(
                loaded, policy and chosen_policy(loaded, policy), folder=compiled
            )
        flight = _flight.fly(
            loaded,
            policy,
            start=first,
            goal=target,
            events=timed,
            errors=errors,
            truth=truth,
            seed=seed,
            max_steps=max_steps,
            controller=controller,
            background=background,
            max_slices=max_slices,
        )
    present(flight, log, report, as_json, gif)
