"""A flight log's file, held by one writer, who must know if it is taken away."""

import os

from onboard._files import flush_folder, flush_to_disk
from onboard._log import codec
from onboard._log.errors import LogError
from onboard._log.frames import HEADER, MAGIC, Frame
from onboard._log.records import Record, TickRecord


class LogFile:
    """Opens or makes the file, and locks it. Set `back` before adding to one that has records."""

    def __init__(self, path: str) -> None:
        self._path, self._file = path, _open_locked(path)
        self.size, self.back = os.lseek(self._file, 0, os.SEEK_END), 0
        self._unwritten = memoryview(HEADER[self.size :])
        version = os.pread(self._file, 2, len(MAGIC))
        self._format = self._needed = max(int.from_bytes(version, "big"), 1)

    def add(self, record: Record) -> None:
        """Take a record for `write`, which must have finished with the last."""
        frame = Frame(self.size, self.back, codec.encode(record))
        self.back = self.back if isinstance(record, TickRecord) else frame.offset
        self._unwritten = memoryview(frame.to_bytes())
        self._needed = max(self._needed, codec.format_of(record))

    def write(self) -> None:
        """After an OSError, the next call goes on from the very byte where this one stopped."""
        if self._needed > self._format:
            os.pwrite(self._file, self._needed.to_bytes(2, "big"), len(MAGIC))
            self._format = self._needed
        while self._unwritten:
            written = os.write(self._file, self._unwritten)
            self._unwritten, self.size = self._unwritten[written:], self.size + written

    def sync(self) -> None:
        flush_to_disk(self._file)

    def is_in_place(self) -> bool:
        """Whether a restart would find this file, as it was written, under its name."""
        try:
            named = os.stat(self._path)
        except (FileNotFoundError, NotADirectoryError):
            return False
        ours = os.fstat(self._file)
        return os.path.samestat(named, ours) and ours.st_size == self.size

    def close(self) -> None:
        os.close(self._file)


def _open_locked(path: str) -> int:
    try:
        import fcntl
    except ImportError:
        raise LogError("a flight log needs a POSIX system; leave out --log, or use WSL") from None
    if os.path.exists(path) and not os.path.isfile(path):
        raise LogError(f"{path} is not a regular file; name a file for the log")
    try:
        file = os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
    except OSError as error:
        raise LogError(f"cannot write {path} ({error.strerror}); choose another place") from None
    try:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        os.close(file)
        raise LogError(f"another loop is writing {path}; stop it, or name another log") from None
    except OSError:  # some network file systems have no locks
        pass
    flush_folder(os.path.realpath(path))
    return file
