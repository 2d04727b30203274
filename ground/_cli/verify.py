"""`safehop verify`."""

import typer

from ground._cli.common import BankArgument, JsonOption, note, print_json, print_table, say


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
            say(result.guarantees(bank.model.step))
    if not result.ok:
        for failure in result.failures:
            note(f"safehop: {failure}")
        note(f"safehop: {path} fails verification; do not fly it, and build it again")
        raise typer.Exit(1)
