"""What lies between a command and the plant: a delay, and actuators that may have failed."""

from collections import deque
from collections.abc import Sequence

import numpy as np

from ground._flight.events import Event, input_boxes
from ground._flight.places import rest_at
from onboard import Bank, Box
from onboard._arrays import Array


class Actuators:
    def __init__(self, bank: Bank, start: Array) -> None:
        self._waiting = deque(_first_inputs(bank, start))
        self.limits: Box | None = None

    def give(self, u: Array) -> Array:
        """The input that acts in the step at which u is commanded."""
        self._waiting.append(u)
        due = self._waiting.popleft()
        return due if self.limits is None else np.clip(due, self.limits.low, self.limits.high)


def acting(bank: Bank, start: Array, inputs: Array, events: Sequence[Event]) -> Array:
    """The same for a whole flight."""
    late = np.vstack([*_first_inputs(bank, start), inputs])[: len(inputs)]
    return np.clip(late, *input_boxes(events, bank, len(inputs)))


def _first_inputs(bank: Bank, start: Array) -> list[Array]:
    """Until the first command acts, the input that holds the start does."""
    delay = bank.model.delay
    return [rest_at(bank, bank.model.C @ start)[1]] * delay if delay else []
