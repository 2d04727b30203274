"""A supervisor driven by records. The loop and its playback share it, so they cannot disagree."""

import dataclasses
import math
import platform
import time
from typing import NamedTuple

import llvmlite
import numpy as np

from onboard._arrays import Array
from onboard._bank.bank import Bank
from onboard._log.orders import Orders, differences, still
from onboard._log.records import (
    MAX_SLICES,
    BankRecord,
    Changes,
    CommandRecord,
    Handover,
    Obstacles,
    Settings,
)
from onboard._release import release
from onboard._sets.shapes import Moving
from onboard._status import Status
from onboard._supervisor.supervisor import Supervisor

PLATFORM = f"{platform.machine()}, llvmlite {llvmlite.__version__}, numpy {np.__version__}"


class Outcome(NamedTuple):
    """What a tick gives, under the names that a TickRecord has for it."""

    u: Array
    status: Status
    intervened: bool
    contradicted: bool
    searching: bool
    committed: bool


class Pilot:
    """It starts in the bank's own world. `first_bank` is the digest that the log began with."""

    def __init__(self, bank: Bank, settings: Settings, first_bank: str) -> None:
        self.bank, self.settings, self.first_bank = bank, settings, first_bank
        self.supervisor = Supervisor(bank, **vars(settings))
        world: Obstacles = dict(self.supervisor.obstacles)
        self.orders = Orders(self._record(0, "start", world, self.supervisor.goal))
        self.waited: Array | None = None  # the inputs that had yet to act before the last tick
        self._doubtful = False  # of those inputs, as after a restart
        self._docked: Array | None = None  # the input to hold, if contact came before a restart
        self.slices = 0  # of thought since the last record, which the next one must state
        self.has_thought = settings.background  # until `think` says that none is left

    @classmethod
    def from_record(cls, record: BankRecord) -> "Pilot":
        pilot = cls(record.bank, record.settings, record.first_bank)
        if record.handover is not None:
            pilot.furnish(record.handover.obstacles, record.handover.goal)
        pilot.adopt(record)
        return pilot

    def to_record(self, tick: int, cause: str, orders: Orders | None = None) -> BankRecord:
        """State this bank with the orders in force, or with those of the pilot that it relieves."""
        orders = orders or self.orders
        record = self._record(tick, cause, orders.obstacles(tick), orders.goal)
        return dataclasses.replace(record, input_limits=orders.input_limits, contact=orders.contact)

    def _record(self, tick: int, cause: str, obstacles: Obstacles, goal: Array) -> BankRecord:
        state = self.bank, obstacles, goal, self.settings, self.first_bank, PLATFORM
        return BankRecord(tick, time.time(), cause, *state, release=release())

    def adopt(self, record: BankRecord) -> bool:
        """Put a record of this bank in force. After a ValueError, discard the pilot.

        With a handover, return whether the last tick's input is certain to end in one of our sets.
        """
        handover = record.handover
        self.furnish(still(record.obstacles) if handover else record.obstacles, record.goal)
        if record.input_limits is not None:
            self.supervisor.limit_inputs(record.input_limits)
            finish_thought(self.supervisor)
        certain = handover is None or self._take_over(handover, record.obstacles)
        self.orders, self._docked = Orders(record), record.contact
        self._doubtful = self.bank.model.delay > 0 and record.cause in ("restart", "gap")
        return certain

    def _take_over(self, last: Handover, obstacles: Obstacles) -> bool:
        supervisor, self.waited = self.supervisor, last.waiting
        supervisor.reset(last.waiting)
        ours = supervisor.guard(last.x, last.u)
        certain = np.array_equal(ours, last.u) and supervisor.status <= Status.HOLDING
        self._change(_moving(obstacles))  # only now, since the last tick is before their time 0
        return certain

    def furnish(self, obstacles: Obstacles, goal: Array) -> None:
        """Give the supervisor these obstacles and this goal, ahead of `adopt`.

        Its sets are then sized, in the background too. A playback repeats that thought unasked.
        """
        self._change(differences(dict(self.supervisor.obstacles), obstacles))
        if not np.array_equal(goal, self.supervisor.goal):  # last, since a wall can make it a port
            self._move_goal(goal, obstacles)
        finish_thought(self.supervisor)

    def _move_goal(self, goal: Array, obstacles: Obstacles) -> None:
        try:
            self.supervisor.set_goal(goal)
            return
        except ValueError:  # an obstacle may have come to cover it since it was accepted
            self._change(dict.fromkeys(self.supervisor.obstacles))
        try:
            self.supervisor.set_goal(goal)
        except ValueError:
            raise ValueError(
                f"the current goal {goal.tolist()} is outside its free space; "
                "set another goal first"
            ) from None
        self._change(dict(obstacles))

    def _change(self, changes: Changes) -> None:
        self.supervisor.update_obstacles(changes)

    def is_docked_at(self, goal: Array) -> bool:
        """Whether contact has been made within the tolerance of this goal."""
        near = math.dist(goal, self.orders.goal) <= self.bank.mission.tolerance
        return near and self.orders.contact is not None

    def think(self) -> None:
        """Do one slice, and count it. In flight, call this only while `has_thought`."""
        self.slices += 1
        self.has_thought = self.supervisor.think() and self.slices < MAX_SLICES

    def apply(self, command: CommandRecord) -> None:
        """Raises ValueError, and changes nothing, if the supervisor refuses."""
        if command.goal is not None:
            self.supervisor.set_goal(command.goal)
            self._docked = None
        elif command.kind == "limit_inputs":
            self.supervisor.limit_inputs(command.input_limits)
        else:
            self._change(self.orders.changes(command))
        self.orders.apply(command)
        self.slices, self.has_thought = 0, self.settings.background

    def step(self, x: Array | None, wanted: Array | None, tick: int, skipped: int) -> Outcome:
        """Fly this tick. Just before it, `skipped` ticks went by with no step."""
        supervisor, before = self.supervisor, self.supervisor.contradictions
        self.slices, self.has_thought = 0, self.settings.background
        if skipped:
            supervisor.skip(skipped)
        if self._docked is not None:
            return self._stay_docked(self._docked, wanted)
        if self._doubtful and x is not None:  # nobody heard the inputs of any earlier tick
            self._doubtful = False
            supervisor.skip(1)
            self._change(_moving(self.orders.obstacles(tick)))  # no time has passed for them
        if self.bank.model.delay:
            self.waited = supervisor.waiting
        u = supervisor.step(x) if wanted is None else supervisor.guard(x, wanted)
        intervened = wanted is not None and supervisor.intervened
        contradicted = supervisor.contradictions > before
        findings = supervisor.searching, supervisor.committed
        return Outcome(u, supervisor.status, intervened, contradicted, *findings)

    @property
    def no_plan(self) -> str | None:
        return self.supervisor.no_plan if self._docked is None else None

    def _stay_docked(self, u: Array, wanted: Array | None) -> Outcome:
        """A new supervisor would take the port for a start, and thrust away from it."""
        self.supervisor.skip(1)
        if (box := self.orders.input_limits) is not None:
            u = np.clip(u, box.low, box.high)
        intervened = wanted is not None and not np.array_equal(u, wanted)
        return Outcome(u, Status.CONTACT, intervened, False, False, False)


def finish_thought(supervisor: Supervisor) -> None:
    while supervisor.think():
        pass


def _moving(obstacles: Obstacles) -> Changes:
    return {name: shape for name, shape in obstacles.items() if isinstance(shape, Moving)}
