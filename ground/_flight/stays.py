"""Which obstacles are in force at which steps."""

import sys
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from ground._errors import ScenarioError
from ground._flight.events import Event, KeepOut
from onboard import Bank
from onboard._sets import motion
from onboard._sets.shapes import Moving

FOR_GOOD = sys.maxsize // 2**16  # a step that no flight reaches


class Stay(NamedTuple):
    name: str
    shape: KeepOut  # one that moves is stated as of the step `first`
    first: int
    end: int  # the step before which it is replaced or removed

    @property
    def is_fixture(self) -> bool:
        """Whether it stands in one place from beginning to end."""
        return (self.first, self.end) == (0, FOR_GOOD) and not isinstance(self.shape, Moving)

    def at(self, step: int, bank: Bank) -> KeepOut | None:
        """The obstacle as of this step, or None if it is not there."""
        if not self.first <= step < self.end:
            return None
        if isinstance(self.shape, Moving) and step > self.first:
            return motion.advanced(self.shape, bank.model, (step - self.first) * bank.model.step)
        return self.shape


def stays(obstacles: Mapping[str, KeepOut], events: Iterable[Event], bank: Bank) -> list[Stay]:
    """Raises ScenarioError if an event removes what is not there."""
    over, now = [], {name: Stay(name, shape, 0, FOR_GOOD) for name, shape in obstacles.items()}
    for event in events:
        step = event.step(bank)
        for name, shape in event.updates.items():
            if name in now:
                over.append(now.pop(name)._replace(end=step))
            elif shape is None:
                there = ", ".join(map(repr, list(now)[:10])) or "none"
                raise ScenarioError(
                    f"at {event.time:g} s there is no obstacle {name!r} to remove; "
                    f"the obstacles then are: {there}"
                )
            if shape is not None:
                now[name] = Stay(name, shape, step, FOR_GOOD)
    return [*now.values(), *(stay for stay in over if stay.first < stay.end)]


def in_force(everything: Iterable[Stay], step: int, bank: Bank) -> dict[str, KeepOut]:
    return {stay.name: shape for stay in everything if (shape := stay.at(step, bank))}
