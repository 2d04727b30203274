"""What a flight is asked to do, checked before it starts."""

import operator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ground._errors import ScenarioError
from ground._flight.clearance import Space
from ground._flight.events import Event
from ground._flight.places import rest_at
from ground._flight.slack import ROUND_OFF, beyond
from ground._flight.stays import in_force, stays
from ground._scenario.nearby import places_near
from ground._scenario.numbers import listed, output_or_state, vector
from ground._scenario.words import shown
from onboard import Bank
from onboard._arrays import Array

MAX_STEPS = 30_000  # unless the caller gives another limit


class Mission(NamedTuple):
    start: Array  # nx
    goal: Array  # ny
    space: Space  # before any event
    events: list[Event]  # in order
    max_steps: int


def checked_mission(
    bank: Bank,
    space: Space,
    start: ArrayLike | None,
    goal: ArrayLike,
    events: list[Event],
    max_steps: int,
) -> Mission:
    """The events are already checked, and in order."""
    state, target = _start(bank, start), vector(goal, len(bank.model.C), "the goal")
    _check_free(bank, space, bank.model.C @ state, "the start")
    _check_goal(bank, space, target, "the goal")
    limit = whole(max_steps, "the limit on steps", least=1)
    stays(space.obstacles, events, bank)  # refuses the removal of what is not there
    current = target
    for i, event in enumerate(events):
        if event.step(bank) >= limit:
            raise ScenarioError(
                f"the event at {event.time:g} s comes after the last of {limit} steps; "
                "make it earlier, or allow more steps"
            )
        if event.goal is not None and not np.array_equal(event.goal, current):
            current = event.goal
            then = in_force(stays(space.obstacles, events[:i], bank), event.step(bank), bank)
            _check_goal(bank, space.among(then), current, f"at {event.time:g} s, the goal")
    return Mission(state, target, space, events, limit)


def checked_bank(bank: object) -> Bank:
    if not isinstance(bank, Bank):
        raise TypeError(f"the bank is {shown(bank)}, but must be a Bank; use Bank.load(path)")
    return bank


def whole(value: Any, what: str, least: int = 0) -> int:
    if not hasattr(value, "__index__") or operator.index(value) < least:
        raise ScenarioError(f"{what} is {value!r}; give a whole number, {least} or more")
    return operator.index(value)


def checked_background(background: object) -> bool:
    if not isinstance(background, bool | np.bool_):
        raise ScenarioError(f"background is {shown(background)}; give True or False")
    return bool(background)


def checked_slices(max_slices: int | None, thinks: bool) -> int | None:
    if max_slices is None:
        return None
    if not thinks:
        raise ScenarioError(
            "a limit on slices is for a supervisor that the simulation lets think in the "
            "background; fly in the background, or leave the limit out"
        )
    return whole(max_slices, "the limit on slices")


def _start(bank: Bank, start: ArrayLike | None) -> Array:
    if start is None:
        return bank.mission.start
    ny, nx = bank.model.C.shape
    given = output_or_state(start, nx, ny, "the start")
    state = given if len(given) == nx else rest_at(bank, given)[0]
    if beyond(bank.limits.state_H, bank.limits.state_K, state):
        raise ScenarioError(f"the start {listed(state)} breaks a state limit; choose another")
    return state


def _check_goal(bank: Bank, space: Space, y: Array, what: str) -> None:
    """A goal that is only grazed has a place of rest within its tolerance."""
    if not (_fits(bank, space, y) or _fits(bank, space, places_near(y, bank.mission.tolerance))):
        _check_free(bank, space, y, what)


def _fits(bank: Bank, space: Space, outputs: Array) -> bool:
    """Whether the body fits at any of them."""
    return bool((space.clearances(outputs) >= -ROUND_OFF * bank.mission.tolerance).any())


def _check_free(bank: Bank, space: Space, y: Array, what: str) -> None:
    if not _fits(bank, space, y):
        raise ScenarioError(
            f"{what} {listed(y)} is not in free space; choose a point where the body is inside "
            "the keep-in sets and clear of the obstacles"
        )
