"""The flight as it stands, and the record of it: every change passes through here to the log."""

from onboard._log.pilot import Pilot
from onboard._log.records import Record, TickRecord
from onboard._log.writer import LogWriter

BACKLOG = 50_000  # records kept in memory while the disk takes none


class Journal:
    """If the backlog overflows, records are lost until it clears; a "gap" record catches up."""

    def __init__(self, pilot: Pilot, log: LogWriter | None) -> None:
        self.pilot, self._log = pilot, log
        self.last_tick: TickRecord | None = None
        self._lost, self._gap_at = 0, -1

    def write(self, record: Record) -> int | None:
        """Log something that has happened. Return its number, or None if it is lost."""
        if isinstance(record, TickRecord):
            self.last_tick = record
        if self._log is None:
            return 0
        if self._log.backlog >= (BACKLOG if self._gap_at < 0 else 1):
            self._lost, self._gap_at = self._lost + 1, record.tick + isinstance(record, TickRecord)
            return None
        if self._gap_at >= 0:
            self._log.append(self.pilot.to_record(record.tick, "gap"))
            self._gap_at = -1
        return self._log.append(record)

    def is_durable(self, number: int | None) -> bool | None:
        """Whether a record is on the disk; None until the disk has been tried."""
        if number is None:
            return False
        if self._log is None or number <= self._log.durable:
            return True
        return False if number <= self._log.failed else None

    def close(self) -> None:
        if self._log is not None:
            if self._gap_at >= 0:
                self._log.append(self.pilot.to_record(self._gap_at, "gap"))
            self._log.close()

    @property
    def unlogged(self) -> int:
        """The records that are lost, and those that are waiting behind a failed write."""
        log = self._log
        return self._lost + (log.appended - log.durable if log and log.error else 0)

    @property
    def error(self) -> str | None:
        return self._log.error if self._log else None
