"""A new bank: loaded and validated on a thread of its own, then activated between two ticks."""

import itertools
import threading
from collections.abc import Callable

import numpy as np

from onboard._arrays import Array
from onboard._bank import Bank
from onboard._limits import MAX_NAME
from onboard._log.pilot import Pilot, same_shape
from onboard._log.records import Handover, TickRecord
from onboard._sets import Obstacle
from onboard._status import Status

Obstacles = dict[str, Obstacle]


class Candidate:
    """Nothing here changes the active flight. `wake` is called once `ready` is set."""

    def __init__(self, path: str, active: Pilot, wake: Callable[[], None]) -> None:
        self._active = active
        self._obstacles, self._goal = active.supervisor.obstacles, active.supervisor.goal
        self._outcome: Pilot | str = "loading it failed; the loop's standard error says why"
        self.ready = threading.Event()
        threading.Thread(target=self._load, args=(path, wake), daemon=True).start()

    def _load(self, path: str, wake: Callable[[], None]) -> None:
        try:
            active, bank = self._active, Bank.load(path)
            _check_model(bank, active.bank)
            pilot = Pilot(bank, active.settings, active.first_bank)
            self._obstacles = _merged(self._obstacles, active.bank, bank)
            _furnish(pilot, self._obstacles, self._goal)
            _ = bank.digest  # cached here, so that no query computes it between ticks
            self._outcome = pilot
        except ValueError as error:
            self._outcome = str(error)
        except MemoryError:
            self._outcome = "there is not enough memory for it; build a smaller bank"
        finally:
            self.ready.set()
            wake()

    def activate(self, last: TickRecord | None) -> tuple[Pilot, Handover]:
        """Return the new pilot, up to date with the last tick, or raise ValueError."""
        pilot, active = self._outcome, self._active.supervisor
        if isinstance(pilot, str):
            raise ValueError(pilot)
        if last is None or last.x is None or not np.isfinite(last.x).all():
            raise ValueError("the current state is not known; send navigation, then load it again")
        _furnish(pilot, _merged(active.obstacles, active.bank, pilot.bank), active.goal)
        if not pilot.take_over(last.x, last.u):
            raise ValueError(
                "the current state is not safe in it: under the current obstacles, none of its "
                "sets is certain to hold the vehicle at the next tick; load it again when the "
                "vehicle is slower or further from the walls"
            )
        if pilot.supervisor.status is Status.HOLDING and active.route():
            raise ValueError(
                "it has no route from the current state to the goal, and the active bank has one; "
                "build it with the current obstacles and goal"
            )
        return pilot, Handover(self._obstacles, self._goal, last.x, last.u)


def _check_model(new: Bank, old: Bank) -> None:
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


def _furnish(pilot: Pilot, obstacles: Obstacles, goal: Array) -> None:
    room = len(pilot.bank.world.keep_out) + pilot.settings.extra_obstacles
    if len(obstacles) > room:
        raise ValueError(
            f"it has room for {room} obstacles, and needs {len(obstacles)} with those in force; "
            "remove some, or start the loop with more --extra-obstacles"
        )
    try:
        pilot.furnish(obstacles, goal)
    except ValueError:
        raise ValueError(
            f"the current goal {goal.tolist()} is outside its free space; set another goal first"
        ) from None


def _merged(current: Obstacles, old: Bank, new: Bank) -> Obstacles:
    """The obstacles in force, and any that the new bank is the first to know. None is lost."""
    merged = dict(current)
    for name, shape in new.world.keep_out.items():
        if not same_shape(shape, old.world.keep_out.get(name)):
            numbered = (f"{name[: MAX_NAME - 8]} ({k})" for k in itertools.count(2))
            names = itertools.chain([name[:MAX_NAME]], numbered)
            merged[next(n for n in names if same_shape(shape, merged.get(n, shape)))] = shape
    return merged
