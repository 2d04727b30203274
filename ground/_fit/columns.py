"""Measurements and commands from a CSV file, with a row for each step."""

import re
import warnings

import numpy as np
from numpy.typing import NDArray

from ground._errors import ScenarioError
from ground._fit.cells import is_unknown, read_numbers
from ground._fit.clocks import find_breaks
from ground._fit.sheets import Sheet, heading, read_sheet
from ground._flight.spreadsheets import numbered
from ground._scenario.words import shown
from onboard._arrays import Array
from onboard._bank.tables import Model
from onboard._limits import MAX_NUMBER

MAX_CSV_BYTES = 256 * 2**20


def read_columns(text: str, name: str, model: Model, most: int) -> tuple[Array, Array, list[int]]:
    """Return the measurements, the commands, which are NaN before a gap, and each row's line."""
    nx, nu = model.B.shape
    keys = {*numbered("x", nx), *numbered("measured_x", nx), *numbered("u", nu)}
    sheet = read_sheet(text, name, keys, most) or Sheet(name, [], [], [])
    places = _places(sheet, nx, nu)
    rows = _steps(sheet, places)
    table = read_numbers(sheet, places, rows)
    if (huge := np.abs(table) > MAX_NUMBER).any():
        first = sheet.lines[rows[huge.any(axis=1).argmax()]]
        _warn(f"{name}: numbers beyond {MAX_NUMBER:g}, as in row {first}, are taken as unknown")
        table[huge] = np.nan
    if rows and (empty := np.isnan(table).all(axis=0)).any():
        written = shown(sheet.header[places[empty.argmax()]].written)
        raise ScenarioError(f"{name} has no number under {written}; fill that column in")
    ours = r"(measured_x|x|u|y|goal_y|acting_u)\d+"
    others = [i for i, h in enumerate(sheet.header) if not re.fullmatch(ours, h.name)]
    breaks = find_breaks(sheet, others, rows, model.step)
    table[:-1][_after_blanks(sheet, rows) if breaks is None else breaks, nx:] = np.nan
    return table[:, :nx], table[:, nx:], [sheet.lines[k] for k in rows]


def _warn(message: str) -> None:
    warnings.warn(message, stacklevel=3)


def _places(sheet: Sheet, nx: int, nu: int) -> list[int]:
    """Measurements are under measured_x1..., or else x1..., and commands under u1..."""
    names = [h.name for h in sheet.header]
    states = "measured_x" if "measured_x1" in names else "x"
    wanted = numbered(states, nx) + numbered("u", nu)
    for h in sheet.header:
        if re.fullmatch(rf"({states}|u)\d+", h.name) and h.name not in wanted:
            fix = "count from 1" if re.search(r"\D0$", h.name) else "give this vehicle's bank"
            raise ScenarioError(
                f"{sheet.name} has a column {shown(h.written)}, but the model has {nx} states and "
                f"{nu} inputs; {fix}, or rename the column"
            )
    for key in wanted:
        if key not in names:
            raise ScenarioError(
                f"{sheet.name} has no column {key}; a row must name {states}1 to {states}{nx} (the "
                f"measured states) and u1 to u{nu} (the commands), with a row below for each step"
            )
        twins = [i for i, own in enumerate(names) if own == key]
        if twins[1:] and any(row and len({row[i] for i in twins}) > 1 for row in sheet.rows):
            raise ScenarioError(f"{sheet.name} has the column {key} twice; remove one")
    return [names.index(key) for key in wanted]


def _steps(sheet: Sheet, places: list[int]) -> list[int]:
    """The rows that are neither empty, nor words above or below the numbers, such as units.

    A row of units lends them to the header.
    """
    rows = [k for k, row in enumerate(sheet.rows) if any(row)]

    def is_words(k: int) -> bool:
        cells = [sheet.rows[k][i] for i in places]
        numeric = any(re.fullmatch(r"[\W\d]*\d[\W\deE]*", cell) for cell in cells)
        return not numeric and not all(is_unknown(c) or c.lower() == "nan" for c in sheet.rows[k])

    if rows and is_words(rows[0]) and all(sheet.rows[rows[0]][i] for i in places):
        for i, cell in enumerate(sheet.rows[rows.pop(0)]):
            sheet.header[i] = sheet.header[i]._replace(
                unit=sheet.header[i].unit or heading(f"({cell.strip('()[]')})").unit
            )
    while rows and is_words(rows[-1]):
        rows.pop()
    return rows


def _after_blanks(sheet: Sheet, rows: list[int]) -> NDArray[np.bool_]:
    """With no clock, an empty row is a gap, unless the whole file is spaced out with them."""
    spacing = np.diff(rows)
    gaps = spacing > (spacing.min() if len(spacing) > 2 else 1)
    if gaps.any():
        _warn(
            f"{sheet.name}: empty rows are taken for {gaps.sum():,} gaps in the record, the first "
            f"below row {sheet.lines[rows[gaps.argmax()]]}; add a time column if they are not"
        )
    return np.asarray(gaps)
