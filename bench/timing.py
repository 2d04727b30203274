"""Timing side by side: contenders take turns, so that a noisy machine slows them all alike."""

import contextlib
import gc
import os
import time
from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import ArrayLike

from ground import fly
from onboard import Bank, Status, Supervisor
from onboard._arrays import Array

clock = time.perf_counter
Round = Callable[[], list[float]]  # does some work, and returns the seconds that each part took


@contextlib.contextmanager
def _undisturbed() -> Iterator[None]:
    """No garbage collection, and no terminal behind TinyMPC's line of output for each solve."""
    kept = os.dup(1)
    with open(os.devnull, "wb") as nowhere:
        os.dup2(nowhere.fileno(), 1)
    gc.disable()
    try:
        yield
    finally:
        gc.enable()
        os.dup2(kept, 1)
        os.close(kept)


def in_turns(contenders: dict[str, Round], turns: int) -> dict[str, Array]:
    """Each contender's times, a row a turn. An untimed round warms the caches before each."""
    times: dict[str, list[list[float]]] = {name: [] for name in contenders}
    with _undisturbed():
        for _ in range(turns):
            for name, play in contenders.items():
                play()
                times[name].append(play())
    return {name: np.array(rows) for name, rows in times.items()}


def typical(times: Array) -> float:
    """The mean over a round, in the median turn."""
    return float(np.median(times.mean(axis=1)))


def dearest(times: Array) -> float:
    """The dearest part of a round, each taken at its median over the turns to leave out stalls."""
    return float(np.median(times, axis=0).max())


def spread(times: Array) -> dict[str, float]:
    median, high, worst = 1e6 * np.percentile(times, [50, 99.9, 100])
    return {"median_us": float(median), "p999_us": float(high), "worst_us": float(worst)}


def flown_states(bank: Bank, policy: str = "greedy") -> list[Array]:
    """The states of a flight with no errors, up to its arrival."""
    flight = fly(bank, policy, errors="none")
    return list(flight.states[: flight.summary.steps + 1].copy())


def flight_round(bank: Bank, policy: str = "greedy", each: bool = False) -> Round:
    """Time `step(x, out)` over a flight: each call, clock included, or their mean."""
    supervisor, states = Supervisor(bank, policy), flown_states(bank, policy)
    out = np.empty(len(bank.cost.R))

    def whole() -> list[float]:
        supervisor.reset()
        began = clock()
        for x in states:
            supervisor.step(x, out)
        return [(clock() - began) / len(states)]

    def calls() -> list[float]:
        supervisor.reset()
        times = []
        for x in states:
            began = clock()
            supervisor.step(x, out)
            times.append(clock() - began)
        return times

    return calls if each else whole


def closed_loop(
    supervisor: Supervisor, start: ArrayLike, goal: ArrayLike | None = None
) -> list[float]:
    """Time each step of a flight from rest, which must arrive."""
    model = supervisor.bank.model
    x, out, times = model.C.T @ start, np.empty(model.B.shape[1]), []
    supervisor.reset()
    if goal is not None:
        supervisor.set_goal(goal)
    while not times or supervisor.status != Status.ARRIVED:
        began = clock()
        supervisor.step(x, out)
        times.append(clock() - began)
        x = model.A @ x + model.B @ out
        assert supervisor.status != Status.UNSAFE and len(times) < 30_000
    return times


def mpc_round(bank: Bank, mpc: Callable[[Array], Array]) -> Round:
    """Time each step of an MPC's own flight, which must arrive."""

    def calls() -> list[float]:
        x, times = bank.mission.start, []
        for _ in range(70):
            began = clock()
            u = mpc(x)
            times.append(clock() - began)
            x = bank.model.A @ x + bank.model.B @ u
        assert np.linalg.norm(bank.model.C @ x) < 2 * bank.mission.tolerance
        return times

    return calls
