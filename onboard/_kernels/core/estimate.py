"""The first half of a step: take in the measurement, and hold the certificate to it."""

import math
from typing import Annotated

from onboard._arrays import Array
from onboard._kernels.core.arcs import forget_region, keeps_rules
from onboard._kernels.core.certificate import distrust, holds, recheck, settle
from onboard._kernels.core.contact import Contact, follow_contact, review_port, seeks_contact
from onboard._kernels.core.delays import (
    doubt_waiting,
    forget_waiting,
    is_explained,
    look_past_delay,
    repeat_waiting,
    state_waiting,
)
from onboard._kernels.core.model import (
    BLIND,
    EVERYTHING,
    EXACT,
    WAITING,
    feedback,
    lead_to,
    move,
    output,
    saturate,
)
from onboard._kernels.core.moving import has_movers
from onboard._kernels.core.predictions import Predictions
from onboard._kernels.core.sets import is_sane, nearest_node, rest_at
from onboard._kernels.core.states import (
    BETWEEN_STEPS,
    BRAKING,
    CHOSEN,
    CONTACT,
    CONTACT_DUE,
    CONTACT_WAITS,
    EXPIRED,
    IN_CONTACT,
    LOSE,
    MEASURED,
    NO_FIX,
    PREDICTED,
    SAMPLED,
    UNSAFE,
    fire,
    has_plan,
    has_tail,
    set_phase,
    set_sight,
    takes_proposals,
)
from onboard._kernels.core.world import pass_time
from onboard._kernels.geometry.vectors import copy
from onboard._kernels.geometry.work import ENDLESS, spend
from onboard._kernels.support.numbers import squared
from onboard._kernels.support.pieces import door, inlined, kernel


class Estimate(Contact, Predictions):
    blind_limit: int  # steps of dead reckoning
    start_x: Annotated[Array, "nx"]  # the mission's start, and the input that holds its output
    start_u: Annotated[Array, "nu"]
    brake_gain: Annotated[Array, "nu nx"]
    brake_lead: float  # so short that the brake uses little of the input to follow it
    u: Annotated[Array, "nu"]  # the last input
    brake_u: Annotated[Array, "nu"]  # the input if no certificate is found in this step
    status: int
    claim: int  # the status of the step for which the last input was chosen
    blind: int  # steps since the last usable measurement
    contradictions: int
    breached: int  # 1 if this sample may already break a limit, whatever the input
    sampled_edition: float  # of the world at the last step
    strayed_from: int  # the mode that this step's estimate has cost, if it had a plan
    seen: Annotated[Array, "nx"]  # scratch: the measurement as it came
    predicted: Annotated[Array, "moved"]
    brake_y: Annotated[Array, "ny"]
    brake_x: Annotated[Array, "nx"]


@inlined
def advance(m: Estimate) -> None:
    """Once an input is chosen, all that follows speaks of the next step."""
    if m.phase == CHOSEN:
        set_phase(m, BETWEEN_STEPS)
        move(m, m.x, m.u, m.predicted)
        copy(m.predicted, m.state)
        if has_movers(m):
            pass_time(m, 1)


@kernel
def catch_up(m: Estimate) -> None:
    """Bring the certificate to the next sample, and to the world as it now is."""
    advance(m)
    if m.checked_edition < m.edition:
        walls_changed = m.checked_edition < m.walls_edition
        recheck(m)
        if walls_changed and seeks_contact(m):
            review_port(m)


@inlined
def sense_routinely(m: Estimate, x: Array) -> bool:
    """`sense`, if nothing has changed and x is as expected. If not, it leaves all to `sense`."""
    unchanged = m.sampled_edition == m.edition and m.sight == MEASURED and m.status != UNSAFE
    if m.delayed or has_movers(m) or not (unchanged and has_tail(m)):
        return False
    for a in range(m.nx):
        m.seen[a] = x[a]
    if not (is_explained(m, m.x, m.u, m.seen, 0) and holds(m, x)):
        return False
    for a in range(m.nx):
        m.x[a] = m.state[a] = x[a]
    set_phase(m, SAMPLED)
    settle(m)
    return True


@kernel
def sense(m: Estimate, x: Array) -> None:
    catch_up(m)
    spend(m, 100 + 4 * m.nx * m.nx)
    copy(x, m.seen)
    usable, tracked = is_sane(m, m.seen), m.sight == MEASURED and m.unknown_for == 0
    proved = m.sight != NO_FIX and (m.waiting_is_safe > 0 if m.delayed else m.claim != UNSAFE)
    explained = m.mode == IN_CONTACT or _compare(m)
    _update(m, usable)
    if m.contacts and m.mode >= CONTACT_DUE:
        follow_contact(m, tracked, m.blind, explained)
    # A step's proof covers its end, so a start or a kick is not covered at its own sample.
    since = m.sampled_edition if proved and explained and m.claim != CONTACT else EVERYTHING
    m.sampled_edition, m.strayed_from = m.edition, BRAKING
    if m.contacts and m.mode >= CONTACT_DUE:
        doubted = not (explained and (proved or m.claim == CONTACT))
        m.breached = doubted and not (usable and _keeps_rules(m, since))
        return
    m.breached = takes_proposals(m) and since < m.edition and not _keeps_rules(m, since)
    _hold_to_estimate(m, tracked or not usable)


