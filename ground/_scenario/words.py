"""Words as people spell them, and values as a message shows them."""

import difflib
import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from ground._errors import ScenarioError
from onboard._limits import MAX_NAME

_NEAR = 0.75  # the share of their letters that two words have in common


@contextmanager
def refusing(prefix: str = "") -> Iterator[None]:
    """Raise what a check from `onboard` refuses as a ScenarioError, in the same words."""
    try:
        yield
    except ValueError as error:
        raise ScenarioError(f"{prefix}{error}") from None


def shown(value: object) -> str:
    """Return a value in a few printable characters, however large it is."""
    if isinstance(value, str):
        return repr(value if len(value) <= 80 else value[:77] + "...")
    if isinstance(value, bool):
        return str(value).lower()
    kinds = {dict: "a table", list: "a list", int: "a number", float: "a number"}
    kinds |= {object: "another kind of value", np.ndarray: "an array"}
    return "nothing" if value is None else kinds.get(type(value), f"a {type(value).__name__}")


def label(key: str, name: str) -> str:
    """Return what a message calls a set."""
    return name if name.startswith(f"{key} ") else f"{key} {name!r}"


def numbered(noun: str, indices: Iterable[int]) -> str:
    """Return "state 2" or "states 1, 3", counting from 1."""
    numbers = [str(index + 1) for index in indices]
    return f"{noun}{'s' * (len(numbers) > 1)} {', '.join(numbers)}"


def _folded(word: str) -> str:
    return re.sub(
        r"[\s_\-\u2010-\u2015]", "", unicodedata.normalize("NFKC", word[:MAX_NAME])
    ).casefold()


def nearest(word: str, options: Iterable[str]) -> str | None:
    """Return the option that `word` most likely misspells."""
    by_folded = {_folded(option): option for option in options}
    close = difflib.get_close_matches(_folded(word), by_folded, n=1, cutoff=_NEAR)
    return by_folded[close[0]] if close else None


def choice(value: object, options: Sequence[str], where: str) -> str:
    """Return the option that `value` spells, in any letter case and with any of `_`, `-` or ` `."""
    guess = None
    if isinstance(value, str):
        guess = nearest(value, options)
        if guess and _folded(guess) == _folded(value):
            return guess
    hint = f"; did you mean {guess!r}?" if guess else ""
    raise ScenarioError(f"{where} is {shown(value)}, but must be one of {', '.join(options)}{hint}")


def checked_name(value: object, where: str) -> str:
    """Return a name with single plain spaces between its words, and with accents composed."""
    if not isinstance(value, str):
        raise ScenarioError(f"{where} is {shown(value)}, but must be text; put it in quotes")
    name = unicodedata.normalize("NFC", " ".join(value.split())[: 4 * MAX_NAME])
    if len(name) > MAX_NAME:
        raise ScenarioError(f"{where} is longer than the limit of {MAX_NAME} characters")
    if any(unicodedata.category(c) in ("Cc", "Cs") for c in name):
        raise ScenarioError(f"{where} is {shown(name)}; remove the character that cannot be shown")
    return name
