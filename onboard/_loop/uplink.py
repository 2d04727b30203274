"""From a client's message to the record of a command. What makes no sense raises ValueError."""

import time
import weakref
from dataclasses import dataclass
from typing import Any

from onboard._arrays import real_vector
from onboard._link.requests import MAX_PARTS
from onboard._link.sessions import Session
from onboard._link.wire import Message
from onboard._log.pilot import Pilot
from onboard._log.records import Changes, CommandRecord
from onboard._sets import motion
from onboard._sets.checks import check_obstacle
from onboard._sets.shapes import Box, Moving, from_description

_KINDS = {str: "text", str | bytes: "text", list: "a list of numbers", dict: "a map"}


@dataclass
class _Batch:
    """The parts of an update_obstacles that have come so far."""

    changes: Changes
    tick: object  # as the first part gave it
    parts: int = 0


class Uplink:
    def __init__(self) -> None:
        self._batches: weakref.WeakKeyDictionary[Session, _Batch] = weakref.WeakKeyDictionary()

    def read(
        self, message: Message, session: Session, pilot: Pilot, tick: int
    ) -> CommandRecord | None:
        """Return the command to carry out before this tick, or None if more parts are to come.

        The message's `tick` is time 0 of its moving obstacles.
        """
        kind, stamp = message["type"], (tick, time.time())
        if kind == "set_goal":
            goal = real_vector(field(message, "goal", list), len(pilot.bank.model.C), "the goal")
            if pilot.is_docked_at(goal):  # restated, in case the disk did not take it before
                return CommandRecord(*stamp, "contact", contact=pilot.orders.contact)
            return CommandRecord(*stamp, kind, goal=goal)
        if kind == "limit_inputs":
            return CommandRecord(*stamp, kind, input_limits=_box(message))
        if kind == "remove_obstacle":
            return CommandRecord(*stamp, kind, field(message, "name", str))
        if kind == "set_obstacle":
            name = field(message, "name", str)
            stated = {name: _shape(name, message.get("shape"))}
            shape = _brought_to(tick, stated, message["tick"], pilot)[name]
            return CommandRecord(*stamp, "remove_obstacle" if shape is None else kind, name, shape)
        if (batch := self._gather(message, session)) is None:
            return None
        for name, shape in batch.changes.items():
            if shape is None and message.get("strict") and not pilot.orders.knows(name):
                raise ValueError(f"there is no obstacle named {name!r}; a query lists them")
        return CommandRecord(
            *stamp, kind, obstacles=_brought_to(tick, batch.changes, batch.tick, pilot)
        )

    def _gather(self, message: Message, session: Session) -> _Batch | None:
        part, parts = message.get("part", 0), message.get("parts", 1)
        batch = self._batches.pop(session, None)
        if type(part) is not int or type(parts) is not int or not 0 <= part < parts <= MAX_PARTS:
            raise ValueError(f"part must count from 0 to below parts, which is at most {MAX_PARTS}")
        if part == 0:
            batch = _Batch({}, message["tick"])
        if batch is None or batch.parts != part:
            raise ValueError(f"part {part} does not follow part {part - 1}; send all, from part 0")
        for name, keys in field(message, "obstacles", dict).items():
            if not isinstance(name, str):
                raise ValueError("an obstacle needs a name in text, not in bytes")
            batch.changes[name] = None if keys is None else _shape(name, keys)
        batch.parts += 1
        if batch.parts == parts:
            return batch
        self._batches[session] = batch
        return None


def field(message: Message, key: str, kind: Any) -> Any:
    if not isinstance(message.get(key), kind):
        article = "" if key.endswith("s") else "a "
        raise ValueError(f"{message['type']} needs {article}{key}, as {_KINDS[kind]}")
    return message[key]


def _shape(name: str, keys: object) -> Any:
    try:
        return from_description(keys)
    except ValueError as error:
        raise ValueError(f"obstacle {name!r}: {error}") from None


def _brought_to(tick: int, changes: Changes, since: object, pilot: Pilot) -> Changes:
    """Move obstacles on by the ticks that they spent on the way. One that has ended is removed."""
    moving = {name: shape for name, shape in changes.items() if isinstance(shape, Moving)}
    if not moving or since == tick:
        return changes
    if since is None:
        raise ValueError("it came in an overrun, so its time 0 is unknown; send it again with tick")
    if type(since) is not int or not 0 <= since < tick:
        raise ValueError(f"tick must be a whole number from 0 to the next tick, which is {tick}")
    model = pilot.bank.model
    for name, shape in moving.items():
        check_obstacle(shape, len(model.C), f"obstacle {name!r}")
        motion.check_motion(shape, model, f"obstacle {name!r}")
    seconds = (tick - since) * model.step
    return changes | {name: motion.advanced(s, model, seconds) for name, s in moving.items()}


def _box(message: Message) -> Box | None:
    if (keys := message.get("box", "missing")) is None:
        return None
    if not isinstance(keys, dict) or keys.keys() != {"min", "max"}:
        raise ValueError("limit_inputs needs a box, as a map of min and max, or nil to lift it")
    return Box(keys["min"], keys["max"])
