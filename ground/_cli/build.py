"""`safehop build`."""

import time
from pathlib import Path
from typing import Annotated

import typer

from ground._cli.common import (
    JsonOption,
    SchedulerOption,
    check_output,
    plain_warnings,
    print_json,
    progress,
    say,
)
from ground._cli.results import write_page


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
    policy: Annotated[
        str | None, typer.Option(help="What flies the bank unless told otherwise.")
    ] = None,
    report: Annotated[
        Path | None, typer.Option(metavar="F.html", help="Draw the bank, or why there is no route.")
    ] = None,
    scheduler: SchedulerOption = None,
    as_json: JsonOption = False,
) -> None:
    """Design a bank of controllers for a scenario, verify it and write it."""
    from ground._errors import NoRouteError
    from ground._scenario import Scenario

    check_output(output, scenario)
    check_output(report, scenario, output)
    began = time.perf_counter()
    given = {"method": method, "grid": grid, "objective": objective, "policy": policy}
    with plain_warnings() as warned:
        problem = Scenario.load(scenario).replace(
            **{k: v for k, v in given.items() if v is not None}
        )

        from ground._design.building import build_and_verify

        try:
            with progress("Designing controllers") as bar:
                bank, checked = build_and_verify(problem, bar, scheduler)
        except NoRouteError as error:
            write_page(error, report, problem)
            raise
    bank.save(output)
    seconds = time.perf_counter() - began
    write_page(bank, report)
    if as_json:
        about = {"bank": output, "method": bank.method, "controllers": len(bank)}
        promised = {key: getattr(checked, key) for key in ("accuracy", "steps", "between_samples")}
        about |= {"solver": bank.solver, "warnings": warned}
        print_json({**about, "digest": bank.digest, "seconds": seconds, **promised})
    else:
        say(f"Wrote {output}: {len(bank)} controllers, designed and verified in {seconds:.1f} s.")
        if bank.solver:
            say(f"Solver: {bank.solver}")
        say(checked.guarantees(bank.model.step))
