"""The paper's docking example: the plain LQR, each kind of bank and policy, and moving debris."""

import time
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ground._design import build
from ground._flight import Event, Flight, fly
from ground._scenario import Scenario, example_text
from onboard import Bank, Box, Status
from onboard._arrays import Array

FLIGHTS = 7
MOVING = "moving debris"
_SURPRISE_STEP, _SURPRISE_PLACE = 8, 0.7  # when it appears, and how far along the first flight


class Row(NamedTuple):
    name: str
    flight: Flight
    build_time: float | None = None  # s
    paper_cost: float | None = None  # as Danielson and others report it


class _PlainLQR:
    """u = F x, with no regard for limits."""

    policy = "LQR"

    def __init__(self, bank: Bank) -> None:
        self._bank, self.status = bank, Status.UNSAFE

    def step(self, x: Array) -> Array:
        bank = self._bank
        near = np.linalg.norm(bank.model.C @ x) < bank.mission.tolerance / 2
        self.status = Status.ARRIVED if near else Status.UNSAFE
        return np.asarray(bank.manoeuvres.pilots[0] @ x)


def rows() -> Iterator[Row]:
    scenario = Scenario.from_toml(example_text("docking")).replace(policy=None)
    build(scenario)  # so that no build's time holds a compilation
    fixed, fixed_time = _timed(scenario.replace(method="fixed", grid=10))
    yield Row("plain LQR", fly(fixed, controller=_PlainLQR(fixed)))
    yield Row("fixed, 10 m", fly(fixed, "sequential"), fixed_time, 1.14e10)
    sdp, sdp_time = _timed(scenario.replace(method="sdp", grid=50))
    yield Row("sdp, 50 m", fly(sdp, "sequential"), sdp_time, 2.15e9)
    default, default_time = _timed(scenario)
    greedy = fly(default, "greedy")
    yield Row("default", greedy, default_time)
    yield Row("lookahead", fly(default, "lookahead"), default_time)
    spot = greedy.outputs[int(_SURPRISE_PLACE * greedy.summary.steps)]
    box = Event.set_obstacle(
        _SURPRISE_STEP * default.model.step, "surprise", Box(spot - 40, spot + 40)
    )
    yield Row("surprise box", fly(default, "greedy", events=[box]), default_time)
    debris, debris_time = _timed(Scenario.from_toml(example_text("debris")))
    yield Row(MOVING, fly(debris), debris_time)


def _timed(scenario: Scenario) -> tuple[Bank, float]:
    began = time.perf_counter()
    return build(scenario), time.perf_counter() - began
