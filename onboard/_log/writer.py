"""Appending to a flight log from a thread of its own, so that no tick waits for the disk."""

import collections
import contextlib
import fcntl
import os
import threading
import time
from collections.abc import Callable

from onboard._log import codec
from onboard._log.errors import LogError
from onboard._log.frames import HEADER, Frame
from onboard._log.reader import read_ending
from onboard._log.records import Record, TickRecord

_SYNC_EVERY = 1.0  # s, for ticks; also how often a failed write is tried again


class LogWriter:
    """`ending` is what was in force where the log left off, or None for a new log.

    Records are numbered from 1 as they are appended. Those up to `durable` are on the disk, and
    those up to `failed` were waiting when a write failed. `wake` is called when either moves past
    a command or a bank.
    """

    def __init__(self, path: str, wake: Callable[[], None], note: Callable[[str], None]) -> None:
        self.path, self._wake, self._note = path, wake, note
        self._file = _open_locked(path)
        try:
            self.ending, self._back = read_ending(path)
        except LogError:
            os.close(self._file)
            raise
        size = os.fstat(self._file).st_size
        self._unwritten, self._end = memoryview(HEADER[size:]), max(size, len(HEADER))
        self._queue: collections.deque[Record] = collections.deque()
        self.appended = self.durable = self.failed = self._framed = self._awaited = 0
        self.error: str | None = None  # why the last write failed
        self._work, self._closing = threading.Event(), False
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    @property
    def backlog(self) -> int:
        return len(self._queue)

    def append(self, record: Record) -> int:
        """Queue a record, and return its number."""
        self.appended += 1
        if not isinstance(record, TickRecord):
            self._awaited = self.appended
        self._queue.append(record)
        if self.error is None or self._awaited == self.appended:
            self._work.set()
        return self.appended

    def close(self) -> None:
        """Write what is left, if the disk takes it."""
        self._closing = True
        self._work.set()
        self._thread.join()
        os.close(self._file)

    def _run(self) -> None:
        synced, last = time.monotonic(), False
        while not last:
            self._work.wait(_SYNC_EVERY)
            self._work.clear()
            last, before = self._closing, self.durable
            waiting = self._framed + len(self._queue)
            try:
                self._write(waiting)
                due = last or self._awaited > before or time.monotonic() > synced + _SYNC_EVERY
                if waiting > before and (due or self.error):
                    os.fsync(self._file)
                    self.durable, synced = waiting, time.monotonic()
                self._report(None)
            except OSError as error:
                self._report(error.strerror or str(error))
                self.failed = waiting
            if self._awaited > before:
                self._wake()

    def _write(self, count: int) -> None:
        """Write up to this record. After a failure, go on from the very byte where it stopped."""
        while self._unwritten or self._framed < count:
            if not self._unwritten:
                record = self._queue.popleft()
                frame = Frame(self._end, self._back, codec.encode(record))
                self._back = self._back if isinstance(record, TickRecord) else frame.offset
                self._unwritten, self._end = memoryview(frame.to_bytes()), frame.end
                self._framed += 1
            self._unwritten = self._unwritten[os.write(self._file, self._unwritten) :]

    def _report(self, error: str | None) -> None:
        before, self.error = self.error, error
        if error and not before:
            self._note(f"cannot write {self.path} ({error}); the control goes on; free some space")
        elif before and not error:
            self._note(f"{self.path} is being written again")


def _open_locked(path: str) -> int:
    if os.path.exists(path) and not os.path.isfile(path):
        raise LogError(f"{path} is not a regular file; name a file for the log")
    try:
        file = os.open(path, os.O_WRONLY | os.O_APPEND | os.O_CREAT, 0o666)
    except OSError as error:
        raise LogError(f"cannot write {path} ({error.strerror}); choose another place") from None
    try:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        os.close(file)
        raise LogError(f"another loop is writing {path}; stop it, or name another log") from None
    except OSError:  # some network file systems have no locks
        pass
    with contextlib.suppress(OSError):  # a new file's name must outlast a power cut too
        folder = os.open(os.path.dirname(os.path.realpath(path)), os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)
    return file
