"""The controllers that can fly, what each believes at the start, and what it has to say after."""

import itertools
from collections.abc import Iterable
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike

from ground._errors import ScenarioError
from ground._flight.events import Event, KeepOut
from ground._scenario.words import choice
from onboard import Bank, Box, Link, Supervisor
from onboard._arrays import Array
from onboard._bank.tables import POLICIES
from onboard._limits import MAX_KEEP_OUTS
from onboard._sets.shapes import Moving


class Controller(Protocol):
    """It hears of events through the Supervisor's methods, and is asked for the Supervisor's
    findings, as far as it has them. With `background` and `think`, it thinks before each step."""

    def step(self, x: Array, /) -> ArrayLike: ...

    @property
    def status(self) -> int: ...


class Beliefs(NamedTuple):
    policy: str
    obstacles: dict[str, KeepOut]
    goal: Array
    input_limits: Box | None = None


def own_obstacles(bank: Bank) -> dict[str, KeepOut]:
    return {**bank.world.keep_out, **bank.world.moving}


def chosen_policy(bank: Bank, policy: str | None) -> str:
    if policy is None:
        return bank.mission.policy or "greedy"
    return choice(policy, POLICIES, "policy")


def supervisor_for(
    bank: Bank, policy: str | None, events: Iterable[Event], background: bool = False
) -> Supervisor:
    """One with room for all that the events bring."""
    shapes = [(name, shape) for event in events for name, shape in event.updates.items()]
    moving = {name for name, shape in shapes if isinstance(shape, Moving)}
    return roomy_supervisor(bank, policy, len(dict(shapes)) - len(moving), len(moving), background)


def roomy_supervisor(
    bank: Bank, policy: str | None, still: int, moving: int, background: bool = False
) -> Supervisor:
    """One with room for so many obstacles beyond the bank's own."""
    name = chosen_policy(bank, policy)
    room: dict[str, Any] = {"extra_obstacles": min(still + moving, MAX_KEEP_OUTS)}
    if moving or bank.world.moving:
        room["moving_obstacles"] = moving + len(bank.world.moving)
    try:
        return Supervisor(bank, name, background=background, **room)
    except ValueError as error:
        raise ScenarioError(str(error)) from None


def thinks(controller: object) -> bool:
    """Whether the simulation must give it its thought. A loop sees to its own."""
    return bool(finding(controller, "background")) and hasattr(controller, "think")


def give_thought(controller: Any, max_slices: int | None) -> bool:
    """Let it think until it is done, or for so many slices. Tell whether thought is left."""
    slices = itertools.count() if max_slices is None else range(max_slices)
    return all(controller.think() for _ in slices)


def beliefs(bank: Bank, controller: Controller) -> Beliefs:
    if isinstance(controller, Link):
        return _of_loop(bank, controller)
    if isinstance(controller, Supervisor):
        known = controller.obstacles, controller.goal, controller.input_limits
        return Beliefs(controller.policy, *known)
    policy = getattr(controller, "policy", type(controller).__name__)
    return Beliefs(str(policy), own_obstacles(bank), bank.mission.goal)


def _of_loop(bank: Bank, link: Link) -> Beliefs:
    """A loop reports its obstacles by name alone, so only the bank's own can be known."""
    report, obstacles = link.query(), own_obstacles(bank)
    if report["digest"] != bank.digest:
        raise ScenarioError(
            f"the loop flies another bank, named {report['bank']!r}; give both ends the same file"
        )
    if len(report["obstacles"]) == report["obstacle_count"]:
        kept = {*report["obstacles"], *bank.world.moving}
        obstacles = {name: shape for name, shape in obstacles.items() if name in kept}
    goal = np.array(report["goal"], np.float64)
    return Beliefs(report["policy"], obstacles, goal, link.input_limits)


def finding(controller: object, name: str) -> Any:
    """One of the Supervisor's properties, or None from a controller that has no such thing."""
    return getattr(controller, name, None)


def last_findings(controller: object, earlier_contradictions: int = 0) -> dict[str, Any]:
    """The fields of a record that only the controller can fill."""
    late = finding(controller, "late")
    return {
        "contradictions": (finding(controller, "contradictions") or 0) - earlier_contradictions,
        "blockage": finding(controller, "blockage"),
        "best_time": finding(controller, "arrival_time") if late else None,
    }


def note_no_plan(findings: dict[str, Any], step: int, controller: object) -> None:
    if reason := finding(controller, "no_plan"):
        findings.setdefault("no_plan", {})[step] = reason


def note_commitment(findings: dict[str, Any], step: int, committed: bool) -> None:
    """An approach that is given up and flown again has a new last point of abort."""
    if committed:
        findings.setdefault("last_abort", step)
    else:
        findings.pop("last_abort", None)
