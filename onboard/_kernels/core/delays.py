"""The plant's own state: whether the model explains it, and the steps that wait under a delay.

Inputs are chosen for the state predicted `delay` steps on, whose error box covers the prediction's.
The steps until then were proved when their inputs were chosen, unless something has changed since.
"""

from typing import Annotated

from onboard._arrays import Array
from onboard._kernels.core.arcs import arc_is_clear, misses_obstacles
from onboard._kernels.core.certificate import Certificate
from onboard._kernels.core.model import EVERYTHING, WAITING, move, within_limits
from onboard._kernels.core.speeds import box_image
from onboard._kernels.geometry.vectors import copy, dot
from onboard._kernels.support.arena import Gate
from onboard._kernels.support.lanes import LANES, below, load, splat
from onboard._kernels.support.numbers import sqrt, squared
from onboard._kernels.support.pieces import inlined, kernel


class Delays(Certificate):
    delayed: Gate  # 1 if there is a delay
    sent: Annotated[Array, "delay+1 nu"]  # the input that acts now, then those that wait
    waiting_edition: float  # of the world in which their steps are proved, or EVERYTHING if none
    waiting_is_safe: int
    primed: int  # 1 once the waiting inputs are known or guessed
    unknown_for: int  # steps in which they include a guess
    now: Annotated[Array, "nx"]  # the plant's state: measured, or else carried on by the model
    # By the steps since the last measurement, how far the next can be from the model's prediction,
    # squared.
    explained_by: Annotated[Array, "gaps padded"]
    waiting_x: Annotated[Array, "nx"]  # scratch
    waiting_moved: Annotated[Array, "moved"]


@inlined
def is_explained(m: Delays, before: Array, u: Array, x: Array, gap: int) -> bool:
    """Tell whether errors within their bounds could give the measurement x, a step after `before`.

    NaN is not explained. x is a table, whose last lanes may be read.
    """
    beyond = 0
    for r in range(0, m.nx, LANES):
        off = load(m.drift, r) - load(x, r)
        for c in range(m.nx):
            off = off + splat(before[c]) * load(m.motion[c], r)
        for c in range(m.nu):
            off = off + splat(u[c]) * load(m.motion[m.nx + c], r)
        in_use = (1 << min(m.nx - r, LANES)) - 1
        beyond |= in_use - (below(off * off, load(m.explained_by[gap], r)) & in_use)
    return beyond == 0


@inlined
def doubt_waiting(m: Delays) -> None:
    m.waiting_edition = EVERYTHING


@kernel
def state_waiting(m: Delays, k: int, u: Array) -> None:
    """State the input that acts k steps after the next one."""
    copy(u, m.sent[k + 1])
    m.primed = 1
    doubt_waiting(m)


@inlined
def send(m: Delays, u: Array, proved: bool) -> None:
    """Record this step's input."""
    copy(u, m.sent[m.delay])
    if not proved:
        doubt_waiting(m)


@inlined
def forget_waiting(m: Delays) -> None:
    m.primed = m.unknown_for = 0


@kernel
def repeat_waiting(m: Delays, steps: int) -> None:
    """So many samples have gone by. That the last input was held is only a guess."""
    for k in range(m.delay if m.primed else 0):
        state_waiting(m, k, m.sent[min(k + 1 + min(steps, m.delay), m.delay)])
    m.unknown_for = m.delay + 1
    doubt_waiting(m)


@kernel
def look_past_delay(m: Delays, seen: Array, measured: bool, blind: int, x: Array) -> None:
    """Move on by a step, to the measurement or else the model's prediction, and predict x."""
    move(m, m.now, m.sent[0], m.waiting_moved)
    copy(seen if measured else m.waiting_moved, m.now)
    for k in range(m.delay):
        copy(m.sent[k + 1], m.sent[k])
    if m.unknown_for:
        doubt_waiting(m)
    m.waiting_is_safe = _predict(m, blind, x) and m.unknown_for <= measured
    if measured or m.unknown_for > 1:  # only a measurement rids `now` of a guess
        m.unknown_for = max(m.unknown_for - 1, 0)


@inlined
def vouch_for_waiting(m: Delays) -> None:
    """The steps that wait are proved as far as the contact, and nothing is claimed beyond it."""
    m.waiting_is_safe = 1


@inlined
def _predict(m: Delays, blind: int, x: Array) -> bool:
    """Fill x with the state after the waiting inputs. Tell whether their steps are proved."""
    proved = True
    copy(m.now, m.waiting_x)
    for k in range(m.delay):
        move(m, m.waiting_x, m.sent[k], m.waiting_moved)
        since, moved = m.waiting_edition, m.waiting_moved
        proved = proved and within_limits(m, m.sent[k])
        if since == EVERYTHING:
            proved = proved and arc_is_clear(m, moved, WAITING, blind + k, k)
        elif since < m.edition:
            proved = proved and misses_obstacles(m, moved, WAITING, blind + k, k, since)
        copy(m.waiting_moved, m.waiting_x)
    copy(m.waiting_x, x)
    if proved:
        m.waiting_edition = m.edition
    return proved


@kernel
def last_steps_near(m: Delays, y: Array) -> int:
    """How many of the waiting inputs, from the newest back, act within the tolerance of y."""
    count = 0
    copy(m.now, m.waiting_x)
    for k in range(m.delay):
        move(m, m.waiting_x, m.sent[k], m.waiting_moved)
        copy(m.waiting_moved, m.waiting_x)
        square = 0.0
        for a in range(m.ny):
            square += squared(dot(m.C[a], m.waiting_x) - y[a])
        near = sqrt(square) + box_image(m.C, m.tube_box[WAITING, k + 1]) <= m.goal_tolerance
        count = count + 1 if near else 0
    return count
