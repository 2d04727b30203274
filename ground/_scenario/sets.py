"""One set: read from its keys, and checked for the part that it plays."""

import numpy as np

from ground._errors import ScenarioError
from ground._scenario import polytopes
from ground._scenario.numbers import LARGEST, matrix, positive, vector
from ground._scenario.schema import SetTable, table
from onboard._arrays import Array
from onboard._limits import MAX_FACES
from onboard._sets import Ball, Box, Obstacle, Polytope, Region, describe


def parse_set(mapping: object, dimension: int, where: str) -> Obstacle:
    """Return the set that a scenario's keys describe. It has an interior, and may be unbounded.

    A Box, Polytope or Ball goes through the same checks. A `name` key is allowed and not used.
    """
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
    shape = parse_set(value, dimension, where)
    if is_everything(shape):
        raise ScenarioError(f"{where} covers all of space; give it at least one finite side")
    return shape


def is_everything(shape: Obstacle) -> bool:
    return isinstance(shape, Box) and bool(np.isinf(shape.low).all() and np.isinf(shape.high).all())


def _box(low: Array, high: Array, where: str) -> Box:
    for axis, (a, b) in enumerate(zip(low.tolist(), high.tolist(), strict=True), start=1):
        if a > b or a == np.inf or b == -np.inf:
            raise ScenarioError(
                f"{where} is empty: axis {axis} runs from {a:g} to {b:g}; min must be below max"
            )
        if b - a <= 1e-12 * min(abs(a), abs(b), LARGEST):
            raise ScenarioError(f"{where} is flat on axis {axis}, at {a:g}; give it some thickness")
    return Box(low, high)


def _polytope(H: Array, offsets: object, dimension: int, where: str) -> Polytope:
    if H.shape[1] != dimension:
        raise ScenarioError(
            f"{where}: the rows of H have length {H.shape[1]}, but need {dimension} numbers"
        )
    if len(H) > MAX_FACES:
        raise ScenarioError(f"{where} has {len(H)} faces; the limit is {MAX_FACES}")
    K, norms = vector(offsets, len(H), f"{where}: K"), np.linalg.norm(H, axis=1)
    zero = np.flatnonzero(norms * LARGEST < np.maximum(np.abs(K), 1))
    if len(zero):
        raise ScenarioError(f"{where}: row {zero[0] + 1} of H is zero, or nearly; remove it")
    shape = Polytope(H, K)
    try:
        interior = polytopes.interior(*shape.faces())
    except ScenarioError as error:
        raise ScenarioError(f"{where}: {error}") from None
    if interior < 0:
        raise ScenarioError(f"{where} is empty: no point has H y <= K; check the signs of H and K")
    if interior == 0:
        raise ScenarioError(f"{where} is flat: its faces leave no interior; give it some thickness")
    return shape
