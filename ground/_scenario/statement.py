"""What a scenario states, once each value has been checked."""

from dataclasses import dataclass

from onboard._arrays import Array
from onboard._sets import Obstacle, Region
from onboard._tables import Model


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Statement:
    name: str
    model: Model
    input: Region  # bounded, with an interior
    state: Region | None  # holds at sample times
    radius: float  # of the body, in output units
    keep_in: dict[str, Region]  # bounded, each with an interior
    keep_out: dict[str, Obstacle]  # each with an interior
    Q: Array  # nx by nx, positive semidefinite
    R: Array  # nu by nu, positive definite
    objective: str  # one of OBJECTIVES
    start: Array  # a full state if it has nx numbers, else an output at rest
    goal: Array  # ny
    tolerance: float  # distance from the goal that counts as arrived
    method: str  # one of METHODS
    grid: float | None  # spacing of the nodes; None places them automatically
    contraction: float | None  # lambda in (A + B F)' P (A + B F) <= lambda P
    disturbance: Array  # nu half-widths
    navigation: Array  # nx half-widths
