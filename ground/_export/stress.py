"""Seeded flights in which anything may happen: requests, dropouts, the guard and knocks."""

from collections.abc import Callable
from typing import Any

import numpy as np

from onboard import Ball, Box, Moving, Polytope, Supervisor
from onboard._arrays import Array
from onboard._sets.shapes import Obstacle


def fly_at_random(
    supervisor: Supervisor, do: Callable[..., Any], seed: int, steps: int = 150, slices: int = 0
) -> None:
    """Make each call by `do(method, *arguments)`. Before a step, think for up to so many slices."""
    rng, bank = np.random.default_rng(seed), supervisor.bank
    model, limits, x = bank.model, bank.limits, bank.mission.start
    do("reset")
    sent, lost = [supervisor._m.start_u] * model.delay, 0
    for _ in range(steps):
        if rng.random() < 0.1:
            do(*_event(supervisor, rng, model.C @ x))
        for _ in range(slices):
            if not do("think"):
                break
        lost = max(lost - 1, 0) or int((rng.random() < 0.03) * rng.integers(1, 14))
        seen = None if lost else x + limits.navigation * rng.uniform(-1, 1, len(x))
        if rng.random() < 0.1:
            wanted = sent[-1] if sent else limits.input_center
            wanted = wanted + rng.normal(size=len(wanted)) * np.abs(limits.input_K).min()
            sent.append(do("guard", seen, wanted))
        else:
            sent.append(do("step", seen))
        u = sent.pop(0) + limits.disturbance * rng.uniform(-1, 1, len(limits.disturbance))
        x = model.A @ x + model.B @ u + (0 if model.offset is None else model.offset)
        if rng.random() < 0.01:  # a knock that no bound allows
            x = x + 0.1 * (bank.nodes.x[rng.integers(len(bank))] - x)


def _event(supervisor: Supervisor, rng: np.random.Generator, here: Array) -> tuple[str, Any]:
    bank, names = supervisor.bank, list(supervisor.obstacles)
    somewhere = bank.model.C @ bank.nodes.x[rng.integers(len(bank))]
    kind, size = rng.random(), np.abs(bank.limits.input_K).max()
    if kind < 0.15:
        return "set_goal", somewhere
    if kind < 0.35 and names:
        return "remove_obstacle", names[rng.integers(len(names))]
    if kind < 0.4:
        return "skip", int(rng.integers(3))
    if kind < 0.5:
        center = bank.limits.input_center
        box = Box(center - size * rng.random(), center + size * rng.random())
        return "limit_inputs", box if rng.random() < 0.5 else None
    ends = [somewhere, supervisor.goal]
    chosen = rng.choice(10, rng.integers(1, 3), replace=False)
    return "update_obstacles", {f"o{k}": _shape(supervisor, rng, here, ends[k % 2]) for k in chosen}


def _shape(
    supervisor: Supervisor, rng: np.random.Generator, here: Array, there: Array
) -> Obstacle | Moving:
    center = here + rng.uniform(0.3, 1) * (there - here)
    size = rng.uniform(0.03, 0.25) * np.linalg.norm(there - here) + 1e-3
    H = np.vstack([np.eye(len(here)), -np.ones(len(here)), rng.normal(size=(3, len(here)))])
    shapes = (
        Ball(center, size),
        Box(center - size, center + size),
        Polytope(H, H @ center + size),
    )
    shape, step = shapes[rng.integers(3)], supervisor.bank.model.step
    velocity = rng.normal(size=len(here)) * size / (10 * step)
    doubt = {"spread": rng.integers(2) * size / (300 * step), "until": 60 * step}
    track = step * np.array([5, 20]), [3 * step * velocity, -9 * step * velocity]
    choices: list[Obstacle | Moving] = [
        Moving(shape, velocity, **doubt),
        Moving(shapes[0], velocity, coasting=True, **doubt),
        Moving(shape, track=track),
        *[shape] * 4,
    ]
    return choices[rng.integers(7)]
