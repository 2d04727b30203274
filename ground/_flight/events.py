"""Changes to the world or the goal at set times, from Python or from a TOML file."""

import math
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

from numpy.typing import ArrayLike

from ground._errors import ScenarioError
from ground._scenario import parse_set, parse_toml, read_text
from ground._scenario.numbers import listed, scalar, vector
from ground._scenario.sets import obstacle
from ground._scenario.words import checked_name, shown
from onboard import Bank
from onboard._arrays import Array
from onboard._sets import Obstacle, describe

_ACTIONS = ("obstacle", "remove", "goal")


@dataclass(frozen=True, eq=False)
class Event:
    """A change that comes before the first step at or after `time`. Make one with a method below.

    With a `shape`, the obstacle `name` appears or is replaced. With a `goal`, the goal moves. With
    neither, the obstacle `name` goes.
    """

    time: float  # s from the start
    name: str = ""
    shape: Obstacle | None = None
    goal: Array | None = None

    @classmethod
    def set_obstacle(cls, time: float, name: str, shape: Obstacle) -> "Event":
        return cls(time, name, shape)

    @classmethod
    def remove_obstacle(cls, time: float, name: str) -> "Event":
        return cls(time, name)

    @classmethod
    def set_goal(cls, time: float, y: ArrayLike) -> "Event":
        return cls(time, goal=vector(y, None, "the goal"))

    def step(self, bank: Bank) -> int:
        """The step that it comes before."""
        return math.ceil(self.time / bank.model.step * (1 - 1e-12))

    def apply_to(self, controller: object) -> None:
        """Call the controller's method for this event. One with no such method flies on unaware."""
        arguments: list[object]
        if self.goal is not None:
            method, arguments = "set_goal", [self.goal]
        elif self.shape is not None:
            method, arguments = "set_obstacle", [self.name, self.shape]
        else:
            method, arguments = "remove_obstacle", [self.name]
        if hasattr(controller, method):
            getattr(controller, method)(*arguments)

    def __str__(self) -> str:
        if self.goal is not None:
            return f"the goal moves to {listed(self.goal)}"
        return f"obstacle {self.name!r} {'goes' if self.shape is None else 'appears'}"


def worlds(obstacles: dict[str, Obstacle], events: Iterable[Event]) -> list[dict[str, Obstacle]]:
    """The obstacles at first, and after each event."""
    found = [dict(obstacles)]
    for event in events:
        now = dict(found[-1])
        if event.shape is not None:
            now[event.name] = event.shape
        elif event.goal is None and now.pop(event.name, None) is None:
            there = ", ".join(map(repr, list(now)[:10])) or "none"
            raise ScenarioError(
                f"at {event.time:g} s there is no obstacle {event.name!r} to remove; "
                f"the obstacles then are: {there}"
            )
        found.append(now)
    return found


def changes(
    obstacles: dict[str, Obstacle], goal: Array, to_obstacles: dict[str, Obstacle], to_goal: Array
) -> list[Event]:
    """Events at time 0 that turn one world and goal into another."""
    kept = {
        name
        for name, shape in obstacles.items()
        if name in to_obstacles and describe(shape) == describe(to_obstacles[name])
    }
    return [
        *(Event(0.0, name) for name in obstacles if name not in kept),
        *([] if goal.tolist() == to_goal.tolist() else [Event(0.0, goal=to_goal)]),
        *(Event(0.0, name, shape) for name, shape in to_obstacles.items() if name not in kept),
    ]


def scheduled(events: Iterable[Event], bank: Bank) -> list[Event]:
    """Check each event, and return them in order, each at the time of its step."""
    checked = [_checked(e, len(bank.model.C), f"event {i}") for i, e in enumerate(events, start=1)]
    checked.sort(key=lambda event: event.time)
    return [replace(event, time=event.step(bank) * bank.model.step) for event in checked]


def _checked(event: Event, ny: int, where: str) -> Event:
    if not isinstance(event, Event):
        raise ScenarioError(f"{where} is {shown(event)}, but must be an Event")
    time = scalar(event.time, f"{where}: time")
    if time < 0:
        raise ScenarioError(f"{where}: time is {time:g}; give seconds from the start, 0 or more")
    if event.goal is not None:
        if event.name or event.shape is not None:
            raise ScenarioError(f"{where} has a goal and an obstacle; make an event for each")
        return Event(time, goal=vector(event.goal, ny, f"{where}: goal"))
    if not checked_name(event.name, f"{where}: the obstacle's name"):
        raise ScenarioError(f"{where}: the obstacle's name is empty; give it one")
    shape = None if event.shape is None else obstacle(event.shape, ny, where)
    return Event(time, event.name, shape)


def read_events(path: str | os.PathLike[str], bank: Bank) -> list[Event]:
    """Read `[[event]]` tables. Each has a `time`, and one of `obstacle`, `remove` and `goal`."""
    document = parse_toml(read_text(path, "events file"), f"events file {os.fspath(path)!r}")
    if document.keys() != {"event"}:
        stray = next((f"the key {shown(key)}" for key in document if key != "event"), "no event")
        raise ScenarioError(f"{os.fspath(path)} has {stray}; start each event with [[event]]")
    tables = document["event"] if isinstance(document["event"], list) else [document["event"]]
    return [
        _from_table(table, len(bank.model.C), f"{os.fspath(path)}: event {i}", f"event {i}")
        for i, table in enumerate(tables, start=1)
    ]


def _from_table(table: object, ny: int, where: str, default_name: str) -> Event:
    needs = "give time (s), and one of obstacle = { a set }, remove = a name, or goal = [numbers]"
    if not isinstance(table, Mapping):
        raise ScenarioError(f"{where} is {shown(table)}, but must be a table; {needs}")
    if not any(table.keys() == {"time", action} for action in _ACTIONS):
        raise ScenarioError(f"{where} has {', '.join(map(shown, table)) or 'no keys'}; {needs}")
    if "goal" in table:
        event = Event(table["time"], goal=table["goal"])
    elif "remove" in table:
        event = Event(table["time"], checked_name(table["remove"], f"{where}: remove"))
    else:
        shape = parse_set(table["obstacle"], ny, f"{where}: obstacle")
        name = checked_name(table["obstacle"].get("name", default_name), f"{where}: name")
        event = Event(table["time"], name, shape)
    return _checked(event, ny, where)
