"""`safehop replay`."""

from pathlib import Path
from typing import Annotated

import typer

from ground._cli.common import JsonOption, print_json, say


def replay(
    log: Annotated[
        Path, typer.Argument(metavar="LOG", help="A file from `safehop-onboard --log`.")
    ],
    as_json: JsonOption = False,
) -> None:
    """Fly a flight log again, and check that every input is the same bit for bit."""
    from onboard._log.replay import replay as fly_again

    result = fly_again(log)
    if as_json:
        print_json({"identical": not result.mismatches, **vars(result)})
    elif (first := result.first_mismatch) is None:
        say(f"All {result.ticks} inputs are the same, bit for bit.")
    else:
        say(f"{result.mismatches} of {result.ticks} ticks differ. The first is {first['tick']}:")
        for side in ("logged", "replayed"):
            note = ", intervened" if first[side]["intervened"] else ""
            say(f"  {side:<9}{first[side]['u']} {first[side]['status']}{note}")
        say(f"Logged on {'; '.join(result.logged_on)}. Replayed on {result.replayed_on}.")
        say(result.explanation)
    for refusal in [] if as_json else result.refused:
        say(f"This release refuses what the loop accepted {refusal}")
    if result.unchecked and not as_json:
        say(f"{result.unchecked} more ticks follow a gap in the log, and cannot be checked.")
    if result.background and not as_json:
        count, since = result.ticks_behind, result.first_behind
        behind = f"fell behind in {count} tick{'s' * (count > 1)} (first at tick {since})"
        say(f"The loop thought in the background, and {behind if count else 'never fell behind'}.")
    if result.mismatches:
        raise typer.Exit(1)
