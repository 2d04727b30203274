"""Contact: a plan that ends at the goal with a stated velocity, and in no set.

Its steps are proved as any others are. Once it is adopted there is no way to rest in hand.
"""

from typing import Annotated

from onboard._arrays import Array
from onboard._kernels.core.arcs import arc_is_clear
from onboard._kernels.core.certificate import inside_tube, take_plan
from onboard._kernels.core.delays import Delays, vouch_for_waiting
from onboard._kernels.core.model import EXACT, WAITING, move, within_limits
from onboard._kernels.core.speeds import box_image
from onboard._kernels.core.states import (
    BRAKING,
    COMMIT,
    CONFIRM,
    CONTACT_DUE,
    CONTACT_WAITS,
    FINISH,
    LOSE,
    allows,
    fire,
    is_committed,
)
from onboard._kernels.core.trials import trial_holds
from onboard._kernels.geometry.index import clearance
from onboard._kernels.geometry.vectors import copy, dot, square_between
from onboard._kernels.support.arena import Gate
from onboard._kernels.support.numbers import sqrt, squared
from onboard._kernels.support.pieces import door, inlined, kernel

_PROBES = 16  # along two tolerances


class Contact(Delays):
    contacts: Gate  # 1 if the mission ends in contact
    port: Annotated[Array, "ny"]  # the mission's goal
    contact_velocity: Annotated[Array, "ny"]
    velocity_tolerance: float
    touch_in: int  # steps, once the last plan has ended
    touch_edition: float  # of the world in which they are proved
    touch_x: Annotated[Array, "nx"]  # the state at contact is within `touch_box` of this
    touch_box: Annotated[Array, "nx"]
    beyond_y: Annotated[Array, "ny"]  # scratch


@kernel
def is_port(m: Contact, y: Array) -> bool:
    """Contact is made at the mission's goal, or at a wall that its velocity leads into.

    Anywhere else the vehicle would drift on.
    """
    return m.contacts > 0 and (
        square_between(y, m.port) <= squared(m.goal_tolerance) or _faces_wall(m, y)
    )


@inlined
def _faces_wall(m: Contact, y: Array) -> bool:
    gap, speed = clearance(m, y), sqrt(dot(m.contact_velocity, m.contact_velocity))
    if not gap <= m.goal_tolerance or speed == 0.0:
        return gap <= m.goal_tolerance
    copy(y, m.beyond_y)
    for _ in range(_PROBES):
        for a in range(m.ny):
            m.beyond_y[a] += 2.0 * m.goal_tolerance / _PROBES * m.contact_velocity[a] / speed
        if clearance(m, m.beyond_y) < min(gap, 0.0) - m.goal_tolerance / squared(_PROBES):
            return True
    return False


@kernel
def makes_contact(m: Contact, x: Array, box: Array) -> bool:
    """Tell whether every state within the box about x is near enough the goal and its velocity."""
    away, off = 0.0, 0.0
    for a in range(m.ny):
        away += squared(dot(m.C[a], x) - m.goal[a])
        off += squared(dot(m.velocity[a], x) + m.velocity_offset[a] - m.contact_velocity[a])
    near = sqrt(away) + box_image(m.C, box) <= m.goal_tolerance
    return near and sqrt(off) + box_image(m.velocity, box) <= m.velocity_tolerance


@inlined
def seeks_contact(m: Contact) -> bool:
    return m.contacts > 0 and m.docking > 0


@inlined
def seek_contact(m: Contact, wanted: bool) -> None:
    m.docking = wanted


@inlined
def review_port(m: Contact) -> None:
    """A goal whose wall has gone is a place of rest."""
    m.docking = is_committed(m) or is_port(m, m.goal)


@kernel
def ends_in_contact(m: Contact) -> bool:
    """Tell whether the trial, as it now is, makes the contact that is sought."""
    k = m.trial_steps
    box = m.tube_box[m.trial_tube, m.trial_age + k]
    return seeks_contact(m) and k > 0 and makes_contact(m, m.trial_x[k], box)


@door
@kernel
def propose_contact(m: Contact) -> bool:
    """Make the trial the certificate, if it is proved and ends in contact."""
    if not (trial_holds(m) and allows(m, COMMIT) and ends_in_contact(m)):
        return False
    take_plan(m)
    fire(m, COMMIT)
    return True


@kernel
def follow_contact(m: Contact, tracked: bool, blind: int, explained: bool) -> None:
    """A sample after the last plan has ended. If `tracked`, the one before it was measured."""
    if m.mode == CONTACT_DUE:
        fire(m, CONFIRM if _confirm(m, tracked, blind == 0) else LOSE)
    elif m.delayed and m.mode == CONTACT_WAITS and not _draw_nearer(m, blind, explained):
        fire(m, LOSE)
    if m.mode == CONTACT_WAITS and m.touch_in == 0:
        fire(m, FINISH)
    if m.mode != BRAKING:
        vouch_for_waiting(m)


@inlined
def _confirm(m: Contact, tracked: bool, measured: bool) -> bool:
    """The plan's tube shows the contact, or else the measurement must.

    The goal may have been corrected since the plan was proved. Under a delay the estimate is a
    prediction, and the steps up to it must have been proved as they waited.
    """
    box = m.tube_box[m.plan_tube, m.plan_age + m.plan_at]
    shown = tracked and (inside_tube(m, m.x) or not measured)
    shown = shown and _shows_contact(m, m.plan_x[m.plan_at], box)
    shown = shown or (measured and _shows_contact(m, m.x, m.tube_box[EXACT, 0]))
    m.touch_in, m.touch_edition = m.delay, m.edition
    return shown and (not m.delayed or m.waiting_is_safe > 0)


@inlined
def _shows_contact(m: Contact, x: Array, box: Array) -> bool:
    copy(x, m.touch_x)
    copy(box, m.touch_box)
    return makes_contact(m, x, box)


@inlined
def _draw_nearer(m: Contact, blind: int, explained: bool) -> bool:
    """Under a delay, a step nearer. After any surprise, prove the steps that are left afresh."""
    m.touch_in -= 1
    proved = True
    for k in range(m.touch_in):
        proved &= within_limits(m, m.sent[k])
    if explained and m.touch_edition == m.edition and makes_contact(m, m.touch_x, m.touch_box):
        return proved
    copy(m.now, m.waiting_x)
    proved = proved and blind + m.touch_in < len(m.plan_x)
    for k in range(m.touch_in if proved else 0):
        move(m, m.waiting_x, m.sent[k], m.waiting_moved)
        proved = proved and arc_is_clear(m, m.waiting_moved, WAITING, blind + k, k)
        copy(m.waiting_moved, m.waiting_x)
    m.touch_edition = m.edition
    return proved and _shows_contact(m, m.waiting_x, m.tube_box[WAITING, blind + m.touch_in])
