"""What happened in one flight, before anything is judged."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ground._flight.actuators import acting
from ground._flight.events import Event, KeepOut
from ground._flight.rules import miss_distances
from ground._flight.stays import Stay, in_force, stays
from onboard import Bank
from onboard._arrays import Array


class Route(NamedTuple):
    step: int  # the first step at which it is in force
    outputs: Array  # hops x ny: the nodes, from the active one to the goal; no rows with no route


@dataclass(frozen=True, eq=False, repr=False)
class Record:
    """A flight of N steps, with S points along each. Step k runs from times[k] to times[k + 1]."""

    bank: Bank
    policy: str  # or the name of the controller's class, if it has no policy
    truth: str  # "linear", "nonlinear", "log", or the name of the caller's own plant
    # "arrived", "contact", "no route", "unsafe", "diverged", "out of steps", "link lost", or
    # for a log that stops on the way, "interrupted".
    ending: str
    goal: Array  # ny: at the start; events can move it
    obstacles: dict[str, KeepOut]  # at the start; events can change them
    events: tuple[Event, ...]  # as applied: each time is that of the step that it came before
    states: Array  # N + 1 x nx: the truth; in a log, the measurement or else the prediction
    measurements: Array  # N x nx: what the controller saw; NaN where it saw nothing
    inputs: Array  # N x nu: as commanded; `acting_inputs` has them as they act
    statuses: NDArray[np.int8]  # N: values of onboard.Status
    latencies: Array  # N, s: the time that the controller took; NaN where unknown
    arc: Array  # N S + 1 x ny: the output at `arc_times`; S is 1 for a discrete model
    clearances: Array  # N S + 1: body to nearest wall, the least since the point before; < 0 hits
    # The active set is (x - center)' P (x - center) <= 1. NaN in a manoeuvre, or where unknown.
    set_centers: Array  # N x nx
    set_matrices: Array  # N x nx x nx: P
    routes: tuple[Route, ...]  # a new one whenever it is not the tail of the one before
    # What the controller had to say at the end.
    contradictions: int = 0  # measurements that the model and its error bounds cannot explain
    blockage: Any = None  # the supervisor's Blockage, if it found that no way is left
    best_time: float | None = None  # s: its earliest arrival, if no plan met the deadline
    last_abort: int | None = None  # the first step that left no way to rest, on the way to contact
    breaks: tuple[int, ...] = ()  # in a log, the steps before which some samples went unrecorded
    link_error: str = ""  # why the link was lost
    no_plan: dict[int, str] = field(default_factory=dict)  # the steps that lacked one, and why
    replay_error: str = ""  # why a log's inputs came out otherwise when it was played again
    background: bool = False  # the supervisor thought between its steps
    behind: list[int] = field(default_factory=list)  # the steps that came with thought left

    @property
    def times(self) -> Array:
        """N + 1, s."""
        return self.bank.model.step * np.arange(len(self.states), dtype=np.float64)

    @property
    def outputs(self) -> Array:
        """N + 1 x ny: the true output at `times`."""
        return self.states @ self.bank.model.C.T

    @property
    def arc_times(self) -> Array:
        """N S + 1, s."""
        return np.linspace(0.0, self.bank.model.step * len(self.inputs), len(self.arc))

    @property
    def step_clearances(self) -> Array:
        """N: the least clearance over each step."""
        least = self.clearances[1:].reshape(len(self.inputs), -1).min(axis=1)
        least[0] = min(least[0], self.clearances[0])
        return least

    @cached_property
    def goals(self) -> Array:
        """N + 1 x ny: the goal in force at `times`."""
        goals = np.tile(self.goal, (len(self.states), 1))
        for event in self.events:
            if event.goal is not None:
                goals[event.step(self.bank) :] = event.goal
        return goals

    @cached_property
    def acting_inputs(self) -> Array:
        """N x nu: after any delay and any failure of the actuators, without the disturbance."""
        return acting(self.bank, self.states[0], self.inputs, self.events)

    @cached_property
    def miss_distances(self) -> Array:
        """N + 1: how far a drift from each sample keeps the body from the passive keep-outs."""
        return miss_distances(self.bank, self.stays, self.states)

    @cached_property
    def stays(self) -> list[Stay]:
        """Each obstacle, with the steps for which it was in force."""
        return stays(self.obstacles, self.events, self.bank)

    def obstacles_at(self, step: int) -> dict[str, KeepOut]:
        """The obstacles in force during a step, by name. Those that move are as of its start."""
        return in_force(self.stays, step, self.bank)
