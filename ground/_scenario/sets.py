"""One set: read from its keys, and checked for the part that it plays."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ground._errors import ScenarioError
from ground._scenario import polytopes
from ground._scenario.numbers import matrix, not_negative, positive, vector
from ground._scenario.schema import KeepOutTable, SetTable, TrackTable, table
from ground._scenario.words import refusing
from onboard._arrays import Array
from onboard._bank.tables import Model
from onboard._limits import MAX_NUMBER
from onboard._sets.checks import check_obstacle, check_set
from onboard._sets.motion import check_motion, extent
from onboard._sets.shapes import (
    MOTION_KEYS,
    Ball,
    Box,
    Moving,
    Obstacle,
    Polytope,
    Region,
    describe,
)


def parse_set(mapping: object, dimension: int, where: str) -> Obstacle:
    """Return the set that a scenario's keys describe. It has an interior, and may be unbounded.

    A Box, Polytope or Ball goes through the same checks. A `name` key is allowed and not used.
    """
    shape = read_set(mapping, dimension, where)
    with refusing():
        check_set(shape, dimension, where)
    return shape


def read_set(mapping: object, dimension: int, where: str) -> Obstacle:
    """Like `parse_set`, but the set may be flat or empty."""
    if isinstance(mapping, Obstacle):
        mapping = describe(mapping)
    keys = table(SetTable, mapping, where)
    given = keys.model_fields_set - {"name"}
    if given == {"min", "max"}:
        low = vector(keys.min, dimension, f"{where}: min", infinite=True)
        return _box(low, vector(keys.max, dimension, f"{where}: max", infinite=True), where)
    if given == {"center", "size"}:
        center = vector(keys.center, dimension, f"{where}: center")
        size = vector(keys.size, dimension, f"{where}: size", infinite=True)
        if (size < 0).any():
            raise ScenarioError(f"{where} is empty: its size is negative; make each side above 0")
        return _box(center - size / 2, center + size / 2, where)
    if given == {"center", "radius"}:
        center = vector(keys.center, dimension, f"{where}: center")
        return Ball(center, positive(keys.radius, f"{where}: radius"))
    if given == {"H", "K"}:
        return _polytope(matrix(keys.H, f"{where}: H"), keys.K, dimension, where)
    raise ScenarioError(
        f"{where} has {', '.join(sorted(given)) or 'no shape'}; give min and max, or center and "
        "size, or H and K, or for a keep-out center and radius"
    )


def region(value: object, dimension: int, where: str) -> Region:
    shape = parse_set(value, dimension, where)
    if isinstance(shape, Ball):
        raise ScenarioError(
            f"{where} is a ball, which only a keep-out or limits.input may be; use a box or H, K"
        )
    return shape


def bounded_region(value: object, dimension: int, where: str) -> Region:
    shape = region(value, dimension, where)
    if isinstance(shape, Box):
        open_axes = np.flatnonzero(np.isinf(shape.high - shape.low))
        if len(open_axes):
            raise ScenarioError(
                f"{where} is unbounded on axis {open_axes[0] + 1}; give it a finite min and max"
            )
    elif not (polytopes.bounded(shape.faces()[0]) and np.isfinite(extent(shape)).all()):
        raise ScenarioError(f"{where} is unbounded; add rows to H and K that close it on all sides")
    return shape


def obstacle(value: object, dimension: int, where: str) -> Obstacle:
    shape = value if isinstance(value, Obstacle) else read_set(value, dimension, where)
    with refusing():
        check_obstacle(shape, dimension, where)
    return read_set(shape, dimension, where) if shape is value else shape  # -0.0 becomes 0.0


def keep_out(value: object, model: Model, where: str) -> Obstacle | Moving:
    """Return one obstacle, still or moving, from its keys or from a set."""
    ny = len(model.C)
    if isinstance(value, Moving):
        obstacle(value.shape, ny, where)
        value = describe(value)
    if not isinstance(value, Mapping):
        return obstacle(value, ny, where)
    keys = table(KeepOutTable, value, where)
    given = {key: getattr(keys, key) for key in keys.model_fields_set}
    motion = {key: given.pop(key) for key in MOTION_KEYS if key in given}
    if extra := sorted(given.keys() & {"mesh", "passive"}):
        raise ScenarioError(f"{where} has {extra[0]}, which only a scenario's own keep-outs take")
    if extra := sorted(given.keys() - SetTable.model_fields.keys()):
        raise ScenarioError(f"{where} has {extra[0]}, which only a mesh takes; remove it")
    shape = obstacle(given, ny, where)
    return _moving(shape, motion, model, where) if motion else shape


def _moving(shape: Obstacle, motion: dict[str, Any], model: Model, where: str) -> Moving:
    for key, value in motion.items():
        what = f"{where}: {key}"
        if key == "velocity":
            motion[key] = vector(value, shape.dimension, what)
        elif key == "track":
            if isinstance(value, list | tuple) and len(value) == 2:
                value = {"times": value[0], "offsets": value[1]}
            track = table(TrackTable, value, what)
            times = vector(track.times, None, f"{what}.times")
            motion[key] = times, matrix(track.offsets, f"{what}.offsets")
        elif key != "coasting":
            motion[key] = not_negative(value, what)
    with refusing(f"{where}: "):
        moving = Moving(shape, **motion)
    with refusing():
        check_motion(moving, model, where)
    return moving


def _box(low: Array, high: Array, where: str) -> Box:
    for axis, (a, b) in enumerate(zip(low.tolist(), high.tolist(), strict=True), start=1):
        if a > b or a == np.inf or b == -np.inf:
            raise ScenarioError(
                f"{where} is empty: axis {axis} runs from {a:g} to {b:g}; min must be below max"
            )
    return Box(low, high)


def _polytope(H: Array, offsets: object, dimension: int, where: str) -> Polytope:
    if H.shape[1] != dimension:
        raise ScenarioError(
            f"{where}: the rows of H have length {H.shape[1]}, but need {dimension} numbers"
        )
    K = vector(offsets, len(H), f"{where}: K", infinite=True)
    size = np.where(np.isfinite(K), np.abs(K), 0.0)
    zero = np.flatnonzero(np.linalg.norm(H, axis=1) * MAX_NUMBER < np.maximum(size, 1))
    if len(zero):
        raise ScenarioError(f"{where}: row {zero[0] + 1} of H is zero, or nearly; remove it")
    with refusing(f"{where}: "):
        return Polytope(H, K)
