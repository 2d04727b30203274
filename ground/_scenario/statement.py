"""What a scenario states, once each value has been checked."""

from dataclasses import dataclass

from onboard._arrays import Array
from onboard._bank.tables import Model, SpeedLimit
from onboard._sets.occupancy import Occupancy
from onboard._sets.shapes import Moving, Obstacle, Region


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Statement:
    name: str
    model: Model
    input: Obstacle  # bounded; a box may be flat, which pins an input
    state: Region | None  # holds at sample times
    radius: float  # of the body, in output units
    speed_limit: tuple[SpeedLimit, ...]
    keep_in: dict[str, Region]  # bounded, each with an interior
    keep_out: dict[str, Obstacle]  # the still ones, each with an interior
    passive: dict[str, float]  # s for which a drift must miss the keep-out of this name
    moving: dict[str, Moving]  # time 0 is the first step
    map: Occupancy | None
    Q: Array  # nx by nx, positive semidefinite
    R: Array  # nu by nu, positive definite
    objective: str  # one of OBJECTIVES
    start: Array  # a full state if it has nx numbers, else an output at rest
    goal: Array  # ny
    tolerance: float  # distance from the goal that counts as arrived
    velocity: Array | None  # of the output, if the mission ends in contact
    velocity_tolerance: float | None
    deadline: float | None  # s
    policy: str | None  # one of POLICIES
    clearance: float  # that plans keep where there is room
    method: str  # one of METHODS
    grid: float | None  # spacing of the nodes; None places them automatically
    contraction: float | None  # lambda in (A + B F)' P (A + B F) <= lambda P
    max_nodes: int | None
    disturbance: Array  # nu half-widths
    navigation: Array  # nx half-widths
