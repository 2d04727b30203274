"""The flight that the self-test replays, recorded from the Python supervisor."""

import contextlib
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from onboard import Ball, Supervisor
from onboard._arrays import Array
from onboard._kernels.core.staging import DONE

_STEPS, _SLICES = 48, 6
_LOST, _GUARDED = (5, 21, 22), (9, 10, 30)
_OBSTACLE, _CLEARED, _NEW_GOAL = 14, 27, 36


class Call(NamedTuple):
    """Of a function of the library. An array that it writes holds what it must write."""

    function: str
    arguments: Sequence[ArrayLike]
    result: int


def record(supervisor: Supervisor) -> list[Call]:
    """Fly on the model, with lost measurements, the guard, an obstacle and a new goal."""
    bank, calls = supervisor.bank, []
    model, x, slot = bank.model, bank.mission.start, len(bank.world.keep_out)
    sent = [supervisor._m.start_u] * model.delay
    name = "+" * min(set(range(1, slot + 2)) - set(map(len, bank.world.keep_out)))
    for k in range(_STEPS):
        with contextlib.suppress(ValueError):  # there may be no room for the obstacle
            if k == _OBSTACLE:
                ball = _on_the_way(supervisor, model.C @ x)
                supervisor.set_obstacle(name, ball)
                calls.append(Call("set_ball", [slot, ball.center, ball.radius], DONE))
            elif k == _CLEARED:
                supervisor.remove_obstacle(name)
                calls.append(Call("remove_obstacle", [slot], DONE))
            elif k == _NEW_GOAL:
                supervisor.set_goal(model.C @ bank.mission.start)
                calls.append(Call("set_goal", [supervisor.goal], DONE))
        for _ in range(_SLICES * supervisor.background):
            calls.append(Call("think", [], supervisor.think()))
        seen = x * np.nan if k in _LOST else x
        if k in _GUARDED:
            u = supervisor.guard(seen, bank.limits.input_center)
            calls.append(Call("guard", [seen, bank.limits.input_center, u], supervisor.status))
        else:
            u = supervisor.step(seen)
            calls.append(Call("step", [seen, u], supervisor.status))
        sent.append(u)
        x = model.A @ x + model.B @ sent.pop(0) + (0.0 if model.offset is None else model.offset)
    return calls


def _on_the_way(supervisor: Supervisor, here: Array) -> Ball:
    route = supervisor.route()
    node = supervisor.controller(route[len(route) // 2]) if route else None
    center = supervisor.goal if node is None else supervisor.bank.model.C @ node[0]
    reach = float(np.linalg.norm(center - here))
    return Ball(center, max(0.15 * reach, supervisor.bank.mission.tolerance))
