"""When the ticks are due. Each deadline is computed from the first, so none drifts."""

import math
import time
from collections.abc import Callable


class Schedule:
    """`period` is in seconds of the monotonic clock, or None in lockstep."""

    def __init__(
        self, period: float | None, tick: int, clock: Callable[[], float] = time.monotonic
    ) -> None:
        self.period, self.tick, self.clock = period, tick, clock
        self.overruns, self.worst_lateness = 0, 0.0
        self.backlog = False  # packets from an overrun may still be unread
        self._origin, self._first = math.inf, tick

    def anchor(self, when: float) -> None:
        """Make the next tick due at this time, and the rest whole periods later."""
        self._origin, self._first = when, self.tick

    @property
    def anchored(self) -> bool:
        return self._origin < math.inf

    @property
    def deadline(self) -> float:
        if self.period is None:
            return math.inf
        return self._origin + (self.tick - self._first) * self.period

    @property
    def coming(self) -> int | None:
        """The next tick for a packet that is read now. After an overrun its arrival is unknown."""
        overrun = self.period is not None and self.clock() - self.deadline >= self.period
        return None if overrun or self.backlog else self.tick

    @property
    def due(self) -> float | None:
        """The deadline in seconds since 1970, which outlast a restart; None if there is none."""
        return None if self.deadline == math.inf else time.time() + self.deadline - self.clock()

    def begin(self, now: float) -> int:
        """Give up the ticks whose whole period has passed, and return how many.

        Running them in a burst would send inputs that are never held for a step.
        """
        if self.period is None:
            return 0
        missed = max(int((now - self.deadline) / self.period), 0)
        self.worst_lateness = max(self.worst_lateness, now - self.deadline)
        self.tick += missed
        self.overruns += missed
        self.backlog |= missed > 0
        return missed

    def finish(self, now: float) -> float:
        """Move on to the next tick, and return how late this one's input was."""
        late = max(now - self.deadline, 0.0)
        self.worst_lateness = max(self.worst_lateness, late)
        self.tick += 1
        return late
