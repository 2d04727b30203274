"""Measurements and commands, from a Flight, a flight log or a CSV file."""

import os
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ground._errors import ScenarioError
from ground._fit.columns import MAX_CSV_BYTES, read_columns
from ground._flight.events import input_boxes
from ground._flight.flight import Flight
from ground._flight.motion import flow
from ground._scenario import read_text
from ground._scenario.words import shown
from onboard import Bank, Status
from onboard._arrays import Array
from onboard._limits import MAX_NUMBER
from onboard._log import is_log

_MOST_ERRORS = 1_000_000  # steps times (states and inputs)


class Recording(NamedTuple):
    bank: Bank
    measurements: Array  # N x nx; NaN where there is none
    inputs: Array  # N x nu, as commanded; NaN where the next row is not one step of free flight on
    low: Array | float = -np.inf  # N x nu: what failed actuators could give
    high: Array | float = np.inf
    lines: Sequence[int] = ()  # of each row, in a CSV file

    def residuals(self, delay: int) -> tuple[Array, NDArray[np.bool_]]:
        """What the model leaves unexplained of each step, and which samples were measured.

        A prediction stands in for a missing measurement. A step whose input is unknown is NaN, and
        so is one whose input was commanded before a gap.
        """
        x, unknown = self.measurements.copy(), np.full((delay, self.inputs.shape[1]), np.nan)
        late = np.vstack([unknown, self.inputs])[: len(x)]
        gaps = np.cumsum(~np.isfinite(self.inputs).all(axis=1))
        late[gaps > np.r_[np.zeros(delay + 1), gaps][: len(x)]] = np.nan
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
        text = read_text(source, "flight", MAX_CSV_BYTES)
        if bank is None:
            raise ScenarioError(
                f"{os.fspath(source)} is no flight log, and a CSV file holds no model; "
                "give the bank too (--bank)"
            )
        x, u, lines = read_columns(text, os.fspath(source), bank.model, most_steps(bank))
        return Recording(bank, x, u, lines=lines)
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


def most_steps(bank: Bank) -> int:
    return _MOST_ERRORS // sum(bank.model.B.shape)
