"""A new bank: loaded and validated on a thread of its own, then activated between two ticks."""

import copy
import dataclasses
import itertools
import threading
from collections.abc import Callable

import numpy as np

from onboard._arrays import Array
from onboard._bank.bank import Bank
from onboard._limits import MAX_NAME
from onboard._log.orders import same_shape, still
from onboard._log.pilot import Pilot, finish_thought
from onboard._log.records import BankRecord, Handover, Obstacles, TickRecord
from onboard._loop.journal import Journal
from onboard._status import Status
from onboard._supervisor.supervisor import Supervisor


class Candidate:
    """Nothing here changes the active flight. `wake` is called once `ready` is set."""

    def __init__(self, path: str, journal: Journal, wake: Callable[[], None]) -> None:
        self._active = active = journal.pilot
        tick, last = journal.schedule.tick, journal.last_tick
        self._x, self._has_way = None if last is None else last.x, False
        self._obstacles, self._goal = active.orders.obstacles(tick), active.orders.goal
        self._outcome: Pilot | str = "loading it failed; the loop's standard error says why"
        self.ready = threading.Event()
        threading.Thread(target=self._load, args=(path, wake), daemon=True).start()

    def _load(self, path: str, wake: Callable[[], None]) -> None:
        try:
            active, bank = self._active, Bank.load(path)
            _check_fits(bank, active.bank)
            pilot = Pilot(bank, active.settings, active.first_bank)
            self._obstacles = still(_merged(self._obstacles, active.bank, pilot))
            pilot.furnish(self._obstacles, self._goal)
            self._has_way = self._x is not None and _finds_way(pilot.supervisor, self._x)
            _ = bank.digest  # cached here, so that no query computes it between ticks
            self._outcome = pilot
        except ValueError as error:
            self._outcome = str(error)
        except MemoryError:
            self._outcome = "there is not enough memory for it; build a smaller bank"
        finally:
            self.ready.set()
            wake()

    def activate(self, tick: int, last: TickRecord | None) -> tuple[Pilot, BankRecord]:
        """Return the new pilot, up to date with the last tick, and its record; or ValueError."""
        pilot, active = self._outcome, self._active
        if isinstance(pilot, str):
            raise ValueError(pilot)
        if active.supervisor.committed or active.orders.contact is not None:
            raise ValueError(
                "the vehicle is past the last point of abort, or in contact; load it again once "
                "it has left for another goal"
            )
        doubtful = active.bank.model.delay and active.waited is None
        if last is None or last.x is None or not np.isfinite(last.x).all() or doubtful:
            raise ValueError("the current state is not known; send navigation, then load it again")
        record = pilot.to_record(tick, "load_bank", active.orders)
        record = dataclasses.replace(
            record,
            obstacles=_merged(record.obstacles, active.bank, pilot),
            handover=Handover(self._obstacles, self._goal, last.x, last.u, active.waited),
        )
        if not (pilot.adopt(record) and _escapes(pilot, record)):
            raise ValueError(
                "the current state is not safe in it: under the current obstacles, none of its "
                "sets is certain to hold the vehicle at the next tick; load it again when the "
                "vehicle is slower or further from the walls"
            )
        holding = pilot.supervisor.status is Status.HOLDING
        hopeful = pilot.supervisor.route() or (pilot.supervisor.searching and self._has_way)
        if holding and not hopeful and active.supervisor.route():
            raise ValueError(
                "it has no route from the current state to the goal, and the active bank has one; "
                "build it with the current obstacles and goal"
            )
        return pilot, record


def _finds_way(supervisor: Supervisor, x: Array) -> bool:
    """Let a copy search to the end, which may take more steps than a handover has."""
    trial, promise = copy.copy(supervisor), supervisor.search_promise
    for _ in range(1 + (promise.steps if promise else 0)):
        trial.step(x)
        finish_thought(trial)
        if not trial.searching:
            break
    return bool(trial.route())


def _escapes(pilot: Pilot, record: BankRecord) -> bool:
    """Moving obstacles join after the handover, so try the next tick among them, on a copy."""
    if not pilot.orders.has_moving(record.tick):
        return True
    last, model, trial = record.handover, pilot.bank.model, copy.copy(pilot.supervisor)
    assert last is not None
    acting = last.u if last.waiting is None else last.waiting[0]
    trial.step(model.A @ last.x + model.B @ acting + (0 if model.offset is None else model.offset))
    return trial.status is not Status.UNSAFE


def _check_fits(new: Bank, old: Bank) -> None:
    ours, theirs = (
        "{} states, {} inputs and {} outputs".format(*bank.model.B.shape, len(bank.model.C))
        for bank in (old, new)
    )
    if ours != theirs:
        raise ValueError(f"it has {theirs}, not {ours}; build it for the same vehicle")
    if new.model.step != old.model.step:
        raise ValueError(
            f"its step is {new.model.step} s, not {old.model.step} s; build it with the same step"
        )
    if new.model.delay != old.model.delay:
        raise ValueError(
            f"its delay is {new.model.delay} steps, not {old.model.delay}; build it with the same"
        )
    if new.world.map is None and old.world.map is not None:
        raise ValueError(
            "it has no map, so the active bank's walls would be forgotten; build it with a map"
        )


def _merged(current: Obstacles, old: Bank, pilot: Pilot) -> Obstacles:
    """The obstacles in force, and any that the new bank is the first to know. None is lost."""
    merged, known = dict(current), _own(old)
    for name, shape in _own(pilot.bank).items():
        if not same_shape(shape, known.get(name)):
            numbered = (f"{name[: MAX_NAME - 8]} ({k})" for k in itertools.count(2))
            names = itertools.chain([name[:MAX_NAME]], numbered)
            merged[next(n for n in names if same_shape(shape, merged.get(n, shape)))] = shape
    room = len(pilot.bank.world.keep_out) + pilot.settings.extra_obstacles
    if (needed := len(still(merged))) > room:
        raise ValueError(
            f"it has room for {room} obstacles, and needs {needed} with those in force; "
            "remove some, or start the loop with more --extra-obstacles"
        )
    return merged


def _own(bank: Bank) -> Obstacles:
    return {**bank.world.keep_out, **bank.world.moving}
