"""One run of a campaign. It depends on the bank, the settings and its index, and nothing else."""

from dataclasses import dataclass

import numpy as np

from ground._campaign.encounters import encounters
from ground._campaign.rewinding import Rewinder
from ground._campaign.settings import Settings
from ground._campaign.starts import Starts
from ground._campaign.surprises import default_size, surprise
from ground._flight import Event, Flight, Summary
from ground._flight.clearance import Space
from ground._flight.controllers import chosen_policy, own_obstacles, roomy_supervisor
from ground._flight.mission import Mission, whole
from ground._flight.simulation import Simulation
from ground._flight.watch import Watch
from onboard import Bank
from onboard._arrays import Array


@dataclass(frozen=True, eq=False)
class Run:
    index: int  # from 0
    start: Array  # nx
    errors: str  # "none", "random" or "worst"
    events: tuple[Event, ...]  # one that announces the encounters, then one for each surprise
    summary: Summary

    @property
    def surprises(self) -> int:
        return sum(event.shape is not None for event in self.events)

    @property
    def encounters(self) -> int:
        return sum(len(event.obstacles or ()) for event in self.events)


class Runner:
    """Flies runs, and keeps between them what none of them changes."""

    def __init__(self, bank: Bank, settings: Settings) -> None:
        self._bank, self._settings = bank, settings
        self._space = Space(bank, own_obstacles(bank))
        self._starts = Starts(bank, self._space, settings.starts)
        self._size = settings.obstacle_size or default_size(bank)
        self._policy = chosen_policy(bank, settings.policy)
        room = settings.obstacles, settings.encounters
        self._fresh = Rewinder(roomy_supervisor(bank, self._policy, *room, settings.background))

    def run(self, index: int) -> Run:
        flight = self.flight(index, watched=False)
        start = flight.states[0].copy()
        return Run(index, start, self._errors(index), flight.events, flight.summary)

    def flight(self, index: int, watched: bool) -> Flight:
        """Each obstacle is put on the path that the vehicle takes without it."""
        bank, settings = self._bank, self._settings
        rng = np.random.default_rng(np.random.SeedSequence(settings.seed, spawn_key=(index,)))
        start, seed = self._starts.draw(rng), int(rng.integers(2**62))
        mission = Mission(start, bank.mission.goal, self._space, [], settings.max_steps)
        simulation = Simulation(
            bank, mission, settings.truth, self._errors(index), seed, settings.max_slices
        )

        def fly() -> Flight:
            supervisor = self._fresh.rewound()
            return simulation.fly(supervisor, self._policy, Watch(supervisor if watched else None))

        flight = fly()
        if settings.encounters and _is_sound(flight):
            aimed = encounters(flight, settings.encounters, self._size, rng)
            if aimed:
                mission.events.append(Event.update_obstacles(0.0, aimed))
                flight = fly()
        for _ in range(settings.obstacles):
            if not _is_sound(flight) or (event := surprise(flight, self._size, rng)) is None:
                break
            mission.events.append(event)
            flight = fly()
        return flight

    def _errors(self, index: int) -> str:
        errors = self._settings.errors
        return ("random", "worst")[index % 2] if errors == "mixed" else errors


def _is_sound(flight: Flight) -> bool:
    return flight.summary.arrived and not flight.summary.violations


def repeat(bank: Bank, settings: Settings, index: int) -> Flight:
    """Fly one run alone, with its sets and routes recorded."""
    return Runner(bank, settings.checked(bank)).flight(whole(index, "the run"), watched=True)
