"""Which rows of a CSV file are not followed by the next step, as its time or step column tells."""

import math
import re
import warnings
from contextlib import suppress

import numpy as np
from numpy.typing import NDArray

from ground._errors import ScenarioError
from ground._fit.cells import is_unknown, number
from ground._fit.sheets import Heading, Sheet
from ground._scenario.words import shown
from onboard._arrays import Array

_JITTER = 0.25  # of a step
_UNITS = {
    word: seconds
    for seconds, words in (
        (1.0, "s sec secs second seconds"),
        (1e-3, "ms msec millis milliseconds"),
        (1e-6, "us \N{GREEK SMALL LETTER MU}s usec micros microseconds"),
        (1e-9, "ns nsec nanos nanoseconds"),
        (60.0, "min minutes"),
        (3600.0, "h hr hours"),
        (86400.0, "d day days"),
    )
    for word in words.split()
}
_TIME = re.compile(
    r"(?:t|(?:sim|elapsed|mission|flight|date)?_?time_?(?:stamp)?|stamp|elapsed|seconds)"
    rf"(?:_?(?:in_)?({'|'.join(_UNITS)}))?"
)
_COUNTERS = ("step", "k", "tick", "sample")
_TIME_OF_DAY = re.compile(r"(?:(\d+):)?(\d\d?):(\d\d(?:[.,]\d+)?)")


def find_breaks(
    sheet: Sheet, others: list[int], rows: list[int], step: float
) -> NDArray[np.bool_] | None:
    """For each row but the last, whether a gap follows it; None if no column is a clock."""
    if len(rows) < 2:
        return None
    gaps = {i: _gaps([sheet.rows[k][i] for k in rows]) for i in others}
    times = [i for i in others if _TIME.fullmatch(sheet.header[i].name)]
    for i in sorted(times, key=lambda i: sheet.header[i].name != "time"):
        found = gaps[i]
        if sheet.header[i].name == "t" and not _runs_one_way(found):
            continue  # a temperature, say
        if np.isfinite(found).any():
            return _by_time(sheet, sheet.header[i], found, step)
        if cell := next((c for k in rows if not is_unknown(c := sheet.rows[k][i])), None):
            raise ScenarioError(
                f"{sheet.name} has {shown(cell)} under {shown(sheet.header[i].written)}; give "
                "each row's time in seconds, or as hours:minutes:seconds"
            )
    for i in others:
        if sheet.header[i].name in _COUNTERS and (gaps[i] == 1).mean() > 0.5:
            return np.asarray(gaps[i] != 1)
    return _by_any_column(sheet, gaps, step)


def _gaps(cells: list[str]) -> Array:
    with np.errstate(invalid="ignore"):
        return np.diff([_seconds(cell) for cell in cells])


def _seconds(cell: str) -> float:
    """A date is passed over, so midnight counts as a gap."""
    if ":" in cell and (found := _TIME_OF_DAY.search(cell)):
        return 3600 * int(found[1] or 0) + 60 * int(found[2]) + float(found[3].replace(",", "."))
    with suppress(ValueError):
        return float(cell)
    with suppress(ValueError):
        return number(cell.removesuffix("s"), ",")
    return math.nan


def _runs_one_way(gaps: Array) -> bool:
    return bool(max((gaps > 0).mean(), (gaps < 0).mean()) > 0.75)


def _off_step(gaps: Array, step: float) -> NDArray[np.bool_]:
    return np.asarray(~(np.abs(gaps / step - 1) <= _JITTER))


def _by_time(sheet: Sheet, heading: Heading, gaps: Array, step: float) -> NDArray[np.bool_]:
    named = _TIME.fullmatch(heading.name)
    unit = _UNITS.get(heading.unit or (named and named[1]) or "")
    # A stamp is in any of the usual units. Plain time is in seconds.
    units = [unit] if unit else [1.0, 1e-3, 1e-6, 1e-9] if "stamp" in heading.name else [1.0]
    known = np.isfinite(gaps)
    for seconds in units:
        if (broken := _off_step(gaps * seconds, step))[known].mean() <= 0.5:
            return broken
    usual = np.median(gaps[known]) * units[0]
    fix = (
        "sort them with the earliest first"
        if usual < 0
        else "give one row a step, and head the column with its unit, as in 'time (ms)', or with "
        "'step' if it counts steps"
    )
    raise ScenarioError(
        f"by {shown(heading.written)}, the rows of {sheet.name} are {usual:g} s apart, but the "
        f"model's step is {step:g} s; {fix}"
    )


def _by_any_column(sheet: Sheet, gaps: dict[int, Array], step: float) -> NDArray[np.bool_] | None:
    """One with any name will do if it goes up by a step a row, and otherwise only by more."""
    for i, found in gaps.items():
        for size in (step, 1e3 * step, 1e6 * step, 1e9 * step):
            if (found >= (1 - _JITTER) * size).all() and abs(np.median(found) / size - 1) < 0.01:
                if (broken := _off_step(found, size)).any():
                    warnings.warn(
                        f"{sheet.name}: {shown(sheet.header[i].written)} is taken for the time, "
                        f"which skips {broken.sum():,} gaps; head it 'time', or else remove it",
                        stacklevel=2,
                    )
                return broken if broken.any() or size != 1 else None  # or it only numbers the rows
    return None
