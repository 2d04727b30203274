"""The TOML file of timed events."""

import os
from collections.abc import Mapping
from typing import Any

from ground._errors import ScenarioError
from ground._flight.events import Event, KeepOut, checked_event
from ground._scenario import keep_out, parse_toml, read_text
from ground._scenario.numbers import vector
from ground._scenario.words import checked_name, choice, shown
from onboard import Bank, Box

_ACTIONS = ({"obstacle"}, {"remove"}, {"obstacle", "remove"}, {"goal"}, {"input"})
_NEEDS = (
    "give time (s), and one of obstacle = { a set }, remove = a name, goal = [numbers], or "
    "input = { min, max }; obstacle and remove may be lists, and may come together"
)


def read_events(path: str | os.PathLike[str], bank: Bank) -> list[Event]:
    """Read `[[event]]` tables: a `time`, and `obstacle` or `remove`, or `goal`, or `input`."""
    document = parse_toml(read_text(path, "events file"), f"events file {os.fspath(path)!r}")
    if document.keys() != {"event"}:
        stray = next((f"the key {shown(key)}" for key in document if key != "event"), "no event")
        raise ScenarioError(f"{os.fspath(path)} has {stray}; start each event with [[event]]")
    events = []
    for i, table in enumerate(_listed(document["event"]), start=1):
        where = f"{os.fspath(path)}: event {i}"
        events.append(checked_event(_event(table, bank, where, f"event {i}"), bank, where))
    return events


def _listed(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def _event(table: object, bank: Bank, where: str, default_name: str) -> Event:
    if not isinstance(table, Mapping):
        raise ScenarioError(f"{where} is {shown(table)}, but must be a table; {_NEEDS}")
    if not any(table.keys() == {"time", *action} for action in _ACTIONS):
        raise ScenarioError(f"{where} has {', '.join(map(shown, table)) or 'no keys'}; {_NEEDS}")
    if "goal" in table:
        return Event(table["time"], goal=table["goal"])
    if "input" in table:
        return Event.limit_inputs(table["time"], _inputs(table["input"], bank, f"{where}: input"))
    updates: list[tuple[str, KeepOut | None]] = [
        (checked_name(name, f"{where}: remove"), None) for name in _listed(table.get("remove", []))
    ]
    several = isinstance(table.get("obstacle"), list)
    for k, keys in enumerate(_listed(table.get("obstacle", [])), start=1):
        number = f" {k}" if several else ""
        shape = keep_out(keys, bank.model, f"{where}: obstacle{number}")
        name = keys.get("name", default_name + number.replace(" ", "."))
        updates.append((checked_name(name, f"{where}: name"), shape))
    if len(dict(updates)) < len(updates):
        raise ScenarioError(f"{where} names an obstacle twice; give each name once")
    if len(updates) == 1:
        return Event(table["time"], *updates[0])
    return Event.update_obstacles(table["time"], dict(updates))


def _inputs(keys: object, bank: Bank, where: str) -> Box | None:
    """Unlike an obstacle, it may be flat: that is a dead actuator."""
    if isinstance(keys, str):
        choice(keys, ("restore",), where)
        return None
    if not isinstance(keys, Mapping) or keys.keys() != {"min", "max"}:
        raise ScenarioError(f'{where} must be {{ min = [...], max = [...] }}, or "restore"')
    nu = bank.model.B.shape[1]
    low, high = (vector(keys[key], nu, f"{where}: {key}", infinite=True) for key in ("min", "max"))
    try:
        return Box(low, high)
    except ValueError as error:
        raise ScenarioError(f"{where}: {error}") from None
