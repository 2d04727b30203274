"""Changes to the world, the goal or the input limits at set times."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from ground._errors import ScenarioError
from ground._scenario import keep_out
from ground._scenario.numbers import listed, scalar, vector
from ground._scenario.words import checked_name, shown
from onboard import Bank, Box
from onboard._arrays import Array
from onboard._sets import motion
from onboard._sets.shapes import Moving, Obstacle

KeepOut = Obstacle | Moving
_NAMED = 3  # obstacles in an event's words; the rest are counted


@dataclass(frozen=True, eq=False)
class Event:
    """A change that comes before the first step at or after `time`. Make one with a method below.

    With a `shape`, the obstacle `name` appears or is replaced, and with a `name` alone it goes.
    Otherwise exactly one of the later fields is set.
    """

    time: float  # s from the start
    name: str = ""
    shape: KeepOut | None = None  # one that moves is stated as of `time`
    goal: Array | None = None
    obstacles: Mapping[str, KeepOut | None] | None = None  # many at once; None removes
    inputs: Box | None = None  # the input limits narrow to this
    restores_inputs: bool = False

    @classmethod
    def set_obstacle(cls, time: float, name: str, shape: KeepOut) -> "Event":
        return cls(time, name, shape)

    @classmethod
    def remove_obstacle(cls, time: float, name: str) -> "Event":
        return cls(time, name)

    @classmethod
    def update_obstacles(cls, time: float, changes: Mapping[str, KeepOut | None]) -> "Event":
        """Many changes with one replanning. None in place of a shape removes."""
        return cls(time, obstacles=changes)

    @classmethod
    def set_goal(cls, time: float, y: ArrayLike) -> "Event":
        return cls(time, goal=vector(y, None, "the goal"))

    @classmethod
    def limit_inputs(cls, time: float, box: Box | None) -> "Event":
        """From now on the actuators give only what is in this box. None restores them."""
        return cls(time, inputs=box, restores_inputs=box is None)

    @property
    def changes_inputs(self) -> bool:
        return self.inputs is not None or self.restores_inputs

    @property
    def updates(self) -> Mapping[str, KeepOut | None]:
        """The obstacles that it changes, by name."""
        return {self.name: self.shape} if self.name else self.obstacles or {}

    def step(self, bank: Bank) -> int:
        """The step that it comes before."""
        return math.ceil(self.time / bank.model.step * (1 - 1e-12))

    def apply_to(self, controller: object) -> None:
        """Call the controller's method for this event. One with no such method flies on unaware."""
        calls: list[tuple[str, tuple[object, ...]]]
        if self.goal is not None:
            calls = [("set_goal", (self.goal,))]
        elif self.changes_inputs:
            calls = [("limit_inputs", (self.inputs,))]
        elif self.obstacles is not None and hasattr(controller, "update_obstacles"):
            calls = [("update_obstacles", (self.obstacles,))]
        else:
            calls = [
                ("remove_obstacle", (name,)) if shape is None else ("set_obstacle", (name, shape))
                for name, shape in self.updates.items()
            ]
        for method, arguments in calls:
            if hasattr(controller, method):
                getattr(controller, method)(*arguments)

    def __str__(self) -> str:
        if self.goal is not None:
            return f"the goal moves to {listed(self.goal)}"
        if self.inputs is not None:
            return (
                f"the inputs are limited to {listed(self.inputs.low)} .. {listed(self.inputs.high)}"
            )
        if self.restores_inputs:
            return "the input limits are restored"
        come = [name for name, shape in self.updates.items() if shape is not None]
        go = [name for name, shape in self.updates.items() if shape is None]
        words = (_phrase(come, "appears", "appear"), _phrase(go, "goes", "go"))
        return ", and ".join(filter(None, words)) or "nothing changes"


