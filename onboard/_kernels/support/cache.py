"""Where machine code is kept between runs. A file that is damaged or missing is made again."""

import contextlib
import functools
import hashlib
import os
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

_CHECK = hashlib.sha256().digest_size


def read(key: str) -> bytes | None:
    """What was written for this key, from any of the folders, even one that is read-only."""
    return next((data for _, data in _copies(key)), None)


def place_of(key: str) -> Path | None:
    return next((place for place, _ in _copies(key)), None)


def _copies(key: str) -> Iterator[tuple[Path, bytes]]:
    for place in _folders():
        try:
            data = (place / _name(key)).read_bytes()
        except OSError:
            continue
        if _checksum(key, data[_CHECK:]) == data[:_CHECK]:
            yield place, data[_CHECK:]


def write(key: str, data: bytes) -> None:
    """Whole or not at all. A full disk only means that the next run compiles again."""
    if place := folder():
        with contextlib.suppress(OSError), tempfile.TemporaryDirectory(dir=place) as scratch:
            draft = Path(scratch, _name(key))
            draft.write_bytes(_checksum(key, data) + data)
            draft.replace(place / draft.name)


def _name(key: str) -> str:
    return hashlib.sha256(key.encode()).hexdigest()[:32]


def _checksum(key: str, data: bytes) -> bytes:
    return hashlib.sha256(key.encode() + data).digest()


@contextlib.contextmanager
def turn() -> Iterator[None]:
    """Wait for any other process that is filling the cache. The lock ends with its holder."""
    with contextlib.ExitStack() as stack:
        if sys.platform != "win32" and (place := folder()):
            import fcntl

            with contextlib.suppress(OSError):
                lock = stack.enter_context(open(place / "lock", "ab"))
                fcntl.flock(lock, fcntl.LOCK_EX)
                stack.callback(fcntl.flock, lock, fcntl.LOCK_UN)  # a forked child keeps it open
        yield


@functools.cache
def folder() -> Path | None:
    """The first folder that can be written to, or None."""
    for place in _folders():
        with contextlib.suppress(OSError):
            place.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=place).close()
            return place
    return None


def _folders() -> Iterator[Path]:
    if os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(os.environ["NUMBA_CACHE_DIR"], "safehop")
        if os.access(os.environ["NUMBA_CACHE_DIR"], os.W_OK):
            return
    yield Path(__file__).parents[1] / "__pycache__" / "safehop"
    home = os.path.expanduser("~")
    if os.path.isdir(home):
        yield Path(os.environ.get("XDG_CACHE_HOME") or Path(home, ".cache"), "safehop")
    # The cache holds code, so a folder in a shared place must be ours and closed to others.
    with contextlib.suppress(OSError, AttributeError):
        private = Path(tempfile.gettempdir(), f"safehop-{os.getuid()}")
        private.mkdir(mode=0o700, exist_ok=True)
        about = private.lstat()
        if about.st_uid == os.getuid() and not about.st_mode & 0o077:
            yield private / "safehop"
