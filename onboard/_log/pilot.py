"""A supervisor driven by records. The loop and the replay share it, so they cannot disagree."""

import platform
import time

import numba
import numpy as np

from onboard._arrays import Array
from onboard._bank import Bank
from onboard._log.records import BankRecord, CommandRecord, Handover, Settings
from onboard._sets import Obstacle, describe
from onboard._status import Status
from onboard._supervisor import Supervisor

PLATFORM = f"{platform.machine()}, numba {numba.__version__}, numpy {np.__version__}"


class Pilot:
    """`first_bank` is the digest of the bank that the log began with."""

    def __init__(self, bank: Bank, settings: Settings, first_bank: str) -> None:
        self.bank, self.settings, self.first_bank = bank, settings, first_bank
        self.supervisor = Supervisor(bank, **vars(settings))

    @classmethod
    def from_record(cls, record: BankRecord) -> "Pilot":
        pilot, handover = cls(record.bank, record.settings, record.first_bank), record.handover
        if handover is not None:
            pilot.furnish(handover.obstacles, handover.goal)
        pilot.furnish(record.obstacles, record.goal)
        if handover is not None:
            pilot.take_over(handover.x, handover.u)
        return pilot

    def to_record(self, tick: int, cause: str, handover: Handover | None = None) -> BankRecord:
        obstacles, goal = self.supervisor.obstacles, self.supervisor.goal
        origin = self.settings, self.first_bank, PLATFORM
        return BankRecord(tick, time.time(), cause, self.bank, obstacles, goal, *origin, handover)

    def furnish(self, obstacles: dict[str, Obstacle], goal: Array) -> None:
        """Make these the obstacles and the goal. After a ValueError, discard the flight."""
        supervisor = self.supervisor
        for name, shape in supervisor.obstacles.items():
            if not same_shape(shape, obstacles.get(name)):
                supervisor.remove_obstacle(name)
        if not np.array_equal(goal, supervisor.goal):
            self._move_goal(goal)
        present = supervisor.obstacles
        for name, shape in obstacles.items():
            if name not in present:
                supervisor.set_obstacle(name, shape)

    def _move_goal(self, goal: Array) -> None:
        try:
            self.supervisor.set_goal(goal)
        except ValueError:  # an obstacle may have come to cover it since it was accepted
            for name in self.supervisor.obstacles:
                self.supervisor.remove_obstacle(name)
            self.supervisor.set_goal(goal)

    def take_over(self, x: Array, u: Array) -> bool:
        """Adopt another supervisor's last step. True if it is certain to end in one of our sets."""
        ours = self.supervisor.guard(x, u)
        return np.array_equal(ours, u) and self.supervisor.status <= Status.HOLDING

    def step(self, x: Array | None, wanted: Array | None) -> tuple[Array, Status, bool]:
        """Return the input, the status, and whether the guard intervened."""
        supervisor = self.supervisor
        u = supervisor.step(x) if wanted is None else supervisor.guard(x, wanted)
        return u, supervisor.status, wanted is not None and supervisor.intervened

    def apply(self, command: CommandRecord) -> None:
        """Raises ValueError, and changes nothing, if the supervisor refuses."""
        if command.name is None:
            assert command.goal is not None
            self.supervisor.set_goal(command.goal)
        elif command.shape is not None:
            self.supervisor.set_obstacle(command.name, command.shape)
        elif command.name in self.supervisor.obstacles:
            self.supervisor.remove_obstacle(command.name)


def same_shape(one: Obstacle, other: Obstacle | None) -> bool:
    return one is other or (other is not None and describe(one) == describe(other))
