"""Appending to a flight log from a thread of its own, so that no tick waits for the disk."""

import collections
import threading
import time
from collections.abc import Callable

from onboard._log.errors import LogError
from onboard._log.file import LogFile
from onboard._log.reader import read_ending
from onboard._log.records import BankRecord, Record, TickRecord

_SYNC_EVERY = 1.0  # s, for ticks; also how often a failed write is tried again
_LONGEST_FLUSH = 1.0  # s
_GONE = "it was deleted, moved or changed"


class LogWriter:
    """`ending` is where the log left off, or None for a new log.

    Records are numbered from 1 as they are appended. Those up to `durable` are on the disk, and
    those up to `failed` were waiting when a write failed. `wake` is called when either moves past
    a command or a bank.

    If the file is taken away, the records up to `lost` go with it. The writer then sets
    `needs_bank` and calls `wake`, and begins a new file with the next BankRecord.
    """

    def __init__(self, path: str, wake: Callable[[], None], note: Callable[[str], None]) -> None:
        self.path, self._wake, self._note = path, wake, note
        file = LogFile(path)
        try:
            self.ending = read_ending(path)
        except LogError:
            file.close()
            raise
        file.back = self.ending.back if self.ending else 0
        self._file: LogFile | None = file
        self._queue: collections.deque[Record] = collections.deque()
        self.appended = self.durable = self.failed = self.lost = self._taken = self._awaited = 0
        self.error: str | None = None  # why the last write failed
        self.needs_bank = False
        self._work, self._closing = threading.Event(), False
        self._progress, self._written, self._flushed = threading.Condition(), 0, 0
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    @property
    def backlog(self) -> int:
        return len(self._queue)

    @property
    def remedy(self) -> str:
        return "free some space" if self._file else "let the loop begin a new log there"

    def append(self, record: Record) -> int:
        """Queue a record, and return its number."""
        self.appended += 1
        if not isinstance(record, TickRecord):
            self._awaited = self.appended
        self._queue.append(record)
        if self.error is None or self._awaited == self.appended:
            self._work.set()
        return self.appended

    def flush(self) -> None:
        """Wait until what was appended would outlast a kill, unless the disk is full or behind."""
        if self._written < self._flushed:
            return
        self._flushed = self.appended
        with self._progress:
            self._progress.wait_for(
                lambda: self._written >= self._flushed or self.error, _LONGEST_FLUSH
            )

    def close(self) -> None:
        """Write what is left, if the disk takes it."""
        self._closing = True
        self._work.set()
        self._thread.join()
        if self._file is not None:
            self._file.close()

    def _run(self) -> None:
        synced, last = time.monotonic(), False
        while not last:
            self._work.wait(_SYNC_EVERY)
            self._work.clear()
            last, before = self._closing, self.durable
            waiting = self._taken + len(self._queue)
            due = last or self._awaited > before or time.monotonic() > synced + _SYNC_EVERY
            try:
                file = self._write(waiting)
                self._announce(waiting)
                if waiting > before and (due or self.error):
                    file.sync()
                    self._check_place(file)
                    self.durable, synced = waiting, time.monotonic()
                self._report(None)
            except OSError as error:
                self._report(error.strerror or str(error))
                self.failed = waiting
                self._announce(self._written)
            if self._awaited > before or self.needs_bank:
                self._wake()

    def _announce(self, written: int) -> None:
        with self._progress:
            self._written = written
            self._progress.notify()

    def _write(self, count: int) -> LogFile:
        """Write up to this record."""
        file = self._file or self._begin_again(count)
        self._check_place(file)
        file.write()
        while self._taken < count:
            file.add(self._take())
            file.write()
        return file

    def _take(self) -> Record:
        self._taken += 1
        return self._queue.popleft()

    def _check_place(self, file: LogFile) -> None:
        if not file.is_in_place():
            self._file, self.lost, self.needs_bank = None, self._taken, True
            file.close()
            raise OSError(_GONE)

    def _begin_again(self, count: int) -> LogFile:
        while self._taken < count and not isinstance(self._queue[0], BankRecord):
            self._take()
        self.lost = self._taken
        if self._taken == count:
            raise OSError(_GONE)
        try:
            file = LogFile(self.path)
        except LogError as error:
            raise OSError(f"{_GONE}: {str(error).partition(';')[0]}") from None
        if file.size:
            file.close()
            raise OSError(f"{_GONE}, and what has its name now must be moved away")
        self._file = file
        return file

    def _report(self, error: str | None) -> None:
        before, self.error = self.error, error
        if error and error != before:
            self._note(f"cannot write {self.path} ({error}); the control goes on; {self.remedy}")
        elif before and not error:
            self._note(f"{self.path} is being written again")
