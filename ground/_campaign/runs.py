"""One run of a campaign. It depends on the bank, the settings and its index, and nothing else."""

from dataclasses import dataclass

import numpy as np

from ground._campaign.settings import Settings
from ground._campaign.starts import Starts
from ground._campaign.surprises import default_size, surprise
from ground._flight import Event, Flight, Summary
from ground._flight.clearance import Space
from ground._flight.mission import Mission, whole
from ground._flight.simulation import Simulation
from ground._flight.watch import Watch
from onboard import Bank, Supervisor
from onboard._arrays import Array


@dataclass(frozen=True, eq=False)
class Run:
    index: int  # from 0
    start: Array  # nx
    errors: str  # "none", "random" or "worst"
    events: tuple[Event, ...]  # the surprise obstacles
    summary: Summary


class Runner:
    """Flies runs, and keeps between them what none of them changes."""

    def __init__(self, bank: Bank, settings: Settings) -> None:
        self._bank, self._settings = bank, settings
        self._space = Space(bank, dict(bank.world.keep_out))
        self._starts = Starts(bank, self._space, settings.starts)
        self._size = settings.obstacle_size or default_size(bank)
        self._undisturbed = self._new_supervisor()

    def run(self, index: int) -> Run:
        flight = self.flight(index, watched=False)
        start = flight.states[0].copy()
        return Run(index, start, self._errors(index), flight.events, flight.summary)

    def flight(self, index: int, watched: bool) -> Flight:
        """Each surprise is put on the path that the vehicle takes without it."""
        bank, settings = self._bank, self._settings
        rng = np.random.default_rng(np.random.SeedSequence(settings.seed, spawn_key=(index,)))
        start, seed = self._starts.draw(rng), int(rng.integers(2**62))
        mission = Mission(start, bank.mission.goal, self._space, [], settings.max_steps)
        simulation = Simulation(bank, mission, settings.truth, self._errors(index), seed)
        while True:
            supervisor = self._new_supervisor() if mission.events else self._undisturbed
            supervisor.reset()
            flight = simulation.fly(
                supervisor, settings.policy, Watch(supervisor if watched else None)
            )
            if len(mission.events) == settings.obstacles or not flight.summary.ok:
                return flight
            if (event := surprise(flight, self._size, rng)) is None:
                return flight
            mission.events.append(event)

    def _errors(self, index: int) -> str:
        errors = self._settings.errors
        return ("random", "worst")[index % 2] if errors == "mixed" else errors

    def _new_supervisor(self) -> Supervisor:
        settings = self._settings
        return Supervisor(self._bank, settings.policy, extra_obstacles=settings.obstacles)


def repeat(bank: Bank, settings: Settings, index: int) -> Flight:
    """Fly one run alone, with its sets and routes recorded."""
    return Runner(bank, settings.checked()).flight(whole(index, "the run"), watched=True)
