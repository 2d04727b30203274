"""Huge numbers that stand for "no limit", in sets that must be bounded."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from ground._errors import DesignError, ScenarioError
from ground._scenario.mission import start_output
from ground._scenario.statement import Statement
from ground._scenario.words import label
from onboard._arrays import Array
from onboard._sets.motion import extent
from onboard._sets.shapes import Ball, Obstacle

_SUSPECT = 1e7  # times the trip, or the narrowest input: a size that may be why a design fails
_BLURRED = 1e11  # times a length: a size whose round-off hides a thousandth of that length


@contextmanager
def naming_huge_sets(scenario: Statement) -> Iterator[None]:
    """Refuse keep-ins too large to join, and add the name of a huge set to any other refusal."""
    _check_joins(scenario)
    try:
        yield
    except (ScenarioError, DesignError) as error:
        if huge := next(_huge_sets(scenario), None):
            error.args = (f"{_advice(*huge)}. As it is, {error}",)
        raise


def _check_joins(scenario: Statement) -> None:
    """A gap within round-off counts as a join, so that must be no gap that matters."""
    if len(scenario.keep_in) > 1:
        sides = {name: _sides(region) for name, region in scenario.keep_in.items()}
        fine = min(scenario.tolerance, *(own.min() for own in sides.values()))
        for name, own in sides.items():
            if own.max() > _BLURRED * fine:
                raise ScenarioError(_advice(label("keep_in", name), own.max()))


def _huge_sets(scenario: Statement) -> Iterator[tuple[str, float]]:
    trip = max(np.abs(scenario.goal - start_output(scenario)).max(), scenario.tolerance)
    for name, region in scenario.keep_in.items():
        if (size := _sides(region).max()) > _SUSPECT * trip:
            yield label("keep_in", name), size
    for name, shape in scenario.keep_out.items():
        if isinstance(shape, Ball) and shape.radius > _BLURRED * trip:
            yield label("keep_out", name), 2 * shape.radius
    sides = _sides(scenario.input)
    if sides.max() > _SUSPECT * sides[sides > 0].min():
        yield "limits.input", sides.max()


def _sides(shape: Obstacle) -> Array:
    low, high = extent(shape)
    return high - low


def _advice(where: str, size: float) -> str:
    return f"{where} is {size:g} across, which is too large to compute with; give its real size"
