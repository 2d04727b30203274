"""What a flight log holds. In every record `time` is in seconds since 1970, for people only."""

from dataclasses import dataclass

from onboard._arrays import Array
from onboard._bank import Bank
from onboard._sets import Obstacle
from onboard._status import Status

CAUSES = ("start", "restart", "load_bank", "gap")


@dataclass(frozen=True)
class Settings:
    """The arguments of the Supervisor."""

    policy: str = "greedy"
    extra_obstacles: int = 64
    dead_reckoning_steps: int = 10


@dataclass(frozen=True, eq=False)
class Handover:
    """How a bank that was loaded in flight took over, which a replay must repeat."""

    obstacles: dict[str, Obstacle]  # as they were when the loading began
    goal: Array  # the same
    x: Array  # the last tick's measurement
    u: Array  # the input that was being held


@dataclass(frozen=True, eq=False)
class BankRecord:
    """All that is in force from here on. A log starts with one."""

    tick: int  # the next one
    time: float
    cause: str  # one of CAUSES; "gap" follows records that a full disk lost
    bank: Bank
    obstacles: dict[str, Obstacle]  # every one, the bank's own included
    goal: Array
    settings: Settings
    first_bank: str  # the digest of the bank that the log began with
    platform: str  # what the arithmetic depends on
    handover: Handover | None = None


@dataclass(frozen=True, eq=False)
class TickRecord:
    tick: int
    time: float
    x: Array | None  # None if no fresh navigation came
    wanted: Array | None  # None unless the tick went through `guard`
    u: Array
    status: Status
    intervened: bool
    late: float  # s from the deadline to the sending of the input; 0 in lockstep


@dataclass(frozen=True, eq=False)
class CommandRecord:
    """A change that was accepted before this tick."""

    tick: int
    time: float
    kind: str  # "set_obstacle", "remove_obstacle" or "set_goal"
    name: str | None = None
    shape: Obstacle | None = None
    goal: Array | None = None


Record = BankRecord | TickRecord | CommandRecord
