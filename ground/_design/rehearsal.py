"""The bank's own mission, flown once with no errors, for what verification cannot show."""

import dataclasses

from ground._errors import NoRouteError
from ground._flight import Flight, fly
from ground._scenario.numbers import listed
from onboard import Bank, Status

_STUCK = ("no route", "unsafe", "diverged")


def rehearse(bank: Bank, policy: str | None = None) -> Flight:
    return fly(bank, policy, errors="none")


def still(bank: Bank) -> Bank:
    """The bank without its moving obstacles."""
    return dataclasses.replace(bank, world=dataclasses.replace(bank.world, moving={}))


def is_stuck(flight: Flight) -> bool:
    """A flight that only ran out of steps is slow, and may yet arrive."""
    return flight.ending in _STUCK


def checked_flight(bank: Bank) -> Flight:
    """Fly a finished bank. Raise NoRouteError if it gets stuck, and nothing that moves is why."""
    flight = rehearse(bank)
    if is_stuck(flight):
        calm = rehearse(still(bank)) if bank.world.moving else flight
        if is_stuck(calm):
            raise _refusal(calm)
    return flight


def _refusal(flight: Flight) -> NoRouteError:
    """The builder has found a way and flown or proved it, so no wall is at fault."""
    bank, where = flight.bank, flight.outputs[-1]
    other = "lookahead" if bank.world.passive else "greedy"
    if flight.policy != other and not is_stuck(rehearse(bank, other)):
        fix = f"the policy {other} does arrive, so choose that"
    elif bank.mission.velocity is not None and flight.statuses[-1] == Status.HOLDING:
        fix = (
            "it proves no approach to contact from there; widen mission.tolerance or "
            "mission.velocity_tolerance, or lower mission.velocity"
        )
    else:
        fix = "start slower or further from the walls, or widen the limits"
    how = "comes to rest" if flight.ending == "no route" else "is left with no certified set"
    return NoRouteError(
        f"no route: a way exists, but under the policy {flight.policy} the vehicle {how} at "
        f"{listed(where.round(3))}, even with no errors; {fix}",
        where,
    )
