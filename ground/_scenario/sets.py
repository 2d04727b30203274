"""One set: read from its keys, and checked for the part that it plays."""

import numpy as np

from ground._errors import ScenarioError
from ground._scenario import polytopes
from ground._scenario.numbers import matrix, positive, vector
from ground._scenario.schema import SetTable, table
from ground._scenario.words import refusing
from onboard._arrays import Array
from onboard._limits import MAX_NUMBER
from onboard._set_checks import check_obstacle, check_set
from onboard._sets import Ball, Box, Obstacle, Polytope, Region, describe


def parse_set(mapping: object, dimension: int, where: str) -> Obstacle:
    """Return the set that a scenario's keys describe. It has an interior, and may be unbounded.

    A Box, Polytope or Ball goes through the same checks. A `name` key is allowed and not used.
    """
    shape = _read(mapping, dimension, where)
    with refusing():
        check_set(shape, dimension, where)
    return shape


def _read(mapping: object, dimension: int, where: str) -> Obstacle:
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
        raise ScenarioError(f"{where} is a ball, which only a keep-out may be; use a box or H, K")
    return shape


def bounded_region(value: object, dimension: int, where: str) -> Region:
    shape = region(value, dimension, where)
    if isinstance(shape, Box):
        open_axes = np.flatnonzero(np.isinf(shape.high - shape.low))
        if len(open_axes):
            raise ScenarioError(
                f"{where} is unbounded on axis {open_axes[0] + 1}; give it a finite min and max"
            )
    elif not polytopes.bounded(shape.faces()[0]):
        raise ScenarioError(f"{where} is unbounded; add rows to H and K that close it on all sides")
    return shape


def obstacle(value: object, dimension: int, where: str) -> Obstacle:
    shape = value if isinstance(value, Obstacle) else _read(value, dimension, where)
    with refusing():
        check_obstacle(shape, dimension, where)
    return _read(shape, dimension, where) if shape is value else shape  # -0.0 becomes 0.0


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
    K, norms = vector(offsets, len(H), f"{where}: K"), np.linalg.norm(H, axis=1)
    zero = np.flatnonzero(norms * MAX_NUMBER < np.maximum(np.abs(K), 1))
    if len(zero):
        raise ScenarioError(f"{where}: row {zero[0] + 1} of H is zero, or nearly; remove it")
    return Polytope(H, K)
