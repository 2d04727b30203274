"""What each goal of a flight asks for: a rest or a contact, and by when."""

import math

from ground._flight.clearance import Space
from ground._flight.record import Record
from ground._flight.slack import ROUND_OFF
from onboard._arrays import Array


def is_port(flight: Record, goal: Array, step: int) -> bool:
    """A goal keeps the mission's contact only within the tolerance of its goal or of a wall."""
    bank, near = flight.bank, flight.bank.mission.tolerance * (1 + ROUND_OFF)
    if bank.mission.velocity is None:
        return False
    if math.dist(goal, bank.mission.goal) <= near:
        return True
    return bool(Space(bank, flight.obstacles_at(step)).clearances(goal)[0] <= near)


def last_leg_began(flight: Record) -> float:
    """The time from which the deadline counts.

    A goal that is within the tolerance of a leg's first, and of its kind, only corrects it.
    """
    mission, began = flight.bank.mission, 0.0
    first = last = mission.goal
    goals = [(e.time, e.step(flight.bank), e.goal) for e in flight.events if e.goal is not None]
    for time, step, goal in [(0.0, 0, flight.goal), *goals]:
        far = math.dist(goal, first) > mission.tolerance
        if far or is_port(flight, goal, step) != is_port(flight, last, step):
            first, began = goal, time
        last = goal
    return began
