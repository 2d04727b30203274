"""`safehop fit`."""

from pathlib import Path
from typing import Annotated

import typer

from ground._cli.common import JsonOption, note, plain_warnings, print_json, say
from ground._cli.numbers import numbers


def fit(
    flight: Annotated[
        Path, typer.Argument(metavar="FLIGHT", help="A log from `safehop-onboard`, or a CSV file.")
    ],
    bank: Annotated[
        Path | None, typer.Option("--bank", metavar="BANK", help="The model. A log has its own.")
    ] = None,
    disturbance: Annotated[
        str | None, typer.Option(metavar="NUMBERS", help="Known bounds, which are kept.")
    ] = None,
    navigation: Annotated[
        str | None, typer.Option(metavar="NUMBERS", help="Known bounds, which are kept.")
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Find the least [uncertainty] that explains a recorded flight."""
    from ground._fit import fit_uncertainty
    from onboard import Bank

    with plain_warnings() as warned:
        found = fit_uncertainty(
            flight,
            None if bank is None else Bank.load(bank),
            disturbance=numbers(disturbance, "--disturbance"),
            navigation=numbers(navigation, "--navigation"),
        )
    if as_json:
        print_json(vars(found) | {"warnings": warned})
        return
    say(found)
    note(f"The least that explains {found.steps:,} steps. Another flight may need more: add room.")
    if found.likely_delay is not None:
        note(f"model.delay = {found.likely_delay} explains much more; state it, and fit again.")
