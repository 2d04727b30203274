"""The controllers that can fly, and what each one believes when the flight starts."""

from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike

from ground._errors import ScenarioError
from onboard import Bank, Supervisor
from onboard._arrays import Array
from onboard._loop import Link
from onboard._sets import Obstacle


class Controller(Protocol):
    """It hears of events through `set_obstacle`, `remove_obstacle` and `set_goal`, if it can."""

    def step(self, x: Array, /) -> ArrayLike: ...

    @property
    def status(self) -> int: ...


class Beliefs(NamedTuple):
    policy: str
    obstacles: dict[str, Obstacle]
    goal: Array


def beliefs(bank: Bank, controller: Controller) -> Beliefs:
    """A loop reports its obstacles by name alone, so only the bank's own can be known."""
    obstacles = dict(bank.world.keep_out)
    if isinstance(controller, Supervisor):
        return Beliefs(controller.policy, controller.obstacles, controller.goal)
    if not isinstance(controller, Link):
        policy = getattr(controller, "policy", type(controller).__name__)
        return Beliefs(str(policy), obstacles, bank.mission.goal)
    report = controller.query()
    if report["digest"] != bank.digest:
        raise ScenarioError(
            f"the loop flies another bank, named {report['bank']!r}; give both ends the same file"
        )
    if len(report["obstacles"]) == report["obstacle_count"]:
        obstacles = {name: s for name, s in obstacles.items() if name in report["obstacles"]}
    return Beliefs(report["policy"], obstacles, np.array(report["goal"], np.float64))
