"""When a simulated flight is over."""

import math

import numpy as np

from ground._flight.controllers import Controller, finding
from ground._flight.mission import Mission
from ground._flight.stays import FOR_GOOD, stays
from onboard import Bank, Status
from onboard._arrays import Array
from onboard._sets.shapes import Moving

_DIVERGED = 1e60  # the square of a state's length


class Endings:
    def __init__(self, bank: Bank, mission: Mission, controller: Controller) -> None:
        self._bank, self._mission, self._controller = bank, mission, controller
        self._goal = [mission.goal, *(e.goal for e in mission.events if e.goal is not None)][-1]
        self._status, self._repeats = -1, 0
        # A supervisor that holds has made its last search for a way out within one horizon.
        self._patience = bank.manoeuvres.horizon + 10
        self._despair = max(4 * bank.manoeuvres.horizon, 1_000)

    def after(
        self, steps: int, x: Array, status: int, events_left: bool, behind: bool
    ) -> str | None:
        """The ending, if the step that led to x was the last."""
        self._repeats = self._repeats + 1 if status == self._status and not events_left else 0
        self._status = status
        if not x.dot(x) < _DIVERGED:
            return "diverged"
        if status == Status.CONTACT:
            return "contact"
        if status == Status.ARRIVED and not events_left and self._is_near(x):
            return "arrived"
        if status == Status.UNSAFE and self._repeats >= self._despair:
            return "unsafe"
        last = steps >= self._mission.max_steps
        if status == Status.HOLDING and (last or self._repeats >= self._patience):
            if not self._may_yet_go_on(steps, behind):
                return "no route"
            self._repeats = 0
        return "out of steps" if last else None

    def _is_near(self, x: Array) -> bool:
        distance = np.linalg.norm(self._bank.model.C @ x - self._goal)
        return bool(distance <= self._bank.mission.tolerance)

    def _may_yet_go_on(self, steps: int, behind: bool) -> bool:
        """Whether it is still searching or thinking, or waits for something that moves."""
        if finding(self._controller, "searching"):
            return True
        bank, mission = self._bank, self._mission
        astir = {
            name
            for name, shape, first, end in stays(mission.space.obstacles, mission.events, bank)
            if isinstance(shape, Moving)
            and end == FOR_GOOD
            and steps <= first + _settles(shape) / bank.model.step + self._patience
        }
        blockage = finding(self._controller, "blockage")
        return bool((astir or behind) if blockage is None else astir.intersection(blockage.names))


def _settles(moving: Moving) -> float:
    """The time after which it clears no more of the way."""
    if moving.until is not None:
        return moving.until
    if moving.track is not None:
        return float(moving.track[0][-1])
    return math.inf if moving.coasting or np.any(moving.velocity) else 0.0
