"""Writing a file so that a crash never leaves half of one."""

import contextlib
import os
import secrets
import sys
from pathlib import Path


def flush_to_disk(descriptor: int) -> None:
    """Return once a power cut cannot lose what was written.

    On macOS fsync leaves the data in the drive's own cache. Some file systems there can do no more.
    """
    if sys.platform == "darwin":
        import fcntl

        with contextlib.suppress(OSError):
            fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)
            return
    os.fsync(descriptor)


def flush_folder(path: str | os.PathLike[str]) -> None:
    """Make this file's name last too. Windows and some file systems cannot flush a folder."""
    with contextlib.suppress(OSError):
        descriptor = os.open(Path(path).parent, os.O_RDONLY)
        try:
            flush_to_disk(descriptor)
        finally:
            os.close(descriptor)


def write_atomically(path: str | os.PathLike[str], data: bytes) -> None:
    """Write beside the target, flush to disk, then rename over it."""
    target = Path(os.path.realpath(path))
    if target.exists() and not target.is_file():  # a device or a pipe must not be replaced
        target.write_bytes(data)
        return
    draft = target.with_name(f".safehop-{secrets.token_hex(6)}.part")
    try:
        with open(draft, "xb") as file:
            file.write(data)
            file.flush()
            flush_to_disk(file.fileno())
        os.replace(draft, target)
        flush_folder(target)
    except OSError as error:
        raise OSError(error.errno, error.strerror, os.fspath(path)) from None
    finally:
        draft.unlink(missing_ok=True)
