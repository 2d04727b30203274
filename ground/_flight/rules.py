"""The rules of a rendezvous, measured at samples: limits on speed, and passive safety."""

import functools
import math
from collections.abc import Iterable

import numpy as np

from ground._flight import motion
from ground._flight.clearance import clear_of_shape
from ground._flight.geometry import distances
from ground._flight.stays import Stay
from onboard import Bank
from onboard._arrays import Array
from onboard._bank.tables import Model
from onboard._sets.shapes import Moving

_TURN = 0.02  # rad of the model's fastest mode, at most, between two points of a drift
_LEAST_PIECES, _MOST_PIECES = 200, 20_000  # of a drift
_BATCH = 200_000  # points measured at once


def speed_limits(bank: Bank, outputs: Array, doubt: float = 0.0) -> Array:
    """The limit at each output, or the greatest within `doubt` of it; infinite where none is."""
    least = np.full(len(outputs), np.inf)
    for rule in bank.limits.speed_limits:
        most = rule.max + rule.slope * (np.linalg.norm(outputs - rule.origin, axis=1) + doubt)
        if rule.within is not None:
            most[distances.nearest(distances.Faces([rule.within]), outputs) > -doubt] = np.inf
        np.minimum(least, most, out=least)
    return least


@functools.lru_cache(maxsize=8)
def drift_maps(model: Model, seconds: float) -> Array:
    """From [x, 1] to the outputs along a drift of this length, at evenly spaced times."""
    if model.Ac is None:
        return motion.drift(model, model.step, math.floor(seconds / model.step + 1e-9) + 1)
    turns = seconds * np.abs(np.linalg.eigvals(model.Ac)).max() / _TURN
    pieces = min(max(math.ceil(turns), _LEAST_PIECES), _MOST_PIECES)
    return motion.drift(model, seconds / pieces, pieces + 1)


def drifts(model: Model, states: Array, seconds: float) -> Array:
    """states x points x ny: where each state goes if no input acts from then on."""
    maps = drift_maps(model, seconds)
    flat = np.c_[states, np.ones(len(states))] @ maps.reshape(-1, maps.shape[2]).T
    return np.asarray(flat.reshape(len(states), *maps.shape[:2]))


def miss_distances(bank: Bank, everything: Iterable[Stay], states: Array) -> Array:
    """For each state, how far its drift keeps the body from the passive keep-outs.

    The state at the end of a step answers to the obstacles that were in force during it.
    """
    found, model = np.full(len(states), np.inf), bank.model
    for name, shape, first, end in everything:
        if name not in bank.world.passive or isinstance(shape, Moving):
            continue
        seconds, samples = bank.world.passive[name], np.arange(len(states))
        samples, points = samples[first + (first > 0) : end + 1], len(drift_maps(model, seconds))
        for part in np.array_split(samples, 1 + len(samples) * points // _BATCH):
            if len(part):
                arcs = drifts(model, states[part], seconds)
                gaps = clear_of_shape(bank, shape, arcs, 1 if model.Ac is None else points - 1)
                found[part] = np.minimum(found[part], gaps.min(axis=1))
    return found


def drift_doubt(bank: Bank, errors: Array) -> float:
    """The most by which a box of errors in the state can move any drift."""
    maps = (drift_maps(bank.model, seconds)[..., :-1] for seconds in bank.world.passive.values())
    return max((float(np.linalg.norm(np.abs(M) @ errors, axis=1).max()) for M in maps), default=0.0)
