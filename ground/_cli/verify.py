"""`safehop verify`."""

from typing import TYPE_CHECKING

import typer

from ground._cli.common import BankArgument, JsonOption, note, print_json, print_table, say

if TYPE_CHECKING:
    from ground._verify import Verification


def verify(path: BankArgument, as_json: JsonOption = False) -> None:
    """Recheck every claim of a bank from the file alone, with no solver."""
    from ground._verify import verify as recheck
    from onboard import Bank

    bank = Bank.load(path)
    result = recheck(bank)
    if as_json:
        keys = ("ok", "failures", "accuracy", "steps", "between_samples")
        columns = ("name", "margin", "unit", "where", "passed")
        checks = [{key: getattr(check, key) for key in columns} for check in result.checks]
        print_json({"bank": path, **{key: getattr(result, key) for key in keys}, "checks": checks})
    else:
        print_table(
            ("check", "worst margin", "unit", "where", "result"),
            (
                (c.name, f"{c.margin:.3g}", c.unit, c.where, "ok" if c.passed else "FAILED")
                for c in result.checks
            ),
        )
        if result.ok:
            say(f"\n{path}: all {len(bank)} controllers are verified.")
            _say_guarantees(result, bank.model.step)
    if not result.ok:
        for failure in result.failures:
            note(f"safehop: {failure}")
        note(f"safehop: {path} fails verification; do not fly it, and build it again")
        raise typer.Exit(1)


def _say_guarantees(result: "Verification", step: float) -> None:
    if result.between_samples:
        say("The body stays in free space at samples and between them.")
    else:
        say("The model is discrete, so the guarantee holds at samples only.")
    say(f"In the end the output stays within {result.accuracy:.3g} of the goal.")
    if result.steps is None:
        say("No set is sure to hold the start, so there is no bound on the time to arrive.")
    else:
        say(f"It arrives from the start within {result.steps} steps ({result.steps * step:g} s).")
