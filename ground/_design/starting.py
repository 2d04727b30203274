"""Whether a bank leads from its start to its goal. What moves is left to the supervisor."""

import dataclasses
from collections.abc import Iterator

import numpy as np

from ground._design import rehearsal
from onboard import Bank, Status, Supervisor
from onboard._arrays import Array
from onboard._limits import MAX_HORIZON

_UNDER_WAY = (Status.RECOVERING, Status.HOLDING)
_HORIZONS = 2  # in which the vehicle must have a route


def flyable(bank: Bank) -> Bank | None:
    """The bank, if it flies its mission. It names lookahead if only a plan keeps passive rules."""
    nodes, policy = bank.nodes, bank.mission.policy
    z = bank.mission.start - nodes.x
    own = np.abs(z @ bank.model.C.T / bank.mission.tolerance).max(axis=1) < 1e-9
    holding, routed = _levels(bank, z) < nodes.scale, nodes.next >= 0
    waits_still = not bank.model.delay or not z[own].any(axis=1).all()
    if waits_still and (holding & routed).any():  # that is a proof, and needs no flight
        return bank
    # `verify` refuses the first, whatever a search in flight may find.
    stranded = holding.any() and not (holding & routed).any() and not bank.world.passive
    cut_off = own.any() and not routed[own].any()
    hopeful = not (stranded or cut_off)
    if hopeful and _gets_through(bank, "greedy"):
        return bank
    may_plan = policy in (None, "lookahead") if bank.world.passive else policy == "lookahead"
    if may_plan and (hopeful or bank.world.passive) and _gets_through(bank, "lookahead"):
        planned = dataclasses.replace(bank.mission, policy="lookahead")
        return dataclasses.replace(bank, mission=planned)
    return None


def _levels(bank: Bank, z: Array) -> Array:
    """The least scale at which each node's set is sure to hold a state that is z away from it."""
    nodes, shapes, levels = bank.nodes, bank.shapes, np.empty(len(bank))
    for s in np.unique(nodes.shape):
        held = nodes.shape == s
        levels[held] = (
            np.sqrt(np.abs((z[held] @ shapes.P[s] * z[held]).sum(axis=1))) + shapes.blur[s]
        )
    return levels


def makes_contact(bank: Bank) -> bool:
    """Tell whether the supervisor proves an approach from rest at the hold point."""
    statuses = _flight(bank, "greedy", bank.nodes.x[-1], MAX_HORIZON)
    return (
        next((s for s in statuses if s in (Status.CONTACT, Status.UNSAFE)), None) == Status.CONTACT
    )


def _gets_through(bank: Bank, policy: str) -> bool:
    """To set out proves nothing, since a way that is found in flight can end short of the goal."""
    statuses = _flight(bank, policy, bank.mission.start, _HORIZONS * bank.manoeuvres.horizon)
    if next((s for s in statuses if s not in _UNDER_WAY), Status.UNSAFE) == Status.UNSAFE:
        return False
    return not rehearsal.is_stuck(rehearsal.rehearse(rehearsal.still(bank), policy))


def _flight(bank: Bank, policy: str, x: Array, steps: int) -> Iterator[Status]:
    """The status at each step, with no errors."""
    supervisor, model = Supervisor(rehearsal.still(bank), policy), bank.model
    moves = (x - bank.nodes.x) @ model.C.T
    near = np.linalg.norm(moves, axis=1).argmin()
    waiting = [bank.nodes.u[near] + bank.manoeuvres.rest_u @ moves[near]] * model.delay
    for _ in range(steps):
        waiting.append(supervisor.step(x))
        x = model.A @ x + model.B @ waiting.pop(0) + (0.0 if model.offset is None else model.offset)
        yield supervisor.status
