"""What the user sees while the kernels compile: a bar on a terminal, and one line elsewhere."""

import contextlib
import sys
from collections.abc import Iterable, Iterator
from typing import TypeVar

_T = TypeVar("_T")
_WIDTH = 30
_FEW = 3  # units, which take too short a time to mention


def shown(items: Iterable[_T], total: int, kept: bool) -> Iterator[_T]:
    """`kept` says whether the result goes into a cache."""
    why = "once for this machine" if kept else "at every start: set NUMBA_CACHE_DIR to keep them"
    terminal = False
    with contextlib.suppress(AttributeError, OSError, ValueError):
        terminal = total > _FEW and sys.stderr.isatty()
    if total > _FEW:
        _say(f"safehop: compiling {total} kernels, {why}\n")
    try:
        for done, item in enumerate(items, start=1):
            if terminal:
                _say(f"\r[{'#' * (_WIDTH * done // total):{_WIDTH}}] {done}/{total}")
            yield item
    finally:
        if terminal:
            _say("\r" + " " * (_WIDTH + 12) + "\r")


def _say(text: str) -> None:
    with contextlib.suppress(AttributeError, OSError, ValueError):  # there may be no stream
        sys.stderr.write(text)
        sys.stderr.flush()
