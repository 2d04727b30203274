"""Both ends of a step: taking in the measurement, and giving out the input and its status."""

from typing import Annotated

from onboard._arrays import Array
from onboard._kernels.core.delays import (
    Delays,
    doubt_waiting,
    is_explained,
    predict,
    send,
    set_waiting,
    take_sample,
)
from onboard._kernels.geometry.vectors import copy, dot
from onboard._kernels.search.allocation import Allocation, allocate
from onboard._kernels.search.goal import nearest_node
from onboard._kernels.search.switching import ARRIVED, CONTACT, CRUISING, UNSAFE, Switching
from onboard._kernels.support.pieces import inlined, kernel


class Sampling(Switching, Delays, Allocation):
    blind_limit: int  # steps of dead reckoning
    start_x: Annotated[Array, "nx"]  # the mission's start, and the input that holds its output
    start_u: Annotated[Array, "nu"]
    status: int
    claim: int  # the status of the step for which the last input was chosen
    breached: int  # 1 if this sample may already break a limit, whatever the input
    claimed_for: int  # steps in a row
    waiting_is_safe: int
    primed: int  # 1 once the waiting inputs are known or guessed
    unknown_for: int  # steps in which they include a guess
    clock: int  # steps since the start or the last goal
    contradictions: int
    measured: int  # 1 once there has been a usable measurement
    blind: int  # steps since the last one
    x: Annotated[Array, "nx"]  # what the input is chosen from: the measurement, or a prediction
    u: Annotated[Array, "nu"]
    seen: Annotated[Array, "nx"]  # scratch: the measurement as it came
    given_u: Annotated[Array, "nu"]
    start_y: Annotated[Array, "ny"]


@kernel
def compare(m: Sampling) -> None:
    """Count `m.seen` if it is a measurement that the model and its errors cannot explain."""
    finite = True
    for a in range(m.nx):
        finite &= m.seen[a] - m.seen[a] == 0.0
    if not (finite and m.measured and m.blind < len(m.explained_by) and m.unknown_for == 0):
        return
    if m.delayed:
        explained = is_explained(m, m.now, m.sent[0], m.seen, m.blind)
    else:
        explained = is_explained(m, m.x, m.u, m.seen, m.blind)
    if not explained:
        m.contradictions = min(m.contradictions + 1, 1 << 30)
        doubt_waiting(m)


@kernel
def look_past_delay(m: Sampling, usable: bool) -> None:
    """Make `m.x` the state at which this step's input will act."""
    if not m.primed:
        _prime(m, usable)
    take_sample(m, m.seen, usable)
    blind = 0 if usable else min(m.blind + 1, m.blind_limit)
    if m.unknown_for:
        doubt_waiting(m)
    m.waiting_is_safe = predict(m, blind, m.x) and m.unknown_for <= 1
    m.unknown_for = max(m.unknown_for - 1, 0)


@inlined
def sees_the_start(m: Sampling) -> bool:
    """Tell whether the measurement may be of the mission's own start."""
    same = True
    for a in range(m.nx):
        same &= abs(m.seen[a] - m.start_x[a]) <= m.explained_by[0, a]
    return same


@inlined
def _prime(m: Sampling, usable: bool) -> None:
    """Until the first input acts, the one that holds the start does."""
    copy(m.start_u, m.given_u)
    if usable and not sees_the_start(m):
        for a in range(m.ny):
            m.start_y[a] = dot(m.C[a], m.seen)
        near = nearest_node(m, m.start_y)
        for a in range(m.ny):
            m.start_y[a] -= m.node_y[near, a]
        for c in range(m.nu):
            m.given_u[c] = m.node_u[near, c] + dot(m.rest_u[c], m.start_y)
    for k in range(m.delay):
        set_waiting(m, k, m.given_u)
    m.primed = 1


@kernel
def give(m: Sampling, claim: int, own: bool, out: Array) -> None:
    """Fill `out` from `m.u`, and set the status. The supervisor's `own` input gets the least fuel.

    Under a delay the claim is about a later step, so ARRIVED and CONTACT wait for that step.
    """
    copy(m.u, m.given_u)
    if m.redundant and own:
        allocate(m, m.given_u)
    for a in range(m.nu):
        out[a] = m.given_u[a]
    m.status = claim
    if m.delayed:
        send(m, m.given_u, claim not in (UNSAFE, CONTACT))
        m.claimed_for = min(m.claimed_for, m.delay) + 1 if claim == m.claim else 1
        held_back = claim in (ARRIVED, CONTACT) and m.claimed_for <= m.delay
        if not m.waiting_is_safe and (claim != CONTACT or held_back):
            m.status, m.claimed_for = UNSAFE, m.claimed_for if claim == CONTACT else 0
        elif held_back:
            m.status = CRUISING
    m.status, m.claim = UNSAFE if m.breached else m.status, claim
