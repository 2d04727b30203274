"""The core's states, and every way from one to another. docs/architecture.md draws them."""

from typing import Annotated

from onboard._kernels.support.arena import Integers
from onboard._kernels.support.pieces import inlined
from onboard._status import Status

CRUISING, ARRIVED, HOLDING, RECOVERING, DEAD_RECKONING, UNSAFE, CONTACT = map(int, Status)

# The mode: what the vehicle holds in hand.
BRAKING = 0  # no certificate
IN_SET = 1  # the tail alone
ON_STATION = 2  # a tail that keeps the output within the goal's tolerance
ON_PLAN = 3  # a plan, and then the tail
COMMITTED = 4  # a plan that ends in contact
CONTACT_DUE = 5  # that plan has been flown, and the next sample must show the contact
CONTACT_WAITS = 6  # it is shown, but under a delay the last inputs have yet to act
IN_CONTACT = 7

# Events. A searcher can propose the first three, with a proof, and can ask for the test of SETTLE.
ENTER = 0  # a set is proposed
ADOPT = 1  # a plan to a set is proposed
COMMIT = 2  # a plan to contact is proposed
OVERRIDE = 3  # the guard's input takes the place of the law's
SETTLE = 4  # the tail is proved to hold the tolerance
UNSETTLE = 5  # it no longer is
FINISH = 6  # the last step of a plan, or of the wait for contact
CONFIRM = 7  # the contact is shown
LOSE = 8  # the certificate fails its check

_PROPOSALS = {ENTER: IN_SET, ADOPT: ON_PLAN, COMMIT: COMMITTED, OVERRIDE: IN_SET}
TRANSITIONS = {  # any other event is refused
    BRAKING: _PROPOSALS,
    IN_SET: {**_PROPOSALS, SETTLE: ON_STATION, LOSE: BRAKING},
    ON_STATION: {OVERRIDE: IN_SET, UNSETTLE: IN_SET, LOSE: BRAKING},
    ON_PLAN: {**_PROPOSALS, FINISH: IN_SET, LOSE: BRAKING},
    COMMITTED: {COMMIT: COMMITTED, OVERRIDE: IN_SET, FINISH: CONTACT_DUE, LOSE: BRAKING},
    CONTACT_DUE: {CONFIRM: CONTACT_WAITS, LOSE: BRAKING},
    CONTACT_WAITS: {FINISH: IN_CONTACT, LOSE: BRAKING},
    IN_CONTACT: {LOSE: BRAKING},
}

# The phase of the cycle, which goes round in this order.
BETWEEN_STEPS = 0  # the movers and `state` are at the next sample
SAMPLED = 1  # the estimate is this step's
CHOSEN = 2  # and so is the input

# The sight: what the estimate rests on.
NO_FIX = 0  # nothing
EXPIRED = 1  # the model, for longer than dead reckoning is allowed
PREDICTED = 2  # the model, since the last measurement
MEASURED = 3


class States:
    transition: Annotated[Integers, "modes events"]  # TRANSITIONS, with -1 for a refusal
    mode: int
    phase: int
    sight: int
    trial_is_open: int  # no trial outlives the phase in which it was begun


@inlined
def allows(m: States, event: int) -> bool:
    return m.transition[m.mode, event] >= 0


@inlined
def fire(m: States, event: int) -> None:
    if allows(m, event):
        m.mode = m.transition[m.mode, event]


@inlined
def set_phase(m: States, phase: int) -> None:
    m.phase, m.trial_is_open = phase, 0


@inlined
def set_sight(m: States, sight: int) -> None:
    m.sight, m.trial_is_open = sight, 0


@inlined
def open_trial(m: States) -> None:
    m.trial_is_open = takes_proposals(m)


@inlined
def takes_proposals(m: States) -> bool:
    return m.phase != CHOSEN and m.sight >= PREDICTED


@inlined
def is_in_set(m: States) -> bool:
    return IN_SET <= m.mode <= ON_STATION


@inlined
def has_tail(m: States) -> bool:
    return IN_SET <= m.mode <= ON_PLAN


@inlined
def has_plan(m: States) -> bool:
    return ON_PLAN <= m.mode <= COMMITTED


@inlined
def is_committed(m: States) -> bool:
    """Tell whether the plan in hand ends in contact, or has done so."""
    return m.mode >= COMMITTED
