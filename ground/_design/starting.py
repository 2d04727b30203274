"""Whether a bank leads from its start to its goal. What moves is left to the supervisor."""

import dataclasses
from collections.abc import Iterator

import numpy as np

from onboard import Bank, Status, Supervisor
from onboard._arrays import Array
from onboard._limits import MAX_HORIZON

_UNDER_WAY = (Status.RECOVERING, Status.HOLDING)
_HORIZONS = 2  # in which the vehicle must have a route


def flyable(bank: Bank) -> Bank | None:
    """The bank, if it can start. It names lookahead if only a plan keeps its passive rules."""
    if _can_start(bank):
        return bank
    if bank.world.passive and bank.mission.policy in (None, "lookahead"):
        planned = dataclasses.replace(bank.mission, policy="lookahead")
        if _gets_a_route(bank, "lookahead"):
            return dataclasses.replace(bank, mission=planned)
    return None


def _can_start(bank: Bank) -> bool:
    """Tell whether a set with a route holds the start, or a checked manoeuvre leads to one."""
    nodes, shapes = bank.nodes, bank.shapes
    z = bank.mission.start - nodes.x
    below = z @ bank.model.C.T / bank.mission.tolerance
    own = np.abs(below).max(axis=1) < 1e-9
    levels = np.empty(len(bank))
    for s in np.unique(nodes.shape):
        held = nodes.shape == s
        levels[held] = (
            np.sqrt(np.abs((z[held] @ shapes.P[s] * z[held]).sum(axis=1))) + shapes.blur[s]
        )
    waits_still = not bank.model.delay or not z[own].any(axis=1).all()
    if waits_still and ((levels < nodes.scale) & (nodes.next >= 0)).any():
        return True
    return not (own.any() and (nodes.next[own] < 0).all()) and _gets_a_route(bank, "greedy")


def makes_contact(bank: Bank) -> bool:
    """Tell whether the supervisor proves an approach from rest at the hold point."""
    statuses = _flight(bank, "greedy", bank.nodes.x[-1], MAX_HORIZON)
    return (
        next((s for s in statuses if s in (Status.CONTACT, Status.UNSAFE)), None) == Status.CONTACT
    )


def _gets_a_route(bank: Bank, policy: str) -> bool:
    statuses = _flight(bank, policy, bank.mission.start, _HORIZONS * bank.manoeuvres.horizon)
    return next((s for s in statuses if s not in _UNDER_WAY), Status.UNSAFE) != Status.UNSAFE


def _flight(bank: Bank, policy: str, x: Array, steps: int) -> Iterator[Status]:
    """The status at each step, with no errors."""
    still = dataclasses.replace(bank, world=dataclasses.replace(bank.world, moving={}))
    supervisor, model = Supervisor(still, policy), bank.model
    moves = (x - bank.nodes.x) @ model.C.T
    near = np.linalg.norm(moves, axis=1).argmin()
    waiting = [bank.nodes.u[near] + bank.manoeuvres.rest_u @ moves[near]] * model.delay
    for _ in range(steps):
        waiting.append(supervisor.step(x))
        x = model.A @ x + model.B @ waiting.pop(0) + (0.0 if model.offset is None else model.offset)
        yield supervisor.status