def _phrase(names: list[str], one: str, many: str) -> str:
    if len(names) < 2:
        return f"obstacle {names[0]!r} {one}" if names else ""
    more = f" and {len(names) - _NAMED:,} more" if len(names) > _NAMED else ""
    return f"obstacles {', '.join(map(repr, names[:_NAMED]))}{more} {many}"


def scheduled(events: Iterable[Event], bank: Bank) -> list[Event]:
    """Check each event, and return them in order, each as of the time of its step."""
    checked = [checked_event(e, bank, f"event {i}") for i, e in enumerate(events, start=1)]
    return [_at_its_step(event, bank) for event in sorted(checked, key=lambda event: event.time)]


def _at_its_step(event: Event, bank: Bank) -> Event:
    """A moving obstacle has come some way between its event and the next sample."""
    time = event.step(bank) * bank.model.step
    updates = dict(event.updates)
    for name, shape in updates.items():
        if isinstance(shape, Moving) and time - event.time > 1e-9 * bank.model.step:
            updates[name] = motion.advanced(shape, bank.model, time - event.time)
            if updates[name] is None:
                raise ScenarioError(
                    f"at {event.time:g} s, obstacle {name!r} is gone again before the next step; "
                    "give it a later `until`"
                )
    if event.name:
        return replace(event, time=time, shape=updates[event.name])
    return replace(event, time=time, obstacles=None if event.obstacles is None else updates)


def checked_event(event: Event, bank: Bank, where: str) -> Event:
    if not isinstance(event, Event):
        raise ScenarioError(f"{where} is {shown(event)}, but must be an Event")
    time = scalar(event.time, f"{where}: time")
    if time < 0:
        raise ScenarioError(f"{where}: time is {time:g}; give seconds from the start, 0 or more")
    kinds = {
        "a goal": event.goal is not None,
        "an obstacle": bool(event.name) or event.shape is not None,
        "several obstacles": event.obstacles is not None,
        "input limits": event.changes_inputs,
    }
    if len(given := [kind for kind, present in kinds.items() if present]) > 1:
        raise ScenarioError(f"{where} has {' and '.join(given)}; make an event for each")
    if event.goal is not None:
        return Event(time, goal=vector(event.goal, len(bank.model.C), f"{where}: goal"))
    if event.changes_inputs:
        return Event.limit_inputs(time, _input_box(event.inputs, bank, where))
    if event.obstacles is None:
        return Event(time, *_update(event.name, event.shape, bank, where))
    if not isinstance(event.obstacles, Mapping):
        raise ScenarioError(f"{where}: the changes are {shown(event.obstacles)}; give a dict")
    updates = dict(_update(*change, bank, where) for change in event.obstacles.items())
    if len(updates) < len(event.obstacles):
        raise ScenarioError(f"{where} names an obstacle twice; give each name once")
    return Event.update_obstacles(time, updates)


def _update(name: object, shape: object, bank: Bank, where: str) -> tuple[str, KeepOut | None]:
    if not (text := checked_name(name, f"{where}: the obstacle's name")):
        raise ScenarioError(f"{where}: the obstacle's name is empty; give it one")
    return text, None if shape is None else keep_out(shape, bank.model, where)


def _input_box(box: object, bank: Bank, where: str) -> Box | None:
    nu = bank.model.B.shape[1]
    if box is None or (isinstance(box, Box) and box.dimension == nu):
        return box
    found = f"have {box.dimension} axes" if isinstance(box, Box) else f"are {shown(box)}"
    raise ScenarioError(f"{where}: the input limits {found}; give a box with {nu}, one an input")


def input_boxes(events: Iterable[Event], bank: Bank, steps: int) -> tuple[Array, Array]:
    """steps x nu: the least and the greatest input that events leave at each step."""
    high = np.full((steps, bank.model.B.shape[1]), np.inf)
    low = -high
    for event in events:
        if event.changes_inputs:
            box, then = event.inputs, slice(event.step(bank), None)
            low[then], high[then] = (-np.inf, np.inf) if box is None else (box.low, box.high)
    return low, high
