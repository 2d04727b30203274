"""The plants that a controller can fly, and the errors that come between them."""

import functools
from collections.abc import Callable, Iterator
from typing import Protocol

import numpy as np

from ground._flight.motion import SUBSTEPS, held_motion
from ground._flight.orbit import Orbit
from ground._scenario.words import choice
from onboard import Bank
from onboard._arrays import Array
from onboard._bank.tables import Limits

ERRORS = ("none", "random", "worst")
_BLOCK = 120  # steps of errors drawn at once; a multiple of every hold


class Plant(Protocol):
    def advance(self, u: Array) -> Array:
        """Hold u for a step. Return the state at evenly spaced times in it, its end last.

        Any delay is already in u. The model's offset is not: that is the plant's to add.
        """


Truth = Callable[[Bank, Array], Plant]  # from the bank and the state at the start


class Linear:
    """The bank's own model, exact between samples."""

    def __init__(self, bank: Bank, start: Array) -> None:
        self._held, self._nx = held_motion(bank.model), len(start)
        self._now = np.r_[start, np.zeros(bank.model.B.shape[1]), 1.0]

    def advance(self, u: Array) -> Array:
        self._now[self._nx : -1] = u
        states: Array = self._held.dot(self._now).reshape(-1, self._nx)
        self._now[: self._nx] = states[-1]
        return states


TRUTHS: dict[str, Truth] = {
    "linear": Linear,
    "nonlinear": functools.partial(Orbit, substeps=SUBSTEPS),
}


def named_truth(truth: str | Truth) -> tuple[str, Truth]:
    if callable(truth):
        return getattr(truth, "__name__", type(truth).__name__), truth
    name = truth if truth in tuple(TRUTHS) else choice(truth, tuple(TRUTHS), "truth")
    return name, TRUTHS[name]


def draw_errors(limits: Limits, kind: str, seed: int) -> Iterator[tuple[Array, Array]]:
    """Yield each step's disturbance and navigation error, for ever.

    Random errors are uniform within their bounds. The worst sit at corners of the bounds, and the
    seed decides whether each corner lasts for 1, 4 or 12 steps, or for the whole flight.
    """
    rng, nu = np.random.default_rng(seed), len(limits.disturbance)
    bounds = np.r_[limits.disturbance, limits.navigation] * (kind != "none")
    hold = (1, 4, 12, _BLOCK)[seed % 4] if kind == "worst" else 1
    while True:
        shares = rng.uniform(-1.0, 1.0, (_BLOCK // hold, len(bounds)))
        block = bounds * (np.sign(shares) if kind == "worst" else shares).repeat(hold, axis=0)
        yield from zip(block[:, :nu], block[:, nu:], strict=True)
        while hold == _BLOCK:
            yield block[0, :nu], block[0, nu:]
