"""The spelling of C: numbers, strings, comments and lines."""

import math
import re
import textwrap
from collections.abc import Iterable

WIDTH = 100
INDENT = "    "


def number(value: float) -> str:
    """The shortest text that reads back as the same bits."""
    if isinstance(value, bool):
        return str(value).lower()
    if math.isnan(value):
        return "NOT_A_NUMBER"
    return repr(value) if math.isfinite(value) else "-" * (value < 0) + "INFINITE"


def string(text: str) -> str:
    """A literal for any text, in UTF-8. It is safe in a comment too, and has no trigraphs."""
    data = text.encode(errors="backslashreplace")
    plain = (chr(b) if 32 <= b < 127 and chr(b) not in '"\\?*' else f"\\{b:03o}" for b in data)
    return f'"{"".join(plain)}"'


def comment(text: str, indent: str = "") -> list[str]:
    """Lines for the project's own prose. A line that is indented in it keeps its place."""
    text = re.sub(r"\*(?=/)|/(?=\*)|\?(?=\?)", r"\g<0> ", text)
    text = text.encode("ascii", "replace").decode()
    lines: list[str] = []
    for paragraph in text.split("\n\n"):
        lines += [""] * bool(lines)
        if re.search(r"^ |\S  +\S", paragraph, re.MULTILINE):
            lines += paragraph.splitlines()
        else:
            lines += textwrap.wrap(paragraph, WIDTH - len(indent) - 6, break_on_hyphens=False)
    if len(lines) < 2:
        return [f"{indent}/* {line} */" for line in lines]
    rest = (f"{indent} * {line}".rstrip() for line in lines[1:])
    return [f"{indent}/* {lines[0]}", *rest, f"{indent} */"]


def fold(line: str) -> list[str]:
    """Break a long line of code, outside as many brackets as possible."""
    indent, lines = len(line) - len(line.lstrip()), []
    while len(line) > WIDTH:
        depth, places = 0, []
        for at, letter in enumerate(line[:WIDTH]):
            depth += (letter in "([") - (letter in ")]")
            if letter == " " and at > indent + 24:
                ends = line[:at].endswith((",", ";", "&&", "||", "?", ":"))
                if ends or line[:at].endswith((" +", " -", " *", " /", " =", " <", " >", " <=")):
                    places.append((-depth, ends, at))
        if not places:
            break
        at = max(places)[-1]
        lines.append(line[:at])
        line = INDENT * 2 + " " * indent + line[at + 1 :]
    return [*lines, line]


def listed(items: Iterable[str], indent: str) -> list[str]:
    """Items with commas, as many on a line as fit."""
    lines, line = [], indent
    for item in items:
        if len(line) + len(item) >= WIDTH and line != indent:
            lines.append(line.rstrip())
            line = indent
        line += item + ", "
    return [*lines, line.rstrip()]
