"""A robot with a speed limit, and maps for it. The public ones are used where they are at hand."""

from pathlib import Path
from typing import Any

import numpy as np
from scipy import ndimage

from ground import Scenario, double_integrator
from ground._scenario.maps import occupancy
from onboard import Box, Occupancy
from onboard._arrays import Array

PUBLIC = Path(__file__).parents[2] / "shared" / "maps"
RADIUS = 0.25


def robot(start: Any, goal: Any, **world: Any) -> Scenario:
    return Scenario(
        model=double_integrator(axes=2, step=0.1),
        input=Box([-2, -2], [2, 2]),
        state=Box([-np.inf, -np.inf, -1, -1], [np.inf, np.inf, 1, 1]),
        radius=RADIUS,
        Q=[1] * 4,
        R=[0.1] * 2,
        objective="time",
        start=start,
        goal=goal,
        tolerance=0.1,
        **world,
    )


def maze() -> tuple[str, Occupancy]:
    """Corridors two cells wide, dug at random."""
    if (path := PUBLIC / "maze-32-32-2.map").exists():
        return path.stem, occupancy(path, 2)
    rng, blocked, trail = np.random.default_rng(0), np.ones((31, 31), bool), [np.array([1, 1])]
    while trail:
        steps = [trail[-1] + 3 * move for move in np.vstack([np.eye(2), -np.eye(2)]).astype(int)]
        steps = [s for s in steps if s.min() > 0 and s.max() < 30 and blocked[tuple(s)]]
        if not steps:
            trail.pop()
            continue
        trail.append(steps[rng.integers(len(steps))])
        low, high = np.minimum(*trail[-2:]), np.maximum(*trail[-2:]) + 2
        blocked[low[0] : high[0], low[1] : high[1]] = False
    return "a random maze", Occupancy(blocked)


def city() -> tuple[str, Occupancy]:
    if (path := PUBLIC / "Berlin_1_256.map").exists():
        return path.stem, occupancy(path, 2)
    hills = ndimage.gaussian_filter(np.random.default_rng(0).normal(size=(256, 256)), 4)
    return "a random city", Occupancy(hills > np.quantile(hills, 0.72))


def pairs(cells: Occupancy, count: int) -> Array:
    """Starts and goals at the centres of free cells that are joined."""
    parts = ndimage.label(~cells.blocked)[0]
    free = np.argwhere(parts == np.bincount(parts[parts > 0]).argmax())[:, ::-1] + 0.5
    return np.asarray(free[np.random.default_rng(0).choice(len(free), (count, 2), replace=False)])
