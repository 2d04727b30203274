"""The one generator of manoeuvres. It flies a candidate as a trial, until a tail holds it.

A manoeuvre first tracks a reference for some steps: the plan in hand, or the planner's. Then it
flies a primitive: a saturated gain, to a via point and then to a node. The gain regulates to a
setpoint at most `lead` ahead of the vehicle, which sets the cruising speed; a lead of 0 brakes.
"""

import math
from typing import Annotated

from onboard._arrays import Array
from onboard._kernels.core.certificate import steps_in_hand
from onboard._kernels.core.contact import ends_in_contact, propose_contact
from onboard._kernels.core.model import EXACT, feedback, lead_to, output
from onboard._kernels.core.sets import distance, rest_at
from onboard._kernels.core.states import COMMITTED, has_plan
from onboard._kernels.core.trials import begin_trial, ends_in, extend_trial, trial_holds
from onboard._kernels.geometry.vectors import copy, dot
from onboard._kernels.geometry.work import ENDLESS, has_time, spend
from onboard._kernels.search.costs import FUEL
from onboard._kernels.search.graph import terminal
from onboard._kernels.search.laying import FAILED, PASSED, PAUSED, refresh
from onboard._kernels.search.switching import Switching, try_propose
from onboard._kernels.support.arena import Matrix
from onboard._kernels.support.numbers import squared
from onboard._kernels.support.pieces import inlined, kernel

RECOVERY, HOLD, PROOF, COMMITMENT = range(1, 5)  # what the trial is for; 0 for nothing
AT_NODE, AT_GOAL, AT_CONTACT = range(3)  # where it must end: the second takes any arrival node
_EASED = 1e-3  # of a state limit


class Manoeuvres(Switching):
    gains: Annotated[Array, "gains nu nx"]  # the LQR's first, and the brake last
    purpose: int
    reference_at: int  # its first row
    reference_steps: int
    primitive_gain: Annotated[Array, "nu nx"]
    lead: float
    via: Annotated[Array, "ny"]
    via_steps: int
    destination: int  # a node
    ending: int
    least_steps: int
    most_steps: int
    end_room: float  # beyond this distance from the destination, no end is tried
    end_node: int  # whose set holds the trial's end
    setpoint: Annotated[Array, "ny"]  # scratch
    setpoint_x: Annotated[Array, "nx"]
    primitive_u: Annotated[Array, "nu"]


@kernel
def head_for(m: Manoeuvres, destination: int, gain: Matrix, ending: int) -> None:
    """Describe a manoeuvre that goes straight to a node. The caller may then add to it."""
    for c in range(m.nu):
        copy(gain[c], m.primitive_gain[c])
    m.destination, m.ending, m.lead, m.end_room = destination, ending, math.inf, math.inf
    m.reference_steps, m.via_steps, m.least_steps, m.most_steps = 0, 0, 1, len(m.trial_x)
    spend(m, 20)
    refresh(m, destination)
    for i in range(m.arrival, m.placed if ending == AT_GOAL else 0):
        refresh(m, i)


@inlined
def track_first(m: Manoeuvres, first: int, steps: int) -> None:
    m.reference_at, m.reference_steps, m.least_steps = first, steps, max(steps, 1)
    m.most_steps = steps if m.ending == AT_CONTACT else m.most_steps


@inlined
def begin(m: Manoeuvres, purpose: int, tube: int) -> None:
    m.purpose = purpose
    begin_trial(m, tube)


@inlined
def is_under_way(m: Manoeuvres, purpose: int) -> bool:
    return m.purpose == purpose and trial_holds(m)


@inlined
def is_flying_trial(m: Manoeuvres) -> bool:
    return m.purpose > 0 and trial_holds(m)


@kernel
def primitive_input(m: Manoeuvres, x: Array, k: int) -> None:
    """Put in `primitive_u` what the primitive asks for at step k, before saturation."""
    spend(m, 10 + (m.nx + m.nu) * (m.ny + m.nu))
    output(m, x, m.setpoint)
    lead_to(m, m.setpoint, m.via if k < m.via_steps else m.node_y[m.destination], m.lead)
    rest_at(m, m.setpoint, m.destination, m.setpoint_x, m.primitive_u)
    feedback(m, m.primitive_gain, m.setpoint_x, m.primitive_u, x, m.primitive_u)


