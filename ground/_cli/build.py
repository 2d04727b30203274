"""`safehop build`."""

import time
from pathlib import Path
from typing import Annotated

import typer

from ground._cli.common import JsonOption, SchedulerOption, check_output, print_json, progress, say


def build(
    scenario: Annotated[Path, typer.Argument(metavar="SCENARIO", help="A TOML file.")],
    output: Annotated[Path, typer.Option("-o", "--output", metavar="BANK", help="The bank.")],
    method: Annotated[
        str | None, typer.Option(help="library (the default), fixed, sdp or sdp-fixed-gain.")
    ] = None,
    grid: Annotated[
        float | None, typer.Option(help="Put nodes on a grid with this spacing.")
    ] = None,
    objective: Annotated[str | None, typer.Option(help="quadratic, time or fuel.")] = None,
    scheduler: SchedulerOption = None,
    as_json: JsonOption = False,
) -> None:
    """Design a bank of controllers for a scenario, verify it and write it."""
    from ground._scenario import Scenario

    check_output(output, scenario)
    began = time.perf_counter()
    given = {"method": method, "grid": grid, "objective": objective}
    problem = Scenario.load(scenario).replace(**{k: v for k, v in given.items() if v is not None})

    from ground._design import build as design

    with progress("Designing controllers") as report:
        bank = design(problem, progress=report, scheduler=scheduler)
    bank.save(output)
    seconds = time.perf_counter() - began
    if as_json:
        print_json({"bank": output, "seconds": seconds})
    else:
        say(f"Wrote {output}: {len(bank)} controllers in {seconds:.1f} s.")
