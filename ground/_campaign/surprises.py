"""Boxes that appear on the path ahead, far enough away for the vehicle to stop."""

from collections.abc import Sequence

import numpy as np

from ground._campaign.starts import map_bounds
from ground._flight import Event, Flight
from ground._flight.motion import flow
from ground._flight.places import rest_at
from onboard import Bank, Box
from onboard._arrays import Array
from onboard._bank.tubes import input_room

_TRIES = 50


def default_size(bank: Bank) -> tuple[float, float]:
    """From 3% to 9% of the map's narrowest side."""
    low, high = map_bounds(bank)
    side = float((high - low).min())
    return 0.03 * side, 0.09 * side


def surprise(flight: Flight, size: Sequence[float], rng: np.random.Generator) -> Event | None:
    """A box centred on the flight's path, after its last event. None if there is no room for one.

    When it appears, the body is farther from it than twice the braking distance plus a step's
    travel, and that of any delay. It leaves twice the tolerance around the goal free.
    """
    bank, outputs, radius = flight.bank, flight.outputs, flight.bank.limits.radius
    first = flight.events[-1].step(bank) + 1 if flight.events else 0
    name = unused_name(f"surprise {1 + sum(bool(e.name) for e in flight.events)}", flight)
    for _ in range(_TRIES if first < flight.summary.steps else 0):
        k, half = int(rng.integers(first, flight.summary.steps)), rng.uniform(size[0], size[1]) / 2
        travel = np.linalg.norm(outputs[k + 1] - outputs[k])
        notice = 2 * braking_distance(bank, flight.states[k]) + (1 + bank.model.delay) * travel
        ahead = flight.arc[flight.arc_times > flight.times[k]]
        fair = _gaps(ahead, half, outputs[k]) > radius + notice
        fair &= _gaps(ahead, half, flight.goal) > radius + 2 * bank.mission.tolerance
        if fair.any():
            center = rng.choice(ahead[fair])
            return Event.set_obstacle(k * bank.model.step, name, Box(center - half, center + half))
    return None


def unused_name(name: str, flight: Flight) -> str:
    while name in flight.obstacles:
        name += "'"
    return name


def _gaps(centers: Array, half: float, y: Array) -> Array:
    """The distance from y to the cube at each centre."""
    return np.asarray(np.linalg.norm(np.maximum(np.abs(centers - y) - half, 0.0), axis=1))


def braking_distance(bank: Bank, x: Array) -> float:
    """v^2 / 2a for a point mass. For another model, how far it goes under the bank's brake."""
    model, limits = bank.model, bank.limits
    H, center, y = limits.input_H, limits.input_center, model.C @ x
    simple = model.kind != "linear" and model.offset is None and not limits.pinned
    if simple and (limits.input_K > 0).all():
        return float(x[len(y) :] @ x[len(y) :] / (2 * limits.input_K.min()))
    (x_bar, u_bar), room, farthest = rest_at(bank, y), input_room(limits), 0.0
    radius = limits.input_radius or np.inf
    for _ in range(bank.manoeuvres.horizon):
        wanted = u_bar + bank.manoeuvres.pilots[-1] @ (x - x_bar) - center
        excess = max((H @ wanted / room).max(), np.linalg.norm(wanted) / radius, 1.0)
        x = flow(model, model.step) @ np.r_[x, center + wanted / excess, 1.0]
        farthest = max(farthest, float(np.linalg.norm(model.C @ x - y)))
    return farthest
