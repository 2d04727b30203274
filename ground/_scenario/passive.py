"""Passive safety: the keep-outs that a drift with no input must miss, and for how long."""

import re
from collections.abc import Mapping

import numpy as np

from ground._errors import ScenarioError
from ground._scenario.models import zero_order_hold
from ground._scenario.numbers import positive
from ground._scenario.overlaps import first_overlap
from ground._scenario.statement import Statement
from ground._scenario.words import label, nearest, shown
from onboard._arrays import Array
from onboard._bank.tables import MAX_DRIFT_STEPS, Model
from onboard._limits import MAX_NUMBER

_SUBSTEPS = 10


def passive_times(value: object, scenario: Statement) -> dict[str, float]:
    """Return seconds by the name of a still keep-out. A mesh's name stands for all its parts."""
    if not isinstance(value, Mapping):
        raise ScenarioError(f"passive is {shown(value)}, but must map keep-outs' names to seconds")
    times: dict[str, float] = {}
    names = [*scenario.keep_out, *scenario.moving]
    for name, seconds in value.items():
        part = re.compile(re.escape(str(name)) + r" part \d+")
        meant = [name] if name in names else list(filter(part.fullmatch, names))
        if not meant:
            guess = nearest(str(name), names)
            fix = f"did you mean {guess!r}?" if guess else "give it a keep-out's name"
            raise ScenarioError(f"passive names {shown(name)}, which is no keep-out; {fix}")
        where = f"{label('keep_out', name)}: passive"
        if meant[0] in scenario.moving:
            raise ScenarioError(f"{where} cannot go with motion; enclose its path in a still set")
        time, most = positive(seconds, where), MAX_DRIFT_STEPS * scenario.model.step
        if time > most:
            raise ScenarioError(
                f"{where} is {time:g} s; the limit is {MAX_DRIFT_STEPS:,} steps, or {most:g} s"
            )
        times |= dict.fromkeys(meant, time)
    return {name: times[name] for name in scenario.keep_out if name in times}


def check_drift(scenario: Statement, x: Array, where: str) -> None:
    """Refuse a state whose drift is seen to hit. The builder proves that the others miss."""
    tick, outputs = _drift(scenario.model, x, max(scenario.passive.values()))
    for name, seconds in scenario.passive.items():
        hit = first_overlap(
            scenario.keep_out[name], outputs[: int(seconds / tick) + 1], scenario.radius
        )
        if hit is not None:
            raise ScenarioError(
                f"{where} is not passively safe: with no input, its drift hits "
                f"{label('keep_out', name)} after {hit * tick:g} s; move it, or shorten passive"
            )


def _drift(model: Model, x: Array, seconds: float) -> tuple[float, Array]:
    """Return a time between samples, and the outputs at them for as long as they are in range."""
    nx, tick = len(x), model.step / (1 if model.Ac is None else _SUBSTEPS)
    offset = model.offset if model.Ac is None else model.offset_c
    column = np.zeros((nx, 1)) if offset is None else offset[:, None]
    if model.Ac is None:
        leap = np.block([[model.A, column], [np.eye(nx + 1)[nx:]]])
    else:
        leap = zero_order_hold(model.Ac, column, tick)
    states = np.r_[x, 1.0][None]
    while len(states) <= seconds / tick:
        states, leap = np.r_[states, states @ leap.T], leap @ leap
    outputs = states[:, :nx] @ model.C.T
    return tick, outputs[np.logical_and.accumulate((np.abs(outputs) <= MAX_NUMBER).all(axis=1))]
