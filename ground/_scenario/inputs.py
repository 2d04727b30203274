"""The limits on the input, and the inputs that they pin."""

import dataclasses

import numpy as np
from numpy.typing import NDArray

from ground._errors import ScenarioError
from ground._scenario.models import restated, stated_offset
from ground._scenario.sets import bounded_region, parse_set, read_set
from onboard._bank.tables import Model
from onboard._sets.shapes import Ball, Box, Obstacle

_WHERE = "limits.input"


def input_limits(value: object, nu: int) -> Obstacle:
    """Return a bounded set. It has an interior, but for a box's sides with min equal to max."""
    limits = read_set(value, nu, _WHERE)
    if isinstance(limits, Ball):
        return parse_set(limits, nu, _WHERE)
    if not isinstance(limits, Box):
        return bounded_region(limits, nu, _WHERE)
    fixed = pinned(limits)
    if fixed.all():
        raise ScenarioError(f"{_WHERE} is flat on every axis; leave at least one input free")
    bounded_region(Box(np.where(fixed, 0, limits.low), np.where(fixed, 1, limits.high)), nu, _WHERE)
    return limits


def pinned(limits: Obstacle) -> NDArray[np.bool_]:
    if isinstance(limits, Box):
        return np.asarray(limits.low == limits.high)
    return np.zeros(limits.dimension, bool)


def without_pinned(model: Model, limits: Obstacle) -> tuple[Model, Obstacle]:
    """Return the model and the limits in the free inputs. The pinned ones join the offset."""
    fixed = pinned(limits)
    if not isinstance(limits, Box) or not fixed.any():
        return model, limits
    push = (model.B if model.Bc is None else model.Bc)[:, fixed] @ limits.low[fixed]
    offset, Bc = stated_offset(model), None if model.Bc is None else model.Bc[:, ~fixed]
    free = dataclasses.replace(model, B=model.B[:, ~fixed], Bc=Bc)
    free = restated(free, push if offset is None else push + offset, model.delay)
    return free, Box(limits.low[~fixed], limits.high[~fixed])
