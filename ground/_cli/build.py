"""`safehop build`."""

import time
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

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

if TYPE_CHECKING:
    from ground._flight import Flight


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
    """Design a bank of controllers for a scenario, verify it, fly it once and write it."""
    from ground._errors import NoRouteError
    from ground._scenario import Scenario

    check_output(output, scenario)
    check_output(report, scenario, output)
    given = {"method": method, "grid": grid, "objective": objective, "policy": policy}
    with plain_warnings() as warned:
        problem = Scenario.load(scenario).replace(
            **{k: v for k, v in given.items() if v is not None}
        )

        from ground._design.building import build_and_verify
        from ground._design.rehearsal import checked_flight
        from onboard._kernels import entries

        entries.prepare_shared(problem.policy == "lookahead" or problem.velocity is not None)
        began = time.perf_counter()
        try:
            with progress("Designing controllers") as bar:
                bank, checked = build_and_verify(problem, bar, scheduler)
            seconds = time.perf_counter() - began
            with progress("Flying the mission"):
                flight = checked_flight(bank)
        except NoRouteError as error:
            write_page(error, report, problem)
            raise
        if not flight.summary.ok or flight.summary.no_plan:
            warnings.warn(_doubt(flight), stacklevel=1)
    bank.save(output)
    write_page(bank, report)
    if as_json:
        about = {"bank": output, "method": bank.method, "controllers": len(bank)}
        promised = {key: getattr(checked, key) for key in ("accuracy", "steps", "between_samples")}
        about |= {"solver": bank.solver, "warnings": warned}
        about["flight"] = {"policy": flight.policy, **flight.summary.as_dict()}
        print_json({**about, "digest": bank.digest, "seconds": seconds, **promised})
    else:
        say(f"Wrote {output}: {len(bank)} controllers, designed and verified in {seconds:.1f} s.")
        if bank.solver:
            say(f"Solver: {bank.solver}")
        say(checked.guarantees(bank.model.step))
        say(_account(flight))


def _account(flight: "Flight") -> str:
    summary, flown = flight.summary, f"Flown once under {flight.policy}, with no errors"
    figures = f"{summary.time:g} s, for a delta-v of {summary.delta_v:.4g}"
    if not summary.arrived:
        return f"{flown}, it has not arrived after {figures}."
    lines = [
        f"{flown}, it {'makes contact' if flight.ending == 'contact' else 'arrives'} in {figures}."
    ]
    if summary.deadline is not None:
        how = f"misses the deadline of {summary.deadline:g} s by {summary.overdue:g} s"
        lines += [
            f"That {how if summary.late else f'meets the deadline of {summary.deadline:g} s'}."
        ]
    return "\n".join(lines)


def _doubt(flight: "Flight") -> str:
    summary = flight.summary
    if summary.no_plan and not summary.violations:
        fix = "the sets flew instead, which is slower and costs more; for a plan, widen the limits"
        fix += " or lower the bounds under [uncertainty]" * _is_uncertain(flight)
    elif summary.arrived and not summary.violations:
        fix = "allow more time in mission.deadline"
        fix += ", or choose the policy lookahead" * (flight.policy != "lookahead")
    elif flight.ending == "out of steps":
        fix = "lengthen model.step, or give `safehop fly` more --max-steps"
    else:
        fix = "see why with `safehop fly --errors none --report`"
    return f"flown with no errors: {summary.verdict}; {fix}"


def _is_uncertain(flight: "Flight") -> bool:
    return bool(flight.bank.limits.disturbance.any() or flight.bank.limits.navigation.any())
