"""Measurements and commands, from a Flight, a flight log or a CSV file."""

import csv
import io
import os
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ground._errors import ScenarioError
from ground._flight.events import input_boxes
from ground._flight.flight import Flight
from ground._flight.motion import flow
from ground._flight.spreadsheets import numbered
from ground._scenario import read_text
from ground._scenario.words import shown
from onboard import Bank, Status
from onboard._arrays import Array
from onboard._limits import MAX_NUMBER
from onboard._log import is_log

_JITTER = 0.25  # of a step


class Recording(NamedTuple):
    bank: Bank
    measurements: Array  # N x nx; NaN where there is none
    inputs: Array  # N x nu, as commanded; NaN where the next row is not one step of free flight on
    low: Array | float = -np.inf  # N x nu: what failed actuators could give
    high: Array | float = np.inf

    def residuals(self, delay: int) -> tuple[Array, NDArray[np.bool_]]:
        """What the model leaves unexplained of each step, and which samples were measured.

        A prediction stands in for a missing measurement. A step whose input is unknown is NaN.
        """
        x, unknown = self.measurements.copy(), np.full((delay, self.inputs.shape[1]), np.nan)
        late = np.vstack([unknown, self.inputs])[: len(x)] + 0.0 * self.inputs
        driven = np.c_[np.clip(late, self.low, self.high), np.ones(len(x))]
        model, measured = self.bank.model, (np.abs(x) <= MAX_NUMBER).all(axis=1)
        whole = flow(model, model.step)
        with np.errstate(all="ignore"):
            for k in np.flatnonzero(~measured):
                x[k] = whole @ np.r_[x[k - 1], driven[k - 1]] if k else np.nan
            return x[1:] - np.c_[x, driven][:-1] @ whole.T, np.asarray(measured)


def read_recording(source: Flight | str | os.PathLike[str], bank: Bank | None) -> Recording:
    if not isinstance(source, Flight | str | os.PathLike):
        raise TypeError(f"the flight is {shown(source)}, but must be a Flight or a file's path")
    if not isinstance(source, Flight) and not is_log(source):
        text = read_text(source, "flight")
        if bank is None:
            raise ScenarioError(
                f"{os.fspath(source)} is no flight log, and a CSV file holds no model; "
                "give the bank too (--bank)"
            )
        return _from_csv(text, bank, os.fspath(source))
    flight = source if isinstance(source, Flight) else Flight.from_log(source)
    own = flight.bank.model
    if bank is not None and (bank.model.B.shape, bank.model.step) != (own.B.shape, own.step):
        raise ScenarioError(
            "the bank's states, inputs or step differ from the flight's; give one of this vehicle"
        )
    inputs = flight.inputs.copy()
    inputs[flight.statuses == Status.CONTACT] = np.nan
    inputs[[step - 1 for step in flight.breaks]] = np.nan
    boxes = input_boxes(flight.events, flight.bank, len(inputs))
    return Recording(bank or flight.bank, flight.measurements, inputs, *boxes)


def _from_csv(text: str, bank: Bank, name: str) -> Recording:
    """Measurements are under measured_x1..., or else x1..., and commands under u1..."""
    separator = max(",;\t", key=text.lstrip().partition("\n")[0].count)
    try:
        rows = [row for row in csv.reader(io.StringIO(text), delimiter=separator) if any(row)]
    except csv.Error as error:
        raise ScenarioError(f"{name} is not CSV ({error}); give a CSV file or a log") from None
    header, (nx, nu) = [cell.strip().lower() for cell in (rows or [[]])[0]], bank.model.B.shape

    def columns(names: list[str]) -> Array:
        if missing := [key for key in names if key not in header]:
            raise ScenarioError(
                f"{name} has no column {missing[0]}; its first row must name x1 to x{nx} (the "
                f"measured states) and u1 to u{nu} (the commands), with a row for each step"
            )
        places = [header.index(key) for key in names]
        cells = [[row[i].strip() if i < len(row) else "" for i in places] for row in rows[1:]]
        found = [[_number(cell, name, k) for cell in row] for k, row in enumerate(cells, start=2)]
        return np.reshape(found, (-1, len(names)))

    states = "measured_x" if "measured_x1" in header else "x"
    measurements, inputs = columns(numbered(states, nx)), columns(numbered("u", nu))
    if "time" in header and len(inputs) > 1:
        gaps = np.diff(columns(["time"])[:, 0])
        broken = ~(np.abs(gaps / bank.model.step - 1) <= _JITTER)
        if broken.mean() > 0.5:
            raise ScenarioError(
                f"the rows of {name} are {np.median(gaps):g} s apart, but the model's step is "
                f"{bank.model.step:g} s; give one row a step, with time in seconds"
            )
        inputs[:-1][broken] = np.nan
    return Recording(bank, measurements, inputs)


def _number(cell: str, name: str, row: int) -> float:
    try:
        return float(cell.replace(",", ".").replace("\N{MINUS SIGN}", "-") or "nan")
    except ValueError:
        raise ScenarioError(
            f"{name}: row {row} has {shown(cell)} where a number belongs; leave it empty if unknown"
        ) from None
