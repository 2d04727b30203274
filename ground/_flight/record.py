"""What happened in one flight, before anything is judged."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ground._flight.events import Event, worlds
from onboard import Bank
from onboard._arrays import Array
from onboard._sets import Obstacle


class Route(NamedTuple):
    step: int  # the first step at which it is in force
    outputs: Array  # hops x ny: the nodes, from the active one to the goal; no rows with no route


@dataclass(frozen=True, eq=False, repr=False)
class Record:
    """A flight of N steps, with S points along each. Step k runs from times[k] to times[k + 1]."""

    bank: Bank
    policy: str  # or the name of the controller's class, if it has no policy
    truth: str  # "linear", "nonlinear", "log", or the name of the caller's own plant
    # "arrived", "no route", "unsafe", "diverged", "out of steps", "link lost", or for a log
    # that stops on the way, "interrupted".
    ending: str
    goal: Array  # ny: at the start; events can move it
    obstacles: dict[str, Obstacle]  # at the start; events can change them
    events: tuple[Event, ...]  # as applied: each time is that of the step that it came before
    states: Array  # N + 1 x nx: the truth; in a log, the measurement or else the prediction
    measurements: Array  # N x nx: what the controller saw; NaN where it saw nothing
    inputs: Array  # N x nu: as commanded, without the disturbance
    statuses: NDArray[np.int8]  # N: values of onboard.Status
    latencies: Array  # N, s: the time that the controller took; NaN where unknown
    arc: Array  # N S + 1 x ny: the output at `arc_times`; S is 1 for a discrete model
    clearances: Array  # N S + 1: body to nearest wall, the least since the point before; < 0 hits
    # The active set is (x - center)' P (x - center) <= 1. NaN in a manoeuvre, or where unknown.
    set_centers: Array  # N x nx
    set_matrices: Array  # N x nx x nx: P
    routes: tuple[Route, ...]  # a new one whenever it is not the tail of the one before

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

    def obstacles_at(self, step: int) -> dict[str, Obstacle]:
        """The obstacles in force during a step, by name."""
        so_far = [event for event in self.events if event.step(self.bank) <= step]
        return worlds(self.obstacles, so_far)[-1]