@kernel
def extend(m: Manoeuvres, states: Matrix, inputs: Matrix, column: int) -> int:
    """Go on with the trial. The reference's inputs start at this column of their table."""
    while has_time(m):
        k = m.trial_steps
        if k >= m.least_steps and _has_ended(m):
            return PASSED
        if k >= m.most_steps:
            return FAILED
        if k < m.reference_steps:
            row = m.reference_at + k
            for c in range(m.nu):
                m.primitive_u[c] = inputs[row, column + c]
            feedback(m, m.tracker, states[row], m.primitive_u, m.trial_x[k], m.primitive_u)
        else:
            primitive_input(m, m.trial_x[k], k)
        if not (extend_trial(m, m.primitive_u) or (k >= m.reference_steps and _ease_off(m))):
            return FAILED
    return PAUSED


@inlined
def extend_plan(m: Manoeuvres) -> int:
    """`extend`, with the last plan as the reference, if there is one."""
    return extend(m, m.plan_x, m.plan_u, 0)


@inlined
def _has_ended(m: Manoeuvres) -> bool:
    if m.contacts and m.ending == AT_CONTACT:
        return ends_in_contact(m)
    for i in range(m.placed - 1, m.arrival - 1 if m.ending == AT_GOAL else m.placed, -1):
        if m.next[i] >= 0 and ends_in(m, i):  # the tightest first
            m.end_node = i
            return True
    k, m.end_node = m.trial_steps, m.destination
    if m.ending == AT_GOAL or distance(m, m.destination, m.trial_x[k]) > m.end_room:
        return False
    if m.end_room < math.inf:  # a sweep by every mover is dear, so do not try each step
        m.least_steps = k + 1 + (k >> 4)
    return ends_in(m, m.destination)


@inlined
def _ease_off(m: Manoeuvres) -> bool:
    """If the step failed on a state limit that the input acts on at once, offer it eased."""
    eased, margins = False, m.tube_state[m.trial_tube, m.trial_age + m.trial_steps]
    copy(m.trial_u[m.trial_steps], m.primitive_u)
    for f in range(len(m.state_K)):
        excess, square = dot(m.state_H[f], m.trial_moved) + margins[f] - m.state_K[f], 0.0
        for c in range(m.nu if excess >= 0.0 else 0):
            square += squared(dot(m.state_H[f], m.motion[m.nx + c]))
        for c in range(m.nu if square > 0.0 else 0):
            share = (excess + _EASED * abs(m.state_K[f])) / square
            m.primitive_u[c] -= share * dot(m.state_H[f], m.motion[m.nx + c])
            eased = True
    return eased and extend_trial(m, m.primitive_u)


@kernel
def adopt(m: Manoeuvres) -> bool:
    """Propose the trial, whose end has passed."""
    m.purpose = 0
    if m.contacts and m.ending == AT_CONTACT:
        return propose_contact(m)
    return try_propose(m, m.end_node)


@kernel
def mend_plan(m: Manoeuvres) -> bool:
    """The state may have left the plan's tube. Prove the rest afresh, and on to the same tail."""
    for tube in range(m.plan_tube, EXACT + 1):
        head_for(m, m.tail, m.tracker, AT_CONTACT if m.strayed_from == COMMITTED else AT_NODE)
        m.most_steps = max(m.horizon, m.plan_steps)
        track_first(m, m.plan_at, m.plan_steps - m.plan_at)
        begin(m, RECOVERY, tube)
        if extend_plan(m) == PASSED and adopt(m):
            return True
    m.purpose = 0
    return False


@kernel
def hold(m: Manoeuvres, steps: int) -> int:
    """Have a plan of so many steps, so that the state after them is known. Hover to save fuel."""
    if terminal(m) < 0 or steps_in_hand(m) >= steps:
        return FAILED if terminal(m) < 0 else PASSED
    if not is_under_way(m, HOLD):
        _begin_hold(m, m.objective == FUEL and not has_plan(m))
    for _ in range(2):
        m.least_steps = m.most_steps = max(steps, m.trial_steps)
        outcome = extend_plan(m)
        if outcome == PAUSED or (outcome == PASSED and adopt(m)):
            return outcome
        if m.via_steps == 0:
            break
        _begin_hold(m, False)
    m.purpose = 0
    return FAILED


@kernel
def _begin_hold(m: Manoeuvres, hovers: bool) -> None:
    head_for(m, m.tail, m.tracker if hovers else m.F[m.shape[m.tail]], AT_NODE)
    track_first(m, m.plan_at, steps_in_hand(m))
    output(m, m.state, m.via)
    m.via_steps = ENDLESS if hovers else 0
    begin(m, HOLD, EXACT)
