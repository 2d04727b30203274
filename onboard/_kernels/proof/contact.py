"""Contact: a plan that ends at the goal with a stated velocity, and in no set.

Its steps are proved as any others are. Once it is adopted there is no way to rest in hand.
"""

import math
from typing import Annotated

from onboard._arrays import Array
from onboard._kernels.geometry.vectors import dot
from onboard._kernels.proof.model import EXACT
from onboard._kernels.proof.plans import TOUCHED, Plans, inside_tube
from onboard._kernels.proof.speeds import box_image
from onboard._kernels.support.pieces import inlined, kernel


class Contact(Plans):
    contact_velocity: Annotated[Array, "ny"]
    velocity_tolerance: float


@kernel
def makes_contact(m: Contact, x: Array, box: Array) -> bool:
    """Tell whether every state within the box about x is near enough the goal and its velocity."""
    away, off = 0.0, 0.0
    for a in range(m.ny):
        away += (dot(m.C[a], x) - m.goal[a]) ** 2
        off += (dot(m.velocity[a], x) + m.velocity_offset[a] - m.contact_velocity[a]) ** 2
    near = math.sqrt(away) + box_image(m.C, box) <= m.goal_tolerance
    return near and math.sqrt(off) + box_image(m.velocity, box) <= m.velocity_tolerance


@kernel
def end_in_contact(m: Contact) -> bool:
    """In place of `end_trial`. The target is only a name: nothing relies on its set."""
    k = m.trial_steps
    holds = k > 0 and makes_contact(m, m.trial_x[k], m.tube_box[m.trial_tube, k])
    m.trial_target, m.trial_touches = m.arrival if holds else -1, 1
    return holds


@inlined
def confirm_contact(m: Contact, x: Array, tracked: bool, measured: bool) -> None:
    """The last plan has ended. Its tube shows the contact, or else the measurement x must."""
    shown = tracked and (inside_tube(m, x) or not measured)
    shown = shown or (measured and makes_contact(m, x, m.tube_box[EXACT, 0]))
    m.touch = TOUCHED if shown else 0


@inlined
def forget_contact(m: Contact) -> None:
    if m.plan_touches:
        m.plan_steps = 0
    m.touch = 0
