"""Contact: a plan that ends at the goal with a stated velocity, and in no set.

Its steps are proved as any others are. Once it is adopted there is no way to rest in hand.
"""

from typing import Annotated

from onboard._arrays import Array
from onboard._kernels.core.arcs import arc_is_clear
from onboard._kernels.core.delays import Delays
from onboard._kernels.core.model import EXACT, WAITING, move, within_limits
from onboard._kernels.core.plans import NEARING, TOUCHED, inside_tube
from onboard._kernels.core.speeds import box_image
from onboard._kernels.geometry.index import clearance
from onboard._kernels.geometry.vectors import copy, dot, square_between
from onboard._kernels.support.numbers import sqrt, squared
from onboard._kernels.support.pieces import inlined, kernel

_PROBES = 16  # along two tolerances


class Contact(Delays):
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


@inlined
def choose_ending(m: Contact, y: Array) -> None:
    """Call this before the goal becomes y."""
    forget_contact(m)
    m.docking = is_port(m, y)


@kernel
def makes_contact(m: Contact, x: Array, box: Array) -> bool:
    """Tell whether every state within the box about x is near enough the goal and its velocity."""
    away, off = 0.0, 0.0
    for a in range(m.ny):
        away += squared(dot(m.C[a], x) - m.goal[a])
        off += squared(dot(m.velocity[a], x) + m.velocity_offset[a] - m.contact_velocity[a])
    near = sqrt(away) + box_image(m.C, box) <= m.goal_tolerance
    return near and sqrt(off) + box_image(m.velocity, box) <= m.velocity_tolerance


@kernel
def end_in_contact(m: Contact) -> bool:
    """In place of `end_trial`. The target is only a name: nothing relies on its set."""
    k = m.trial_steps
    holds = k > 0 and makes_contact(m, m.trial_x[k], m.tube_box[m.trial_tube, k])
    m.trial_target, m.trial_touches = m.arrival if holds else -1, 1
    return holds


@kernel
def confirm_contact(m: Contact, x: Array, tracked: bool, measured: bool, waited: bool) -> None:
    """The last plan has ended. Its tube shows the contact, or else the measurement x must.

    The goal may have been corrected since the plan was proved. Under a delay x is a prediction, and
    the steps up to it must have been proved as they `waited`.
    """
    shown = tracked and (inside_tube(m, x) or not measured)
    shown = shown and _shows_contact(m, m.plan_x[m.plan_at], m.tube_box[m.plan_tube, m.plan_at])
    shown = shown or (measured and _shows_contact(m, x, m.tube_box[EXACT, 0]))
    m.touch_in, m.touch_edition = m.delay, m.edition
    m.touch = 0 if not (shown and waited) else NEARING if m.touch_in else TOUCHED


@inlined
def _shows_contact(m: Contact, x: Array, box: Array) -> bool:
    copy(x, m.touch_x)
    copy(box, m.touch_box)
    return makes_contact(m, x, box)


@kernel
def near_contact(m: Contact, blind: int, explained: bool) -> None:
    """Under a delay, a step nearer. After any surprise, prove the steps that are left afresh."""
    m.touch_in -= 1
    holds = True
    for k in range(m.touch_in):
        holds = holds and within_limits(m, m.sent[k])
    if (
        not explained
        or m.touch_edition != m.edition
        or not makes_contact(m, m.touch_x, m.touch_box)
    ):
        copy(m.now, m.waiting_x)
        holds = holds and blind + m.touch_in < len(m.plan_x)
        for k in range(m.touch_in if holds else 0):
            move(m, m.waiting_x, m.sent[k], m.waiting_moved)
            holds = holds and arc_is_clear(m, m.waiting_moved, WAITING, blind + k, k)
            copy(m.waiting_moved, m.waiting_x)
        holds = holds and _shows_contact(m, m.waiting_x, m.tube_box[WAITING, blind + m.touch_in])
        m.touch_edition = m.edition
    m.touch = 0 if not holds else NEARING if m.touch_in else TOUCHED


@inlined
def forget_contact(m: Contact) -> None:
    if m.plan_touches:
        m.plan_steps = 0
    m.touch = 0
