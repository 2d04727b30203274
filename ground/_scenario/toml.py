"""TOML text as a table, with errors that show the line."""

import re
import tomllib
import unicodedata
from typing import Any

from ground._errors import ScenarioError
from ground._scenario.text import MAX_FILE_BYTES, plain_lines
from ground._scenario.words import shown

# tomllib's time and memory grow with the square of the number of parts in a dotted key.
_DEEP_KEY = re.compile(r"""(?:\.[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+){24}""")

_HINTS = (
    (r'"[^"]*\\', "write / in paths, or put the text in single quotes"),
    (r"=\s*-?\d+,\d", "write decimals with a point"),
    (r"[=\[,\s]-?\.\d|\d\.(?!\d)", "write a digit on each side of a decimal point"),
    (r"\b(?:Inf|INF|[Ii]nfinity)\b", "write an infinity as inf"),
    (r"=\s*[A-Za-z]", "put text in quotes"),
    (r"^\s*\[keep_(?:in|out)\]", "give each set double brackets, as in [[keep_out]]"),
)


def parse_toml(text: str, what: str) -> dict[str, Any]:
    """Return the top-level table. `what` names the text in messages."""
    if not isinstance(text, str):
        raise ScenarioError(f"{what} must be TOML text, not {shown(text)}")
    if len(text) > MAX_FILE_BYTES:
        raise ScenarioError(f"{what} is larger than the limit of {MAX_FILE_BYTES >> 20} MiB")
    text = plain_lines(text)
    if _DEEP_KEY.search(text):
        raise ScenarioError(f"{what} has a dotted key that is nested too deeply")
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise ScenarioError(f"{what} is not valid TOML: {_explained(str(error), text)}") from None
    except RecursionError:
        raise ScenarioError(f"{what} has lists or tables that are nested too deeply") from None
    except ValueError:
        raise ScenarioError(f"{what} has an integer with too many digits") from None


def _explained(message: str, text: str) -> str:
    place = re.search(r"\(at line (\d+), column (\d+)\)$", message)
    message = message[-300:]
    if not place:
        return message
    line, column = text.split("\n")[int(place[1]) - 1], int(place[2]) - 1
    culprit, excerpt = line[column : column + 1], line[max(0, column - 60) : column + 60]
    message += f" in {shown(excerpt.strip())}"
    if not culprit.isascii():
        name = unicodedata.name(culprit, "character").lower()
        return f"{message}; replace the {name} with plain ASCII"
    hints = (hint for pattern, hint in _HINTS if re.search(pattern, excerpt.partition("#")[0]))
    hint = next(hints, None)
    return f"{message}; {hint}" if hint else message
