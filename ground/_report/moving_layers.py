"""Moving obstacles on a map: where each is, how far off it may be, and where it goes."""

from collections.abc import Iterable

import numpy as np

from ground._flight.events import KeepOut
from ground._flight.stays import Stay
from ground._report.hulls import Hull
from ground._report.window import Window
from onboard import Ball, Bank, Moving, Polytope
from onboard._arrays import Array
from onboard._sets import motion
from onboard._sets.shapes import Obstacle

_TRAIL_POINTS = 100


def present_shapes(obstacles: Iterable[KeepOut]) -> list[Obstacle]:
    return [obstacle.shape if isinstance(obstacle, Moving) else obstacle for obstacle in obstacles]


def doubts(window: Window, obstacles: Iterable[KeepOut]) -> list[Hull]:
    """Round each one whose place is in doubt, all that it may cover. Corners are left sharp."""
    grown: list[Obstacle] = []
    for moving in obstacles:
        if isinstance(moving, Moving) and moving.margin:
            if isinstance(shape := moving.shape, Ball):
                grown.append(Ball(shape.center, shape.radius + moving.margin))
            else:
                H, K = shape.faces()
                grown.append(Polytope(H, K + moving.margin))
    return window.shadows(grown)


def trails(stays: Iterable[Stay], bank: Bank, steps: int) -> list[Array]:
    """For each name, the outputs that its centre passes in so many steps, with NaN at each jump."""
    found: dict[str, list[Array]] = {}
    for name, shape, first, end in sorted(stays, key=lambda stay: stay.first):
        if isinstance(shape, Moving) and np.isfinite(center := motion.center(shape.shape)).all():
            span = max(min(end, steps) - first, 0)
            seconds = min(span * bank.model.step, shape.until or np.inf)
            times = np.linspace(0.0, seconds, 2 + _TRAIL_POINTS * span // max(steps, 1))
            if shape.track is not None:
                times = np.union1d(times, shape.track[0][shape.track[0] < seconds])
            path = center + motion.offsets(shape, bank.model, times)
            found.setdefault(name, []).append(np.vstack([path, np.nan * center]))
    return [np.vstack(parts) for parts in found.values()]
