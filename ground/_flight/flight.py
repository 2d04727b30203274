"""A flight as users have it: the record, its verdict, and its ways to and from files."""

import os
from functools import cached_property

from ground._flight.from_log import from_log
from ground._flight.record import Record
from ground._flight.spreadsheets import write_flight
from ground._flight.summary import Summary, summarise


class Flight(Record):
    """A flight of N steps, with S points along each. Step k runs from times[k] to times[k + 1]."""

    @cached_property
    def summary(self) -> Summary:
        return summarise(self)

    def write_csv(self, path: str | os.PathLike[str]) -> None:
        """Write a row for each step, and one for the final state, under named columns."""
        write_flight(self, path)

    @staticmethod
    def from_log(path: str | os.PathLike[str]) -> "Flight":
        """Read the flight log that `safehop-onboard` wrote."""
        return Flight(**vars(from_log(path)))

    def __repr__(self) -> str:
        return f"<Flight of {self.bank.name!r}: {self.summary.verdict}>"
