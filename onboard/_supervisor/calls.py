"""The requests of one supervisor, each bound to its memory, and all fetched before it flies."""

import functools
from collections.abc import Callable

from onboard._kernels import entries
from onboard._kernels.memory import Memory

Calls = dict[str, Callable[..., int]]  # by their names in `control/requests.py`


def calls_of(m: Memory) -> Calls:
    entries.prepare(m, entries.ALL)
    return {name: functools.partial(entry(m), m.bytes) for name, entry in entries.REQUESTS.items()}
