"""Where machine code is kept between runs. A file that is damaged or missing is made again."""

import contextlib
import functools
import hashlib
import os
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

_KERNELS = Path(__file__).parents[1]
_CHECK = hashlib.sha256().digest_size


def cached(key: str, make: Callable[[], bytes]) -> bytes:
    """What `make` returned for this key, now or in an earlier run."""
    place = folder()
    if place is None:
        return make()
    path = place / hashlib.sha256(key.encode()).hexdigest()[:32]
    with contextlib.suppress(OSError):
        data = path.read_bytes()
        if hashlib.sha256(data[_CHECK:]).digest() == data[:_CHECK]:
            return data[_CHECK:]
    data = make()
    with contextlib.suppress(OSError), tempfile.TemporaryDirectory(dir=place) as scratch:
        draft = Path(scratch, path.name)
        draft.write_bytes(hashlib.sha256(data).digest() + data)
        draft.replace(path)
    return data


@functools.cache
def source_digest() -> str:
    """Names the kernels, and the files beside them from which they may take constants."""
    sources = [
        *_KERNELS.rglob("*.py"),
        *(_KERNELS.parent / n for n in ("_status.py", "_limits.py")),
    ]
    return hashlib.sha256(b"".join(path.read_bytes() for path in sorted(sources))).hexdigest()


@functools.cache
def folder() -> Path | None:
    """The first folder that can be written to, or None."""
    for root in _roots():
        with contextlib.suppress(OSError):
            (root / "safehop").mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=root / "safehop").close()
            return root / "safehop"
    return None


def _roots() -> Iterator[Path]:
    if os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(os.environ["NUMBA_CACHE_DIR"])
    yield _KERNELS / "__pycache__"
    home = os.path.expanduser("~")
    if os.path.isdir(home):
        yield Path(os.environ.get("XDG_CACHE_HOME") or Path(home, ".cache"))
    # The cache holds code, so a folder in a shared place must be ours and closed to others.
    with contextlib.suppress(OSError, AttributeError):
        private = Path(tempfile.gettempdir(), f"safehop-{os.getuid()}")
        private.mkdir(mode=0o700, exist_ok=True)
        about = private.lstat()
        if about.st_uid == os.getuid() and not about.st_mode & 0o077:
            yield private
