"""Options whose value is a list of numbers."""

import re
from typing import Any

from typer.core import TyperCommand

_LISTS = ("--start", "--goal", "--obstacle-size", "--disturbance", "--navigation")
_SEPARATORS = r"[\s,;\[\]()]+"


def numbers(text: str | None, flag: str) -> list[float] | None:
    """Read numbers with commas, spaces or semicolons between them, in brackets or not."""
    from ground._errors import ScenarioError

    if text is None:
        return None
    if found := _numbers_in(text):
        return found
    raise ScenarioError(f"{flag} is {text[:80]!r}; give plain numbers, such as {flag} 40,120")


def _numbers_in(text: str) -> list[float] | None:
    words = re.split(_SEPARATORS, text.replace("\N{MINUS SIGN}", "-"))
    try:
        return [float(word) for word in words if word]
    except ValueError:
        return None


class NumbersCommand(TyperCommand):
    """Reads `--start 450 -650` as one value. The parser would take -650 for an option."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        words: list[str] = []
        for word in args:
            flag, given, _ = (words or [""])[-1].partition("=")
            if flag in _LISTS and _numbers_in(word) is not None:
                words[-1] += f" {word}" if given else f"={word}"
            else:
                words.append(word)
        return super().parse_args(ctx, words)
