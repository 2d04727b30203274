"""What a verification returns, and the one way that margins become a verdict."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from onboard._arrays import Array

_NAMED = 3  # failures spelt out for each check


@dataclass(frozen=True)
class Check:
    """One kind of claim, at the place where it has the least room."""

    name: str
    margin: float  # the room that is proved; negative beyond round-off where the claim fails
    unit: str  # "relative", or the units of the "input", "state" or "output"
    where: str  # such as "controller 17"
    failures: tuple[str, ...]

    @property
    def passed(self) -> bool:
        return not self.failures


@dataclass(frozen=True)
class Verification:
    """The checks, and what follows from them. If one fails, nothing follows."""

    checks: tuple[Check, ...]
    accuracy: float  # the distance from the goal that errors never exceed in the end, or infinity
    steps: int | None  # the most steps from the start to ARRIVED; None if there is no bound
    between_samples: bool  # False for a discrete model
    unbounded: str = "No set is sure to hold the start"  # why `steps` is None
    notes: tuple[str, ...] = ()  # what only a flight can show
    aim: str = "the goal"  # what `accuracy` is measured from

    @property
    def ok(self) -> bool:
        return all(check.passed for check in self.checks)

    @property
    def failures(self) -> list[str]:
        return [sentence for check in self.checks for sentence in check.failures]

    def guarantees(self, step: float) -> str:
        """What a bank that passes promises, a sentence a line. `step` is in seconds."""
        space = "The body stays in free space at samples and between them."
        if not self.between_samples:
            space = "The model is discrete, so the guarantee holds at samples only."
        time = f"{self.unbounded}, so there is no bound on the time to arrive."
        if self.steps is not None:
            time = f"It arrives from the start within {self.steps} steps ({self.steps * step:g} s)."
        accuracy = f"In the end the output stays within {self.accuracy:.3g} of {self.aim}."
        if self.accuracy == 0:
            accuracy = f"No errors are stated, so the output tends to {self.aim} itself."
        return "\n".join((space, accuracy, time, *self.notes))


def judge(
    name: str,
    unit: str,
    margins: ArrayLike,
    where: Callable[[int], str],
    fault: str | Callable[[int], str],
    round_off: Array | float = 0.0,
) -> Check:
    """Item i passes if margins[i] > -round_off. Otherwise `where(i)` has the `fault`."""
    room = np.atleast_1d(np.asarray(margins, dtype=float))
    room = np.where(np.isnan(room), -np.inf, room)
    failed = np.flatnonzero(~(room + round_off > 0))
    failed = failed[np.argsort(room[failed], kind="stable")]
    sentences = []
    for i in failed[:_NAMED].tolist():
        amount = f" (margin {room[i]:.3g})" if np.isfinite(room[i]) else ""
        sentences.append(f"{where(i)} {fault if isinstance(fault, str) else fault(i)}{amount}")
    if len(failed) > _NAMED:
        sentences.append(f"the {name} check fails in {len(failed) - _NAMED} more places")
    worst = int(failed[0] if len(failed) else room.argmin())
    return Check(name, float(room[worst]), unit, where(worst), tuple(sentences))


def controller(i: int) -> str:
    return f"controller {i}"


def judge_bound(name: str, claimed: Array, needed: Array, meaning: str) -> Check:
    """Each shape's `claimed` upper bound, or row of them, must cover what is `needed`."""
    spare = np.where(claimed == needed, 0.0, (claimed - needed) / np.maximum(claimed, needed))
    margins = spare.reshape(len(spare), -1).min(axis=1)
    return judge(name, "relative", margins, "shape {}".format, f"understates {meaning}", 1e-12)
