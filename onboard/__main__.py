"""`safehop-onboard`, the same as `python -m onboard`."""

import json
import os
import signal
import sys
from collections.abc import Callable

from onboard._bank.file import BankError
from onboard._link.errors import LinkError
from onboard._link.wire import Message
from onboard._loop.arguments import parser
from onboard._loop.console import note, say


def main() -> None:
    """Exit with 0 when stopped, 1 if part of the flight could not be logged, 2 for bad input."""
    options = parser().parse_args()
    _on_signal(_give_up)
    from onboard._loop import process  # imports the compiler, which --help must not wait for

    try:
        summary = process.run(options, _on_signal)
    except (BankError, LinkError) as error:
        note(error)
        if options.json:
            say(json.dumps({"error": str(error)}, indent=2), sys.stdout)
        sys.exit(2)
    say(json.dumps(summary, indent=2) if options.json else _in_words(summary), sys.stdout)
    if summary["unlogged"]:
        note(f"{summary['unlogged']} records are missing from {options.log}; check its disk")
        sys.exit(1)


def _on_signal(action: Callable[[], None]) -> None:
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, lambda *_: action())


def _give_up() -> None:
    """Nothing has flown or been logged yet, and the compiler could swallow an exception."""
    note("stopped before the first tick")
    os._exit(0)


def _in_words(summary: Message) -> str:
    dropped = ", ".join(f"{count} {why}" for why, count in summary["dropped"].items() if count)
    worst = f"worst lateness {summary['worst_lateness'] * 1e3:.2f} ms"
    lines = {
        "ticks": f"{summary['ticks']} ({summary['ticks_without_navigation']} without navigation)",
        "last status": summary["status"] or "none",
        "overruns": f"{summary['overruns']} ({worst})",
        "commands": "{accepted} accepted, {refused} refused".format(**summary["commands"]),
        "dropped": dropped or "none",
    }
    if summary["background"]:
        lines["background"] = f"{summary['ticks_behind']} of the ticks came with thought left"
    if blockage := summary["blockage"]:
        lines["no way"] = f"closed by {', '.join(blockage['names'])}, near {blockage['where']}"
    if summary["late"]:
        lines["deadline"] = "not met"
    if count := summary["contradictions"]:
        lines["contradicted"] = f"{count} ticks, which the model and its errors cannot explain"
    return "\n".join(f"{label:<13}{text}" for label, text in lines.items())


if __name__ == "__main__":
    main()