@inlined
def _compare(m: Estimate) -> bool:
    """Count `m.seen`, and return False, if the model and its errors cannot explain it."""
    comparable = m.sight != NO_FIX and m.blind < len(m.explained_by) and m.unknown_for == 0
    for a in range(m.nx):
        comparable &= math.isfinite(m.seen[a])
    before, u = m.now if m.delayed else m.x, m.sent[0] if m.delayed else m.u
    if not comparable or is_explained(m, before, u, m.seen, m.blind):
        return True
    m.contradictions = min(m.contradictions + 1, ENDLESS)
    doubt_waiting(m)
    return False


@inlined
def _update(m: Estimate, usable: bool) -> None:
    """Make `m.x` the state at which this step's input will act."""
    m.blind = 0 if usable else min(m.blind + 1, ENDLESS)
    if m.delayed:
        if not m.primed:
            _prime(m, usable)
        look_past_delay(m, m.seen, usable, min(m.blind, m.blind_limit), m.x)
    else:
        copy(m.seen if usable else m.state, m.x)
    copy(m.x, m.state)
    if usable:
        set_sight(m, MEASURED)
    elif m.sight == NO_FIX or not is_sane(m, m.x):
        set_sight(m, NO_FIX)
    else:
        set_sight(m, PREDICTED if m.blind <= m.blind_limit else EXPIRED)
    set_phase(m, SAMPLED)


@inlined
def _keeps_rules(m: Estimate, since: float) -> bool:
    box = m.tube_box[WAITING if m.delayed else BLIND if m.blind else EXACT, m.blind]
    return keeps_rules(m, m.now if m.delayed else m.x, box, since)


@inlined
def _hold_to_estimate(m: Estimate, tracked: bool) -> None:
    """If the certificate fails, braking is ready before any search for another."""
    planned = m.mode if has_plan(m) else BRAKING
    if not tracked:  # what was proved for a guess says nothing of the vehicle
        distrust(m)
    if m.mode != BRAKING and takes_proposals(m) and holds(m, m.x):
        settle(m)
        return
    fire(m, LOSE)
    m.strayed_from = planned
    brake_towards(m, m.tail, False)


@door
@kernel
def brake_towards(m: Estimate, i: int, creeps: bool) -> None:
    """The best effort: stop, about an equilibrium that continues node i's, and creep towards it."""
    if not 0 <= i <= m.tail:
        return
    spend(m, 10 * m.nx * m.nu)
    output(m, m.x, m.brake_y)
    lead_to(m, m.brake_y, m.node_y[i], m.brake_lead if creeps else 0.0)
    rest_at(m, m.brake_y, i, m.brake_x, m.brake_u)
    feedback(m, m.brake_gain, m.brake_x, m.brake_u, m.x, m.brake_u)
    if m.sight == NO_FIX:
        copy(m.node_u[m.arrival], m.brake_u)
    saturate(m, m.brake_u, EXACT, 0)


@inlined
def sees_the_start(m: Estimate) -> bool:
    """Tell whether the measurement may be of the mission's own start."""
    same = True
    for a in range(m.nx):
        same &= squared(m.seen[a] - m.start_x[a]) <= m.explained_by[0, a]
    return same


@inlined
def _prime(m: Estimate, usable: bool) -> None:
    """Until the first input acts, the one that holds the start does."""
    copy(m.start_u, m.brake_u)
    if usable and not sees_the_start(m):
        output(m, m.seen, m.brake_y)
        rest_at(m, m.brake_y, nearest_node(m, m.brake_y), m.brake_x, m.brake_u)
    for k in range(m.delay):
        state_waiting(m, k, m.brake_u)


@kernel
def forget_estimate(m: Estimate) -> None:
    """As before the first step."""
    fire(m, LOSE)
    set_sight(m, NO_FIX)
    forget_waiting(m)
    forget_region(m)
    m.blind = m.breached = m.contradictions = 0


@kernel
def miss_samples(m: Estimate, steps: int) -> None:
    """So many samples have gone by with no step. The last input is taken to have been held."""
    if m.mode in (CONTACT_DUE, CONTACT_WAITS):  # its sample may have gone by unseen
        fire(m, LOSE)
    distrust(m)
    set_sight(m, NO_FIX)
    if has_movers(m):
        pass_time(m, steps)
    if m.delayed:
        repeat_waiting(m, steps)
