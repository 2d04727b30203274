"""The onboard process: how soon it flies, how much memory it takes, and how true its ticks are."""

import contextlib
import json
import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

from onboard import Supervisor
from onboard._link import Link
from onboard._log import TickRecord, read_log

RATE, TICKS = 100, 2000  # Hz, and ticks in a jitter run
LOOKAHEAD = "--policy", "lookahead"


@contextlib.contextmanager
def running(*arguments, **options):
    """Yield the process and a link to it."""
    line = [sys.executable, "-m", "onboard", "--listen", "0", "--json", *map(str, arguments)]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(line, **pipes, **options) as loop:
        try:
            address = next(text.split()[-1] for text in loop.stderr if "listening on" in text)
            with Link(address, timeout=30) as link:
                yield loop, link
        finally:
            loop.kill()


@contextlib.contextmanager
def busy_core():
    with subprocess.Popen([sys.executable, "-c", "while True: pass"]) as spinner:
        try:
            yield
        finally:
            spinner.kill()


@pytest.fixture(autouse=True)
def warm(docking):
    Supervisor(docking, "lookahead")


def peak_megabytes(pid):
    lines = Path(f"/proc/{pid}/status").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith("VmHWM")) * 1024 / 1e6


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_warm_start(docking, docking_path, report, tmp_path):
    """From the launch to the first input at the client. All runs but the first resume a log."""
    seconds, megabytes = [], []
    for _ in range(5):
        began = time.perf_counter()
        with running(docking_path, *LOOKAHEAD, "--log", tmp_path / "flight.log") as (loop, link):
            link.step(docking.mission.start)
            seconds.append(time.perf_counter() - began)
            megabytes.append(peak_megabytes(loop.pid))
    report(
        "onboard process",
        first_input_s=float(np.median(seconds)),
        worst_first_input_s=max(seconds),
        peak_mb=max(megabytes),
    )
    assert np.median(seconds) < 2 and max(megabytes) < 250


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
@pytest.mark.parametrize("policy", ["greedy", "lookahead"])
def test_cold_start(docking, docking_path, report, tmp_path, policy):
    """With an empty cache, on two cores."""
    cores, began = sorted(os.sched_getaffinity(0))[:2], time.perf_counter()
    options = {"env": os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}}
    options["preexec_fn"] = lambda: os.sched_setaffinity(0, cores)
    with running(docking_path, "--policy", policy, **options) as (loop, link):
        link.step(docking.mission.start)
        seconds, megabytes = time.perf_counter() - began, peak_megabytes(loop.pid)
    report(f"onboard process, cold, {policy}", first_input_s=seconds, peak_mb=megabytes)
    assert seconds <= 60 and megabytes < 250


@pytest.mark.parametrize("load", ["idle", "other core busy"])
def test_jitter(docking, docking_path, report, tmp_path, load):
    """From each deadline until the input has been sent, with a client flying and the log on."""
    log, x = tmp_path / "flight.log", docking.mission.start
    with (
        running(docking_path, "--speed", docking.model.step * RATE, "--log", log) as (loop, link),
        contextlib.nullcontext() if load == "idle" else busy_core(),
    ):
        for _ in range(TICKS):
            x = docking.model.A @ x + docking.model.B @ link.step(x)
        loop.terminate()
        summary = json.loads(loop.communicate()[0])
    late = 1e6 * np.array([r.late for r in read_log(log) if isinstance(r, TickRecord)])
    report(
        f"tick lateness at {RATE} Hz, {load}",
        median_us=float(np.median(late)),
        p999_us=float(np.percentile(late, 99.9)),
        worst_us=float(late.max()),
        overruns=summary["overruns"],
    )
    assert len(late) >= TICKS
