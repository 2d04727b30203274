"""When a simulated flight is over."""

import numpy as np

from ground._flight.mission import Mission
from onboard import Bank, Status
from onboard._arrays import Array

_DIVERGED = 1e60  # the square of a state's length


class Endings:
    def __init__(self, bank: Bank, mission: Mission) -> None:
        self._bank, self._max_steps = bank, mission.max_steps
        self._goal = [mission.goal, *(e.goal for e in mission.events if e.goal is not None)][-1]
        self._status, self._repeats = -1, 0
        # A supervisor that holds has made its last search for a way out within one horizon.
        horizon = bank.manoeuvres.horizon
        self._patience: dict[int, tuple[int, str]] = {
            Status.HOLDING: (horizon + 10, "no route"),
            Status.UNSAFE: (max(4 * horizon, 1_000), "unsafe"),
        }

    def after(self, steps: int, x: Array, status: int, events_left: bool) -> str | None:
        """The ending, if the step that led to x was the last."""
        self._repeats = self._repeats + 1 if status == self._status and not events_left else 0
        self._status = status
        if not x.dot(x) < _DIVERGED:
            return "diverged"
        if status == Status.ARRIVED and not events_left and self._is_near(x):
            return "arrived"
        if status in self._patience and self._repeats >= self._patience[status][0]:
            return self._patience[status][1]
        if steps < self._max_steps:
            return None
        return "no route" if status == Status.HOLDING else "out of steps"

    def _is_near(self, x: Array) -> bool:
        distance = np.linalg.norm(self._bank.model.C @ x - self._goal)
        return bool(distance <= self._bank.mission.tolerance)
