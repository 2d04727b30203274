"""What follows for the mission from a bank whose checks have passed, and what does not."""

import numpy as np

from ground._verify.frames import Frames
from ground._verify.nodes import is_at_rest
from ground._verify.routes import final_errors
from ground._verify.steps import steps_to_arrive
from ground._verify.weights import routes_are_cheapest
from onboard import Bank
from onboard._arrays import Array


def accuracy(bank: Bank, offsets: Array) -> float:
    """Hopping stops at ARRIVED, so any arrival controller that can report it may be the last."""
    claimed = bank.shapes.accuracy[bank.nodes.shape[-bank.nodes.arrivals :]]
    errors = final_errors(bank, offsets)
    return float(errors[claimed <= bank.mission.tolerance].max())


def time_bound(bank: Bank, frames: Frames, offsets: Array) -> tuple[int | None, str]:
    """The most steps to arrive, or None and the reason."""
    nodes = bank.nodes
    if bank.mission.velocity is not None:
        return None, "From there, contact is a plan that is proved in flight"
    if bank.world.moving:
        return None, "The vehicle may have to wait for what moves"
    if bank.model.delay and not is_at_rest(bank, frames, bank.mission.start):
        return None, "The start moves on before the first input acts"
    steps = steps_to_arrive(bank, frames, offsets)
    if steps is None:
        return None, f"No set{' with a route' * bool(bank.world.passive)} is sure to hold the start"
    ends = np.flatnonzero(nodes.next == np.arange(len(bank)))
    options = [bank.shapes.accuracy[nodes.first[end] :][: nodes.count[end]] for end in ends]
    aside = np.linalg.norm(bank.model.C @ nodes.x[-1] - bank.mission.goal)
    if np.concatenate(options).max() >= bank.mission.tolerance - aside:
        return None, "The last controller may take a shape that does not hold the tolerance"
    if not routes_are_cheapest(bank, frames):
        return None, "The supervisor will find other routes than the stored ones"
    return steps + bank.model.delay, ""


def notes(bank: Bank, steps: int | None) -> tuple[str, ...]:
    """What a reader might take for verified, though only a flight can show it."""
    mission, said = bank.mission, []
    if bank.world.moving:
        said.append(
            "Only the still obstacles are verified. The supervisor checks the moving ones in "
            "flight, and reports UNSAFE if it finds no escape."
        )
    if steps is not None and mission.policy == "lookahead":
        said.append("That bound is for the policy greedy, which lookahead falls back on.")
    if mission.deadline and (steps is None or steps * bank.model.step > mission.deadline):
        said.append(f"The deadline of {mission.deadline:g} s is not verified; fly the bank to see.")
    return tuple(said)
