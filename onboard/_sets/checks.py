"""What a set must be. The ground, the supervisor and the link all ask here."""

import math

import numpy as np

from onboard._limits import MAX_FACES, MAX_NUMBER
from onboard._sets.polytopes import interior
from onboard._sets.shapes import Ball, Box, Moving, Obstacle, Polytope


def check_obstacle(shape: Obstacle | Moving, dimension: int, where: str) -> None:
    """Raise ValueError unless the shape has an interior, and leaves some space outside it."""
    still = shape.shape if isinstance(shape, Moving) else shape
    check_set(still, dimension, where)
    if is_everything(still):
        raise ValueError(f"{where} covers all of space; give it at least one finite side")


def check_set(shape: Obstacle, dimension: int, where: str) -> None:
    """Raise ValueError unless the shape has an interior. It may be unbounded."""
    if shape.dimension != dimension:
        raise ValueError(f"{where} has {shape.dimension} axes, not {dimension}")
    if isinstance(shape, Ball):
        check_size([*shape.center.tolist(), shape.radius], where)
        if shape.radius == 0:
            raise ValueError(f"{where}: radius is 0, but must be above 0")
    elif isinstance(shape, Box):
        _check_box(shape, where)
    else:
        _check_polytope(shape, where)


def is_everything(shape: Obstacle) -> bool:
    return isinstance(shape, Box) and all(map(math.isinf, shape.low.tolist() + shape.high.tolist()))


def check_size(numbers: list[float], where: str) -> None:
    for number in numbers:
        if MAX_NUMBER < abs(number) < math.inf:
            raise ValueError(
                f"{where} holds a number beyond the limit of {MAX_NUMBER:g}; use larger units"
            )


def is_flat(low: float, high: float) -> bool:
    """Tell whether an interval is no wider than the round-off in its ends."""
    return high - low <= 1e-12 * min(abs(low), abs(high), MAX_NUMBER)


def _check_box(box: Box, where: str) -> None:
    low, high = box.low.tolist(), box.high.tolist()
    check_size(low + high, where)
    for axis, (a, b) in enumerate(zip(low, high, strict=True), start=1):
        if is_flat(a, b):
            raise ValueError(f"{where} is flat on axis {axis}, at {a:g}; give it some thickness")


def _check_polytope(polytope: Polytope, where: str) -> None:
    H, K = polytope.H, polytope.K
    if len(H) > MAX_FACES:
        raise ValueError(f"{where} has {len(H)} faces; the limit is {MAX_FACES}")
    check_size([np.abs(H).max(), np.abs(K).max()], where)
    zero = np.flatnonzero(np.linalg.norm(H, axis=1) * MAX_NUMBER < np.maximum(np.abs(K), 1))
    if len(zero):
        raise ValueError(f"{where}: row {zero[0] + 1} of H is zero, or nearly; remove it")
    try:
        found = interior(*polytope.faces())
    except ValueError as error:
        raise ValueError(f"{where}: {error}") from None
    if found < 0:
        raise ValueError(f"{where} is empty: no point has H y <= K; check the signs of H and K")
    if found == 0:
        raise ValueError(f"{where} is flat: its faces leave no interior; give it some thickness")
