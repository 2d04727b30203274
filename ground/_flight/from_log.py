"""A flight from the log of `safehop-onboard`. The measurements stand for the truth."""

import os
from dataclasses import is_dataclass
from typing import Any

import numpy as np

from ground._flight.actuators import acting
from ground._flight.clearance import Space, clearances_in_flight
from ground._flight.events import Event, KeepOut
from ground._flight.motion import held_motion
from ground._flight.record import Record
from ground._flight.retracing import Retracing
from onboard import Bank, Status
from onboard._arrays import Array
from onboard._log import BankRecord, LogError, TickRecord, read_log
from onboard._log import Record as Entry
from onboard._log.playback import play
from onboard._sets.shapes import describe

_ENDINGS = {
    Status.ARRIVED: "arrived",
    Status.CONTACT: "contact",
    Status.HOLDING: "no route",
    Status.UNSAFE: "unsafe",
}
_ABSURD = 1e30


def from_log(path: str | os.PathLike[str]) -> Record:
    """The flight runs from the first measurement to the last.

    If a bank with another model, other limits or another map took over, it starts there.
    """
    first, *records = _last_leg(list(read_log(path)))
    assert isinstance(first, BankRecord)
    seen = [i for i, record in enumerate(records) if _is_measured(record)]
    if not seen:
        raise LogError(
            f"{os.fspath(path)}: the log holds no measurement, so there is no flight to show; "
            "send the loop navigation, as `safehop fly --link` does"
        )
    bank, retraced, nx = first.bank, Retracing(first), len(first.bank.model.A)
    for i, moment in enumerate(play([first, *records[: seen[-1] + 1]])):
        retraced.follow(moment, shown=i > seen[0])
    ticks = [entry for entry in records[seen[0] : seen[-1] + 1] if isinstance(entry, TickRecord)]
    events, watch = retraced.events, retraced.watch
    states, paths = _states(bank, ticks, events)
    arc = np.vstack([states[0], paths.reshape(-1, nx)]) @ bank.model.C.T
    space, (centers, matrices) = Space(bank, first.obstacles), watch.sets(len(ticks), nx)
    return Record(
        bank=bank,
        policy=first.settings.policy,
        truth="log",
        ending="interrupted"
        if ticks[-1].searching
        else _ENDINGS.get(ticks[-1].status, "interrupted"),
        goal=first.goal,
        obstacles=dict(first.obstacles),
        events=tuple(events),
        states=states,
        measurements=np.array([np.full(nx, np.nan) if t.x is None else t.x for t in ticks]),
        inputs=np.array([tick.u for tick in ticks]),
        statuses=np.array([tick.status for tick in ticks], np.int8),
        latencies=np.array([tick.late or np.nan for tick in ticks]),
        arc=arc,
        clearances=clearances_in_flight(bank, space, events, arc, paths.shape[1], smooth=False),
        set_centers=centers,
        set_matrices=matrices,
        routes=tuple(watch.routes),
        **retraced.findings,
    )


def _last_leg(records: list[Entry]) -> list[Entry]:
    def rules(bank: Bank) -> list[object]:
        world, mission = bank.world, bank.mission
        cells, regions = world.map and world.map.to_plain(), list(world.keep_in.values())
        ends = [mission.tolerance, mission.velocity, mission.velocity_tolerance]
        return [cells, world.passive, _plain([regions, bank.model, bank.limits, ends])]

    banks = [(i, rules(r.bank)) for i, r in enumerate(records) if isinstance(r, BankRecord)]
    start, last = banks.pop()
    while banks and banks[-1][1] == last:
        start = banks.pop()[0]
    return records[start:]


def _plain(value: Any) -> Any:
    """A value that compares by its contents."""
    if is_dataclass(value):
        value = list(vars(value).values())
    if isinstance(value, list | tuple):
        return list(map(_plain, value))
    return describe(value) if isinstance(value, KeepOut) else np.asarray(value).tolist()


def _is_measured(record: Entry) -> bool:
    if not isinstance(record, TickRecord) or record.x is None:
        return False
    return record.status != Status.DEAD_RECKONING and bool((np.abs(record.x) < _ABSURD).all())


def _states(bank: Bank, ticks: list[TickRecord], events: list[Event]) -> tuple[Array, Array]:
    """The state at each tick, and the model's path from each to the next."""
    held, nx = held_motion(bank.model), len(bank.model.A)
    states, paths = np.empty((len(ticks) + 1, nx)), np.empty((len(ticks), len(held) // nx, nx))
    assert ticks[0].x is not None
    inputs = acting(bank, ticks[0].x, np.array([tick.u for tick in ticks]), events)
    with np.errstate(all="ignore"):  # an unstable model overflows in a long silence
        for k, tick in enumerate(ticks):
            if _is_measured(tick):
                states[k] = tick.x
            paths[k] = (held @ np.r_[states[k], inputs[k], 1.0]).reshape(-1, nx)
            if tick.status == Status.CONTACT:
                paths[k] = states[k]
            states[k + 1] = paths[k, -1]
    paths[:, -1] = states[1:]
    return states, paths
