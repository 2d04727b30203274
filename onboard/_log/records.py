"""What a flight log holds.

In every record `tick` counts the model's steps, and `time` is in seconds since 1970. A field with
a default may be missing from the file.
"""

from dataclasses import dataclass

from onboard._arrays import Array
from onboard._bank.bank import Bank
from onboard._sets.shapes import Box, Moving, Obstacle
from onboard._status import Status

CAUSES = ("start", "restart", "load_bank", "gap")
MAX_SLICES = 1 << 20  # of thought between two records, so that a replay has an end

Obstacles = dict[str, Obstacle | Moving]
Changes = dict[str, Obstacle | Moving | None]  # None removes


@dataclass(frozen=True)
class Settings:
    """The arguments of the Supervisor."""

    policy: str = "greedy"
    extra_obstacles: int = 64
    dead_reckoning_steps: int = 10
    moving_obstacles: int = 32
    spare_nodes: int | None = None
    search_cells: int | None = None
    background: bool = False


@dataclass(frozen=True, eq=False)
class Handover:
    """How a bank that was loaded in flight took over, which a replay must repeat."""

    obstacles: Obstacles  # the still ones, as they were when the loading began
    goal: Array  # the same
    x: Array  # the last tick's measurement
    u: Array  # the input that it gave
    waiting: Array | None = None  # with a delay, the inputs before it that had not yet acted


@dataclass(frozen=True, eq=False)
class BankRecord:
    """All that is in force from here on. A log starts with one."""

    tick: int  # the next one, which is time 0 of the moving obstacles
    time: float
    cause: str  # one of CAUSES; "gap" follows records that were lost
    bank: Bank
    obstacles: Obstacles  # every one, the bank's own included
    goal: Array
    settings: Settings
    first_bank: str  # the digest of the bank that the log began with
    platform: str  # what the arithmetic depends on
    handover: Handover | None = None
    release: str = "0.1.0"  # the only one that did not name itself
    input_limits: Box | None = None
    period: float | None = None  # s from tick to tick; None in lockstep
    due: float | None = None  # the time for which the tick is set, if the clock is running
    contact: Array | None = None  # the input that is held since contact was made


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
    skipped: int = 0  # ticks that were overrun just before this one
    contradicted: bool = False  # the model and its error bounds cannot explain `x`
    searching: bool = False
    committed: bool = False
    slices: int = 0  # calls of `think` since the record before
    behind: bool = False  # the tick came with thought left


@dataclass(frozen=True, eq=False)
class CommandRecord:
    """A change that was accepted before this tick, which is time 0 of its moving obstacles."""

    tick: int
    time: float
    kind: str  # set_obstacle, remove_obstacle, update_obstacles, set_goal or limit_inputs
    name: str | None = None
    shape: Obstacle | Moving | None = None
    goal: Array | None = None
    obstacles: Changes | None = None  # of update_obstacles
    input_limits: Box | None = None  # of limit_inputs, where None restores the bank's
    due: float | None = None
    contact: Array | None = None  # of the kind "contact", which is the loop's own
    slices: int = 0  # calls of `think` since the record before

    @property
    def changes(self) -> Changes:
        return (self.obstacles or {}) if self.name is None else {self.name: self.shape}


Record = BankRecord | TickRecord | CommandRecord
