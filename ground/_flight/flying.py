"""One simulated flight, from a caller's arguments."""

from collections.abc import Iterable

from numpy.typing import ArrayLike

from ground._errors import ScenarioError
from ground._flight.clearance import Space
from ground._flight.controllers import Controller, beliefs, finding, supervisor_for, thinks
from ground._flight.events import Event, scheduled
from ground._flight.flight import Flight
from ground._flight.mission import (
    MAX_STEPS,
    checked_background,
    checked_bank,
    checked_mission,
    checked_slices,
    whole,
)
from ground._flight.simulation import Simulation, tell
from ground._flight.truth import ERRORS, Truth
from ground._flight.watch import Watch
from ground._scenario.words import choice
from onboard import Bank, Link, Supervisor


def fly(
    bank: Bank,
    policy: str | None = None,
    *,
    start: ArrayLike | None = None,
    goal: ArrayLike | None = None,
    events: Iterable[Event] = (),
    errors: str = "random",
    truth: str | Truth = "linear",
    seed: int = 0,
    max_steps: int = MAX_STEPS,
    controller: Controller | None = None,
    background: bool = False,
    max_slices: int | None = None,
) -> Flight:
    """Simulate a flight until it arrives, with no event left, or plainly never will.

    `policy` is by default the bank's own, or else "greedy".
    `start` is an output at rest or a full state. `errors` is "none", "random" or "worst", within
    the bank's bounds. `truth` is "linear", "nonlinear" (two-body motion with J2, for an hcw model)
    or a class like the one in tools/basilisk_loop.py. A `controller` flies in place of a new
    Supervisor with this `policy`: anything with `step(x)`, and a `status` that becomes ARRIVED.
    With `background`, or a controller that was made with it, the supervisor thinks before each
    step: until it is done, or for `max_slices`.

    Bad input raises ScenarioError. A flight that fails is returned, and its `summary` says how.
    """
    timed = scheduled(events, checked_bank(bank))
    errors, seed = choice(errors, ERRORS, "errors"), whole(seed, "the seed")
    background = checked_background(background)
    if controller is None:
        controller = supervisor_for(bank, policy, timed, background)
    elif background and not finding(controller, "background"):
        raise ScenarioError(
            "the controller does not think in the background; make, export or start it with that "
            "option, or leave it out here"
        )
    max_slices = checked_slices(max_slices, thinks(controller))
    believed = beliefs(bank, controller)
    space, target = Space(bank, believed.obstacles), believed.goal if goal is None else goal
    if believed.input_limits is not None:
        timed.insert(0, Event.limit_inputs(0.0, believed.input_limits))
    mission = checked_mission(bank, space, start, target, timed, max_steps)
    if isinstance(controller, Link) and bank.world.moving:  # the loop's clock has been running
        tell(controller, Event.update_obstacles(0.0, bank.world.moving))
    if mission.goal.tolist() != believed.goal.tolist():
        tell(controller, Event.set_goal(0.0, mission.goal))
    watch = Watch(controller if isinstance(controller, Supervisor) else None)
    simulation = Simulation(bank, mission, truth, errors, seed, max_slices)
    return simulation.fly(controller, believed.policy, watch)
