"""Compiling on every core. The work is done in child processes, which take their memory with them.

A worker is a fresh interpreter, so a user's script needs no `__main__` guard. It answers each unit
on its input with the unit's key and code, and ends when its input does, if not before.
"""

import collections
import contextlib
import gc
import os
import pickle
import queue
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator, Sequence

from onboard._kernels.support.units import Unit

_UNITS_A_WORKER = 12  # fewer would not pay for its start
_START = (
    "import pickle, sys; sys.path[:] = pickle.load(sys.stdin.buffer); "
    f"from {__name__} import serve; serve()"
)
Answer = tuple[str, bytes]


def compile_all(units: Sequence[Unit]) -> Iterator[Answer]:
    """Keys and code, as they are made. What a worker fails to make is left out."""
    cores = len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1
    count = min(cores, -(-len(units) // _UNITS_A_WORKER)) * (not getattr(sys, "frozen", False))
    waiting = collections.deque(sorted(units, key=lambda unit: unit.name))
    answers: queue.SimpleQueue[Answer | None] = queue.SimpleQueue()
    for k in range(count):  # from both ends, since neighbours share inlined pieces
        take = waiting.pop if k % 2 else waiting.popleft
        threading.Thread(target=_employ, args=(take, answers.put), daemon=True).start()
    try:
        for _ in range(count):
            yield from iter(answers.get, None)
    finally:
        waiting.clear()


def _employ(take: Callable[[], Unit], give: Callable[[Answer | None], None]) -> None:
    pipe, settings = subprocess.PIPE, os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    try:
        with (
            contextlib.suppress(IndexError, OSError, EOFError, pickle.PickleError),
            subprocess.Popen(
                [sys.executable, "-P", "-c", _START],
                stdin=pipe,
                stdout=pipe,
                stderr=subprocess.DEVNULL,
                env=settings,
            ) as worker,
            contextlib.ExitStack() as ending,
        ):
            ending.callback(worker.kill)  # a forked child would keep its input open
            assert worker.stdin and worker.stdout
            pickle.dump(sys.path, worker.stdin)
            while True:
                pickle.dump(take(), worker.stdin)
                worker.stdin.flush()
                give(pickle.load(worker.stdout))
    finally:
        give(None)


def serve() -> None:
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # Numba's debugging switches print
    gc.set_threshold(200_000)  # collecting would take a tenth of the time
    from onboard._kernels.support.jit.code import compile_unit, key

    with contextlib.suppress(EOFError):
        while True:
            unit = pickle.load(sys.stdin.buffer)
            pickle.dump((key(unit), compile_unit(unit)), answers)
            answers.flush()
    os._exit(0)  # tidying up would take a second
