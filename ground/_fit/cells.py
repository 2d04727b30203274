"""Numbers as spreadsheets and loggers write them."""

import math
import re
import unicodedata

import numpy as np

from ground._errors import ScenarioError
from ground._fit.sheets import Sheet
from ground._scenario.words import shown
from onboard._arrays import Array

_UNKNOWN = {"", "-", "--", "?", "na", "n/a", "#n/a", "<na>", "null", "none", "\\n", "missing"}
_DASHES = dict.fromkeys([*range(0x2010, 0x2016), 0x2212], "-") | {0x200B: "", 0x2019: "'"}
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([.,' ])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d*)?")


def is_unknown(cell: str) -> bool:
    return _plain(cell) in _UNKNOWN


def read_numbers(sheet: Sheet, places: list[int], rows: list[int]) -> Array:
    """A table of these rows and columns, with NaN for what is unknown."""
    cells = [sheet.rows[k][i] for k in rows for i in places]
    marks = _decimal_marks(cells) or ".,"
    found = np.empty(len(cells))
    for at, cell in enumerate(cells):
        try:
            found[at] = number(cell, marks)
        except ValueError as fix:
            k, i = divmod(at, len(places))
            raise ScenarioError(
                f"{sheet.name}: row {sheet.lines[rows[k]]} has {shown(cell)} under "
                f"{shown(sheet.header[places[i]].written)}, where a number belongs; {fix}"
            ) from None
    return found.reshape(len(rows), len(places))


def number(cell: str, marks: str = ".,") -> float:
    """`marks` are those that the file puts before decimals. Another one parts thousands."""
    text = _plain(cell)
    if text in _UNKNOWN:
        return math.nan
    text = _ungrouped(text, marks)
    try:
        return float(text.replace(",", "."))
    except ValueError:
        raise ValueError("write it with no unit, or leave it empty if unknown") from None


def _plain(cell: str) -> str:
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).translate(_DASHES)
    return cell.lower().removeprefix("=").strip("'\" ")


def _ungrouped(text: str, marks: str) -> str:
    if not (grouped := _GROUPED.fullmatch(text)):
        return text
    if _is_ambiguous(text) and grouped[1] in marks:
        if grouped[1] == "," and "." in marks:
            raise ValueError("its comma may mark decimals or thousands, so write it without one")
        return text
    return text.replace(grouped[1], "")


def _is_ambiguous(text: str) -> bool:
    return bool(re.fullmatch(r"[-+]?[1-9]\d{0,2}[.,]\d{3}", text))


def _decimal_marks(cells: list[str]) -> str:
    """Those that some cell can only be using before decimals."""

    def proves(text: str, mark: str) -> bool:
        grouped = _GROUPED.fullmatch(text)
        return not grouped or grouped[1] != mark

    return "".join(
        mark for mark in ".," if any(proves(_plain(c), mark) for c in cells if mark in c)
    )
