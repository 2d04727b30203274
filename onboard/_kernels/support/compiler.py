"""How entry points are compiled, and where the machine code is kept between runs."""

import contextlib
import functools
import hashlib
import os
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeVar

import numba

_F = TypeVar("_F", bound=Callable[..., Any])
_OPTIONS = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
_KERNELS = Path(__file__).parents[1]


def compile_now(function: _F, signature: Any, variant: str = "", nogil: bool = False) -> _F:
    """Compile an entry point for one signature, or load it from the cache.

    A call with other types raises TypeError; it never compiles in flight.
    """
    function.__qualname__ = function.__name__ + variant  # a cache file of its own
    folder, options = _cache_folder(), {**_OPTIONS, "nogil": nogil}
    before, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder or "")
    try:
        return numba.njit(signature, cache=folder is not None, **options)(function)
    except Exception:  # a damaged cache file or a full disk; a real fault comes again below
        return numba.njit(signature, **options)(function)
    finally:
        numba.config.CACHE_DIR = before


@functools.cache
def _cache_folder() -> Path | None:
    """Return a writable folder named after the kernels' source, or None if there is none.

    Numba's own cache misses an edit to a callee in another file, so the name covers them all.
    """
    sources = [*sorted(_KERNELS.rglob("*.py")), _KERNELS.parent / "_status.py"]
    digest = hashlib.sha256(b"".join(path.read_bytes() for path in sources) + _version())
    for root in _cache_roots():
        folder = root / f"safehop-{digest.hexdigest()[:16]}"
        with contextlib.suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            return folder
    return None


def _version() -> bytes:
    return f"{numba.__version__} {numba.config.BOUNDSCHECK}".encode()


def _cache_roots() -> Iterator[Path]:
    if numba.config.CACHE_DIR:
        yield Path(numba.config.CACHE_DIR)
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
