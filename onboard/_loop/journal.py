"""The flight as it stands, and the record of it: every change passes through here to the log."""

import dataclasses

from onboard._log.pilot import Pilot
from onboard._log.records import BankRecord, CommandRecord, Record, TickRecord
from onboard._log.writer import LogWriter
from onboard._loop.schedule import Schedule
from onboard._status import Status

BACKLOG = 50_000  # records kept in memory while the disk takes none


class Journal:
    """Where records are lost, to a full backlog or with the file, a "gap" record catches up."""

    def __init__(self, pilot: Pilot, log: LogWriter | None, schedule: Schedule) -> None:
        self.pilot, self.schedule, self._log = pilot, schedule, log
        self.last_tick: TickRecord | None = None
        self._lost, self._overflowed = 0, False

    def write_tick(self, record: TickRecord) -> None:
        """Contact gets a record of its own, since a restart reads no ticks."""
        self.last_tick, orders = record, self.pilot.orders
        self.write(record)
        if record.status is Status.CONTACT and orders.contact is None:
            orders.apply(
                made := CommandRecord(record.tick + 1, record.time, "contact", contact=record.u)
            )
            self.write(made)

    def write(self, record: Record) -> int | None:
        """Log something that has happened. Return its number, or None if it is lost."""
        if self._log is None:
            return 0
        if self._overflowed or self._log.backlog >= BACKLOG:
            self._lost, self._overflowed = self._lost + 1, True
            return None
        return self._log.append(self._timed(record))

    def flush(self) -> None:
        if self._log is not None:
            self._log.flush()

    def _timed(self, record: Record) -> Record:
        """Add what tells a restart how many ticks it has missed."""
        if isinstance(record, BankRecord):
            return dataclasses.replace(record, period=self.schedule.period, due=self.schedule.due)
        if isinstance(record, TickRecord):
            return record
        return dataclasses.replace(record, due=self.schedule.due)

    def catch_up(self, closing: bool = False) -> None:
        """Between ticks: restate all that is in force, if the log lacks it and can now take it."""
        log = self._log
        if log and (log.needs_bank or (self._overflowed and (closing or not log.backlog))):
            log.needs_bank = self._overflowed = False
            log.append(self._timed(self.pilot.to_record(self.schedule.tick, "gap")))

    def is_durable(self, number: int | None) -> bool | None:
        """Whether a record is on the disk; None until the disk has been tried."""
        if number is None:
            return False
        if self._log is None or number <= self._log.durable:
            return True
        return False if number <= self._log.failed else None

    def close(self) -> None:
        if self._log is not None:
            self.catch_up(closing=True)
            self._log.close()

    @property
    def unlogged(self) -> int:
        """The records that are lost, and those that are waiting behind a failed write."""
        if (log := self._log) is None:
            return 0
        held_up = log.appended - max(log.durable, log.lost) if log.error else 0
        return self._lost + log.lost + held_up

    @property
    def error(self) -> str | None:
        return self._log.error if self._log else None

    @property
    def remedy(self) -> str:
        return self._log.remedy if self._log else ""
