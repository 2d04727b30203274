"""The steps at which a flight breaks each kind of limit."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ground._flight import legs, motion, rules
from ground._flight.events import input_boxes
from ground._flight.record import Record
from ground._flight.slack import ROUND_OFF, beyond, inputs_beyond, size_in_use
from onboard import Status
from onboard._arrays import Array

Marks = NDArray[np.bool_]


class Faults(NamedTuple):
    """A mark for each step."""

    inputs: Marks
    states: Marks
    space: Marks
    claims: Marks  # of arrival or of contact
    speed: Marks
    drift: Marks


def find_faults(flight: Record) -> Faults:
    bank, u = flight.bank, flight.inputs
    limits, doubt, grace = bank.limits, _doubt(flight), _grace(flight)
    none, state_K = np.zeros(len(u), bool), limits.state_K + np.abs(limits.state_H) @ doubt
    claims = astray(flight)[:-1] & (flight.statuses == Status.ARRIVED)
    drift = none
    if bank.world.passive:
        drift = ~(flight.miss_distances[1:] >= -grace - rules.drift_doubt(bank, doubt))
    return Faults(
        inputs=inputs_beyond(limits, u, *input_boxes(flight.events, bank, len(u))),
        states=beyond(limits.state_H, state_K, flight.states[1:]),
        space=~(flight.step_clearances >= -grace),
        claims=claims | _false_contacts(flight),
        speed=_speeding(flight) if limits.speed_limits else none,
        drift=drift,
    )


def astray(flight: Record) -> Marks:
    """For each sample, whether the output is outside the tolerance of the goal."""
    distances = np.linalg.norm(flight.outputs - flight.goals, axis=1)
    return np.asarray(~(distances <= flight.bank.mission.tolerance + _grace(flight)))


def _doubt(flight: Record) -> Array:
    """A log's states are measurements."""
    return flight.bank.limits.navigation * (flight.truth == "log")


def _grace(flight: Record) -> float:
    seen = np.linalg.norm(np.abs(flight.bank.model.C) @ _doubt(flight))
    return float(ROUND_OFF * size_in_use(flight.bank.mission.tolerance, flight.outputs) + seen)


def _speed_grace(flight: Record) -> float:
    model = flight.bank.model
    assert model.Ac is not None
    return float(np.linalg.norm(np.abs(model.C @ model.Ac) @ _doubt(flight)))


def _speeding(flight: Record) -> Marks:
    speeds = np.linalg.norm(motion.velocities(flight.bank.model, flight.states[1:]), axis=1)
    most = rules.speed_limits(flight.bank, flight.outputs[1:], _grace(flight))
    return np.asarray(~(speeds <= most * (1 + ROUND_OFF) + _speed_grace(flight)))


def _false_contacts(flight: Record) -> Marks:
    """What follows the first sample of a contact is no longer free flight."""
    mission, touching = flight.bank.mission, flight.statuses == Status.CONTACT
    first = touching & ~np.r_[False, touching[:-1]]
    if mission.velocity is None or mission.velocity_tolerance is None:
        return np.asarray(first)
    off = motion.velocities(flight.bank.model, flight.states[:-1]) - mission.velocity
    most = mission.velocity_tolerance * (1 + ROUND_OFF) + _speed_grace(flight)
    false = first & (astray(flight)[:-1] | ~(np.linalg.norm(off, axis=1) <= most))
    for k in np.flatnonzero(first).tolist():  # a wall may go when it is too late to abort
        steps = k, min(k, k if flight.last_abort is None else flight.last_abort)
        false[k] |= not any(legs.is_port(flight, flight.goals[k], step) for step in steps)
    return np.asarray(false)
