"""Moving obstacles aimed at the vehicle: it would meet each one if it flew on as before."""

from collections.abc import Sequence

import numpy as np

from ground._campaign.surprises import braking_distance, unused_name
from ground._flight import Flight
from ground._flight.clearance import clear_of
from onboard import Ball, Box, Moving
from onboard._arrays import Array
from onboard._sets import motion

_TRIES = 20
_SPEEDS = (0.1, 1.0)  # as shares of the vehicle's greatest
_LIFE = 3  # flights: how long an obstacle lasts, if its prediction has an end


def encounters(
    flight: Flight, count: int, size: Sequence[float], rng: np.random.Generator
) -> dict[str, Moving]:
    """Balls and cubes that go straight on, coast or turn. A short flight has room for fewer."""
    drawn = [_encounter(flight, rng.uniform(size[0], size[1]), rng) for _ in range(count)]
    found = enumerate(filter(None, drawn), start=1)
    return {unused_name(f"encounter {i}", flight): moving for i, moving in found}


def _encounter(flight: Flight, side: float, rng: np.random.Generator) -> Moving | None:
    """Until the vehicle has had time to dodge, it keeps a side away from the start and the path."""
    bank, y, step = flight.bank, flight.outputs, flight.bank.model.step
    warning, last = _warning(flight, side), flight.last_abort or flight.summary.steps
    fastest = np.linalg.norm(np.diff(y, axis=0), axis=1).max() / step
    early = flight.arc[flight.arc_times <= warning * step]
    for _ in range(_TRIES if warning < last else 0):
        k = int(rng.integers(warning, last))
        moving = _aimed(flight, k, side, rng.uniform(*_SPEEDS) * fastest, rng)
        arcs = (early, np.broadcast_to(y[0], early.shape))
        if all(clear_of(bank, moving, arc, flight.arc_times[1], 1).min() > side for arc in arcs):
            return moving
    return None


def _warning(flight: Flight, side: float) -> int:
    """The steps that the vehicle took to get a side and its braking distance from its start."""
    bank, y = flight.bank, flight.outputs
    far = side + bank.limits.radius + braking_distance(bank, flight.states[0])
    beyond = np.flatnonzero(np.linalg.norm(y - y[0], axis=1) > far)
    return int(beyond[0]) + bank.model.delay if len(beyond) else len(y)


def _aimed(flight: Flight, k: int, side: float, speed: float, rng: np.random.Generator) -> Moving:
    """Its centre is at the vehicle's output at step k. By then its doubt is up to half a side."""
    model, y, time = flight.bank.model, flight.outputs[k], k * flight.bank.model.step
    velocity, life = speed * _direction(len(y), rng), _LIFE * float(flight.times[-1])
    spread = rng.uniform(0.0, side / 2) / time if rng.random() < 0.25 else 0.0
    kind, start = rng.integers(3 if model.kind == "hcw" else 2), y - time * velocity
    if kind == 2:
        ahead = Moving(Ball(y, side / 2), velocity, coasting=True, until=life)
        before = motion.advanced(ahead, model, -time)
        assert before is not None
        start, velocity = motion.center(before.shape), np.asarray(before.velocity)
    shape = Ball(start, side / 2) if rng.random() < 0.5 else Box(start - side / 2, start + side / 2)
    if kind == 1:
        end = y + (life - time) * speed * _direction(len(y), rng)
        return Moving(
            shape, track=([time, life], [y - start, end - start]), spread=spread, until=life
        )
    until = life if kind == 2 or spread else None
    return Moving(shape, velocity, coasting=bool(kind == 2), spread=spread, until=until)


def _direction(dimension: int, rng: np.random.Generator) -> Array:
    direction = rng.standard_normal(dimension)
    return np.asarray(direction / np.linalg.norm(direction))
