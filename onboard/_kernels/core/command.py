"""The second half of a step: the control law, the last check of the input, and the status."""

from typing import Annotated

from onboard._arrays import Array
from onboard._kernels.core.arcs import arc_is_clear
from onboard._kernels.core.certificate import fly_certificate, take_tail
from onboard._kernels.core.contact import is_port, seek_contact, seeks_contact
from onboard._kernels.core.delays import last_steps_near, send
from onboard._kernels.core.estimate import Estimate, catch_up, forget_estimate, miss_samples
from onboard._kernels.core.inputs import Inputs, shift_input
from onboard._kernels.core.model import BLIND, EXACT, move, saturate, within_limits
from onboard._kernels.core.moving import rest_scale
from onboard._kernels.core.sets import is_usable, tube_bound
from onboard._kernels.core.states import (
    ARRIVED,
    BRAKING,
    CHOSEN,
    COMMITTED,
    CONTACT,
    CRUISING,
    DEAD_RECKONING,
    HOLDING,
    IN_CONTACT,
    IN_SET,
    LOSE,
    MEASURED,
    ON_PLAN,
    ON_STATION,
    OVERRIDE,
    RECOVERING,
    UNSAFE,
    UNSETTLE,
    allows,
    fire,
    is_committed,
    set_phase,
)
from onboard._kernels.geometry.vectors import copy, square_between
from onboard._kernels.support.numbers import squared
from onboard._kernels.support.pieces import door, inlined, kernel


class Command(Estimate, Inputs):
    claimed_for: int  # steps in a row with the same claim
    given_u: Annotated[Array, "nu"]  # the same force as `u`, if some inputs cancel
    leg_goal: Annotated[Array, "ny"]  # the goal as it was when the leg began
    stepped: Annotated[Array, "moved"]  # scratch: what `move` found for the guard's input


@inlined
def choose(m: Command, heading: int) -> None:
    """Choose the input and its status. A searcher's `heading` only says why the vehicle goes on."""
    claim = _claim(m, heading)
    if IN_SET <= m.mode <= COMMITTED:
        fly_certificate(m, m.u)
    else:
        _let_go(m)
    if not within_limits(m, m.u):  # only an error beyond its bound can cause this
        fire(m, LOSE)
        saturate(m, m.u, EXACT, 0)
        claim = _claim(m, heading)
    set_phase(m, CHOSEN)
    if m.delayed or m.blind or m.breached:
        _qualify(m, claim)
    else:
        m.status = m.claim = claim
    if m.redundant:
        copy(m.u, m.given_u)


@inlined
def _claim(m: Command, heading: int) -> int:
    """The status, as a function of the mode. The heading chooses among certified ones alone."""
    if m.mode in (IN_SET, ON_PLAN):
        believed = heading == HOLDING or (heading == RECOVERING and m.mode == ON_PLAN)
        return heading if believed else CRUISING
    if m.mode == ON_STATION:
        return ARRIVED
    return UNSAFE if m.mode == BRAKING else CRUISING if m.mode == COMMITTED else CONTACT


@kernel
def _let_go(m: Command) -> None:
    """After contact the model no longer holds, so give the least input that the limits allow."""
    for a in range(m.nu):
        m.u[a] = m.brake_u[a] if m.mode == BRAKING else 0.0
    if m.mode != BRAKING:
        saturate(m, m.u, EXACT, 0)


@kernel
def _qualify(m: Command, claim: int) -> None:
    """With no measurement, vouch for this step alone, while its growing error is harmless.

    Under a delay the claim is about a later step, so ARRIVED and CONTACT wait for that step.
    """
    if m.blind and claim not in (UNSAFE, CONTACT):
        move(m, m.x, m.u, m.predicted)
        unbroken = m.blind == 1 or m.claim != UNSAFE
        clear = unbroken and arc_is_clear(m, m.predicted, BLIND, m.blind, m.delay)
        claim = DEAD_RECKONING if clear else UNSAFE
    m.status = claim
    if m.delayed:
        m.claimed_for = min(m.claimed_for, m.delay) + 1 if claim == m.claim else 1
        if not m.waiting_is_safe and claim != CONTACT:
            m.status, m.claimed_for = UNSAFE, 0
        elif claim in (ARRIVED, CONTACT) and m.claimed_for <= m.delay:
            m.status = CRUISING
    m.status, m.claim = UNSAFE if m.breached else m.status, claim


@door
@kernel
def reallocate(m: Command, shift: Array) -> None:
    """Give the input plus null_space shift, if that keeps the limits. The force is the same."""
    if shift_input(m, shift, m.u):
        copy(m.shifted_u, m.given_u)


@inlined
def give(m: Command, out: Array) -> int:
    """Fill `out` with the input, and return the status."""
    for a in range(m.nu):
        out[a] = m.given_u[a] if m.redundant else m.u[a]
    if m.delayed:
        send(m, m.given_u if m.redundant else m.u, m.claim not in (UNSAFE, CONTACT))
    return m.status


@inlined
def takes_override(m: Command) -> bool:
    return m.phase == CHOSEN and m.sight == MEASURED and allows(m, OVERRIDE)


@door
@kernel
def step_passes(m: Command, u: Array) -> bool:
    """Tell whether this step, under u, keeps every limit. It leaves its end in `stepped`."""
    if not within_limits(m, u):
        return False
    move(m, m.x, u, m.stepped)
    return arc_is_clear(m, m.stepped, EXACT, 0, m.delay)


@kernel
def override(m: Command, u: Array, i: int, heading: int) -> bool:
    """Put u in the place of the chosen input, if its step passes and ends in set i."""
    if not (takes_override(m) and is_usable(m, i) and step_passes(m, u)):
        return False
    bound = tube_bound(m, i, m.stepped, EXACT, 1)
    clear = rest_scale(m, i, 1, bound)
    if not (bound < m.scale[i] and bound <= clear):
        return False
    take_tail(m, i, bound, clear)
    fire(m, OVERRIDE)
    copy(u, m.u)
    copy(u, m.given_u)
    m.claimed_for = 0
    _qualify(m, _claim(m, heading))
    return True


@kernel
def change_goal(m: Command, y: Array) -> bool:
    """A goal within the tolerance of the leg's first only corrects it. Any other begins a leg.

    Tell whether it does. After contact, a correction is ignored.
    """
    port = is_port(m, y)
    corrects = square_between(y, m.leg_goal) <= squared(m.goal_tolerance)
    corrects &= port == seeks_contact(m)
    if m.delayed and m.claim == ARRIVED:  # the steps that wait were proved for the old goal
        m.claimed_for = min(m.claimed_for, last_steps_near(m, y))
    if not corrects:
        fire(m, LOSE if is_committed(m) else UNSETTLE)
        copy(y, m.leg_goal)
        seek_contact(m, port)
        m.claimed_for = 0
    if m.mode != IN_CONTACT:
        fire(m, UNSETTLE)
        copy(y, m.goal)
    return not corrects


@kernel
def start_afresh(m: Command) -> None:
    """Forget the flight, but not the world or the goal."""
    catch_up(m)
    forget_estimate(m)
    m.status, m.claim, m.claimed_for = UNSAFE, UNSAFE, 0


@kernel
def skip_samples(m: Command, steps: int) -> None:
    catch_up(m)
    miss_samples(m, steps)
    m.claimed_for = m.claimed_for if m.mode == IN_CONTACT else 0
