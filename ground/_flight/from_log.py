"""A flight from the log of `safehop-onboard`. The measurements stand for the truth."""

import os
from dataclasses import astuple, replace

import numpy as np

from ground._flight.clearance import Space, clearances_in_flight
from ground._flight.events import Event, changes, worlds
from ground._flight.record import Record
from ground._flight.truth import held_motion
from ground._flight.watch import Watch
from onboard import Bank, Status, Supervisor
from onboard._arrays import Array
from onboard._loop import BankRecord, CommandRecord, LogError, TickRecord, read_log
from onboard._loop.records import Record as Entry
from onboard._sets import describe

_ENDINGS = {Status.ARRIVED: "arrived", Status.HOLDING: "no route", Status.UNSAFE: "unsafe"}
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
    records = [
        record
        for i, record in enumerate(records[: seen[-1] + 1])
        if i >= seen[0] or not isinstance(record, TickRecord)
    ]
    bank, ticks = first.bank, [record for record in records if isinstance(record, TickRecord)]
    (events, watch), nx = _retrace(first, records), len(bank.model.A)
    states, paths = _states(bank, ticks)
    arc = np.vstack([states[0], paths.reshape(-1, nx)]) @ bank.model.C.T
    space, (centers, matrices) = Space(bank, first.obstacles), watch.sets(len(ticks), nx)
    return Record(
        bank=bank,
        policy=first.settings.policy,
        truth="log",
        ending=_ENDINGS.get(ticks[-1].status, "interrupted"),
        goal=first.goal,
        obstacles=first.obstacles,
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
    )


def _last_leg(records: list[Entry]) -> list[Entry]:
    def rules(bank: Bank) -> list[object]:
        values = (*astuple(bank.model), *astuple(bank.limits), bank.mission.tolerance)
        regions = [describe(region) for region in bank.world.keep_in.values()]
        return [regions, *(np.asarray(value).tolist() for value in values)]

    banks = [(i, rules(r.bank)) for i, r in enumerate(records) if isinstance(r, BankRecord)]
    start, last = banks.pop()
    while banks and banks[-1][1] == last:
        start = banks.pop()[0]
    return records[start:]


def _is_measured(record: Entry) -> bool:
    if not isinstance(record, TickRecord) or record.x is None:
        return False
    return record.status != Status.DEAD_RECKONING and bool((np.abs(record.x) < _ABSURD).all())


def _states(bank: Bank, ticks: list[TickRecord]) -> tuple[Array, Array]:
    """The state at each tick, and the model's path from each to the next."""
    held, nx = held_motion(bank.model), len(bank.model.A)
    states, paths = np.empty((len(ticks) + 1, nx)), np.empty((len(ticks), len(held) // nx, nx))
    with np.errstate(all="ignore"):  # an unstable model overflows in a long silence
        for k, tick in enumerate(ticks):
            if _is_measured(tick):
                states[k] = tick.x
            paths[k] = (held @ np.r_[states[k], tick.u]).reshape(-1, nx)
            states[k + 1] = paths[k, -1]
    paths[:, -1] = states[1:]
    return states, paths


def _retrace(first: BankRecord, records: list[Entry]) -> tuple[list[Event], Watch]:
    """Collect the events. A log holds no sets, so fly it again to see them, while inputs agree."""
    events: list[Event] = []
    watch, step, goal, replanned = Watch(_supervisor(first)), 0, first.goal, False
    for record in records:
        now, supervisor = step * first.bank.model.step, watch.supervisor
        assert supervisor is not None
        if isinstance(record, TickRecord):
            x, wanted = record.x, record.wanted
            u = supervisor.step(x) if wanted is None else supervisor.guard(x, wanted)
            if np.allclose(u, record.u, rtol=1e-9, atol=0.0):
                watch.look(step, replanned)
            step += 1
        elif isinstance(record, CommandRecord):
            events.append(Event(now, record.name or "", record.shape, record.goal))
            events[-1].apply_to(supervisor)
        else:
            obstacles = worlds(first.obstacles, events)[-1]
            moved = changes(obstacles, goal, record.obstacles, record.goal)
            events += [replace(event, time=now) for event in moved]
            watch.supervisor = _supervisor(record)
        if not isinstance(record, TickRecord) and record.goal is not None:
            goal = record.goal
        replanned = not isinstance(record, TickRecord)
    return events, watch


def _supervisor(record: BankRecord) -> Supervisor:
    bank, settings = record.bank, record.settings
    supervisor = Supervisor(
        bank,
        settings.policy,
        extra_obstacles=settings.extra_obstacles,
        dead_reckoning_steps=settings.dead_reckoning_steps,
    )
    for event in changes(bank.world.keep_out, bank.mission.goal, record.obstacles, record.goal):
        event.apply_to(supervisor)
    return supervisor
