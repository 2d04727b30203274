"""The closed loop: measure, decide, move."""

import time
from collections import deque
from collections.abc import Iterable
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from ground._errors import ScenarioError
from ground._flight._clearance import Space, clearances_in_flight
from ground._flight._endings import Endings
from ground._flight._events import Event
from ground._flight._mission import MAX_STEPS, Mission, checked_bank, checked_mission, whole
from ground._flight._record import Flight
from ground._flight._truth import ERRORS, Truth, draw_errors, named_truth
from ground._flight._watch import Watch
from ground._scenario._words import choice
from onboard import Bank, Supervisor
from onboard._arrays import Array, real_vector
from onboard._limits import MAX_KEEP_OUTS
from onboard._tables import POLICIES


class Controller(Protocol):
    """It hears of events through `set_obstacle`, `remove_obstacle` and `set_goal`, if it can."""

    def step(self, x: Array, /) -> ArrayLike: ...

    @property
    def status(self) -> int: ...


def fly(
    bank: Bank,
    policy: str = "greedy",
    *,
    start: ArrayLike | None = None,
    goal: ArrayLike | None = None,
    events: Iterable[Event] = (),
    errors: str = "random",
    truth: str | Truth = "linear",
    seed: int = 0,
    max_steps: int = MAX_STEPS,
    controller: Controller | None = None,
) -> Flight:
    """Simulate a flight until it arrives, with no event left, or plainly never will.

    `start` is an output at rest or a full state. `errors` is "none", "random" or "worst", within
    the bank's bounds. `truth` is "linear", "nonlinear" (two-body motion with J2, for an hcw model)
    or a class like the one in tools/basilisk_loop.py. A `controller` flies in place of a new
    Supervisor with this `policy`: anything with `step(x)`, and a `status` that becomes ARRIVED.

    Bad input raises ScenarioError. A flight that fails is returned, and its `summary` says how.
    """
    world, heading = checked_bank(bank).world.keep_out, bank.mission.goal
    if isinstance(controller, Supervisor):
        world, heading = controller.obstacles, controller.goal
    target = heading if goal is None else goal
    mission = checked_mission(bank, Space(bank, dict(world)), start, target, events, max_steps)
    errors, seed = choice(errors, ERRORS, "errors"), whole(seed, "the seed")
    if controller is None:
        room = min(len(mission.events), MAX_KEEP_OUTS)
        controller = Supervisor(bank, choice(policy, POLICIES, "policy"), extra_obstacles=room)
    if goal is not None:
        _tell(controller, Event.set_goal(0.0, mission.goal))
    watch = Watch(controller if isinstance(controller, Supervisor) else None)
    return simulate(bank, mission, controller, truth, errors, seed, watch)


def simulate(
    bank: Bank,
    mission: Mission,
    controller: Controller,
    truth: str | Truth,
    errors: str,
    seed: int,
    watch: Watch,
) -> Flight:
    """Fly a mission that is already checked."""
    (truth_name, make_plant), (nx, nu) = named_truth(truth), bank.model.B.shape
    x, plant = mission.start, make_plant(bank, mission.start)
    pending, endings = deque(mission.events), Endings(bank, mission)
    rows, ending, draws = [], None, draw_errors(bank.limits, errors, seed)
    with np.errstate(all="ignore"):  # a flight that diverges has its own ending
        while ending is None:
            step, waiting = len(rows), len(pending)
            while pending and pending[0].step(bank) <= step:
                _tell(controller, pending.popleft())
            disturbance, error = next(draws)
            measured = x + error
            began = time.perf_counter()
            answer = controller.step(measured.copy())
            latency = time.perf_counter() - began
            u, status = real_vector(answer, nu, "the controller's input"), controller.status
            watch.look(step, replanned=len(pending) < waiting)
            path = plant.advance(u + disturbance)
            rows.append((measured, u, status, latency, path))
            x = path[-1]
            ending = endings.after(len(rows), x, status, events_left=bool(pending))
        measurements, inputs, statuses, latencies, paths = map(np.array, zip(*rows, strict=True))
        arc = np.vstack([mission.start, paths.reshape(-1, nx)]) @ bank.model.C.T
        applied = tuple(mission.events[: len(mission.events) - len(pending)])
        clearances = clearances_in_flight(bank, mission.space, applied, arc, paths.shape[1])
    centers, matrices = watch.sets(len(rows), nx)
    return Flight(
        bank=bank,
        policy=str(getattr(controller, "policy", type(controller).__name__)),
        truth=truth_name,
        ending=ending,
        goal=mission.goal,
        obstacles=dict(mission.space.obstacles),
        events=applied,
        states=np.vstack([mission.start, paths[:, -1]]),
        measurements=measurements,
        inputs=inputs,
        statuses=statuses.astype(np.int8),
        latencies=latencies,
        arc=arc,
        clearances=clearances,
        set_centers=centers,
        set_matrices=matrices,
        routes=tuple(watch.routes),
    )


def _tell(controller: Any, event: Event) -> None:
    try:
        event.apply_to(controller)
    except ValueError as error:
        raise ScenarioError(f"at {event.time:g} s the controller refused: {error}") from None
