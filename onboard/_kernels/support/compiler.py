"""Units as machine code: from the cache, or else compiled by Numba, and then loaded for good."""

import os
import threading
from collections.abc import Callable, Iterable
from typing import Any

from onboard._kernels.support import cache, progress, workers
from onboard._kernels.support.units import Unit

LOADED: dict[Unit, Callable[..., Any] | None] = {}  # with its function, if it is an entry
_lock = threading.Lock()


def load(units: Iterable[Unit]) -> None:
    """One thread at a time, which is also the only one that runs through `units`."""
    from onboard._kernels.support.jit.code import load_unit

    with _lock:
        for unit, code in machine_code([each for each in units if each not in LOADED]).items():
            LOADED[unit] = load_unit(unit, code)


def machine_code(units: list[Unit]) -> dict[Unit, bytes]:
    """What no worker could make is compiled here, where a fault in a kernel can be seen."""
    from onboard._kernels.support.jit.code import compile_unit, key

    keys = {key(unit): unit for unit in units}
    found = {each: code for each in keys if (code := cache.read(each))}
    if len(found) < len(keys):
        with cache.turn():
            found |= {each: code for each in keys.keys() - found if (code := cache.read(each))}
            if missing := [unit for each, unit in keys.items() if each not in found]:
                made = workers.compile_all(missing)
                for each, code in progress.shown(made, len(missing), bool(cache.folder())):
                    cache.write(each, found.setdefault(each, code))
            for each in keys.keys() - found:
                cache.write(each, found.setdefault(each, compile_unit(keys[each])))
    return {unit: found[each] for each, unit in keys.items()}


def _unlock() -> None:
    global _lock
    _lock = threading.Lock()


if hasattr(os, "register_at_fork"):  # a thread that held the lock does not live in the child
    os.register_at_fork(after_in_child=_unlock)
