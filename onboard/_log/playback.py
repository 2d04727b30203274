"""Flying a log's records again. Whatever a loop of any release acknowledged can be played."""

import dataclasses
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

import numpy as np

from onboard._arrays import Array
from onboard._log.errors import LogError
from onboard._log.orders import Orders, differences
from onboard._log.pilot import Outcome, Pilot
from onboard._log.records import BankRecord, Changes, CommandRecord, Obstacles, Record
from onboard._sets.checks import check_obstacle
from onboard._sets.shapes import Box
from onboard._supervisor.supervisor import Supervisor


@dataclass(frozen=True, eq=False)
class Moment:
    """A record, and how things stand after it."""

    record: Record
    supervisor: Supervisor
    input_limits: Box | None
    changes: Changes = field(default_factory=dict)  # that it made to the obstacles
    goal: Array | None = None  # if it changed that
    outcome: Outcome | None = None  # of a tick, as this release flies it
    refusal: str | None = None  # of what the loop accepted; the supervisor goes on without it


def play(records: Iterable[Record]) -> Iterator[Moment]:
    """The first record must be a BankRecord. Raises LogError for one that no loop can write."""
    pilot = orders = None
    changes: Changes
    goal: Array | None
    for record in records:
        if isinstance(record, BankRecord):
            pilot, refusal = _pilot(record)
            changes, goal = ({}, None) if orders is None else _news(orders, record)
            orders = Orders(record)
            yield Moment(
                record, pilot.supervisor, orders.input_limits, changes, goal, None, refusal
            )
            continue
        assert pilot is not None and orders is not None
        for _ in range(record.slices):
            pilot.think()
        if isinstance(record, CommandRecord):
            changes, refusal = orders.changes(record), _obey(pilot, record)
            goal = _new_goal(orders, record)
            orders.apply(record)
            yield Moment(
                record, pilot.supervisor, orders.input_limits, changes, goal, None, refusal
            )
        else:
            outcome = pilot.step(record.x, record.wanted, record.tick, record.skipped)
            yield Moment(record, pilot.supervisor, orders.input_limits, outcome=outcome)


def _new_goal(orders: Orders, record: BankRecord | CommandRecord) -> Array | None:
    return None if record.goal is None or np.array_equal(orders.goal, record.goal) else record.goal


def _news(orders: Orders, record: BankRecord) -> tuple[Changes, Array | None]:
    goal = _new_goal(orders, record)
    try:
        return differences(orders.obstacles(record.tick), record.obstacles), goal
    except ValueError as error:
        raise _impossible(record, error) from None


def _obey(pilot: Pilot, command: CommandRecord) -> str | None:
    try:
        pilot.apply(command)
    except ValueError as error:
        return str(error)
    return None


def _pilot(record: BankRecord) -> tuple[Pilot, str | None]:
    refusals: list[str] = []

    def accepted(obstacles: Obstacles) -> Obstacles:
        kept = {}
        for name, shape in obstacles.items():
            try:
                check_obstacle(shape, shape.dimension, f"obstacle {name!r}")
                kept[name] = shape
            except ValueError as error:
                refusals.append(str(error))
        return kept

    if (handover := record.handover) is not None:
        handover = dataclasses.replace(handover, obstacles=accepted(handover.obstacles))
    record = dataclasses.replace(record, obstacles=accepted(record.obstacles), handover=handover)
    try:
        return Pilot.from_record(record), refusals[-1] if refusals else None
    except ValueError as error:
        raise _impossible(record, error) from None


def _impossible(record: BankRecord, error: ValueError) -> LogError:
    return LogError(
        f"the record before tick {record.tick} cannot be carried out ({error}); "
        f"read the log with the safehop that wrote it, {record.release}"
    )
