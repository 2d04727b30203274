"""Getting back into a set from a state that none holds, and braking when nothing can be checked."""

import math
from typing import Annotated

from onboard._arrays import Array
from onboard._kernels.core.model import EXACT, ROOMY, move, output, saturate
from onboard._kernels.core.moving import rest_scale
from onboard._kernels.core.nodes import place_at
from onboard._kernels.core.plans import adopt_trial
from onboard._kernels.geometry.vectors import copy, square_between
from onboard._kernels.search.goal import nearest_node
from onboard._kernels.search.recipes import (
    LEAD,
    VIA,
    VIA_STEPS,
    Recipes,
    head_for,
    pick,
    pilot_input,
    scatter_via,
    spread,
    try_recipe,
    uniform,
)
from onboard._kernels.search.routes import route_hold
from onboard._kernels.support.arena import Integers
from onboard._kernels.support.numbers import truncate
from onboard._kernels.support.pieces import inlined, kernel

_HASTE = 6  # times less than the whole budget
_PLAIN_TRIES = 6  # straight at the nearest sets, before anything is drawn at random


class Recovery(Recipes):
    brake_lead: float  # so short that the brake uses little of the input to follow it
    shortlist: Annotated[Integers, "shortlist"]  # scratch
    shortlist_key: Annotated[Array, "shortlist"]
    stop: Annotated[Array, "ny"]  # where braking would end
    braking_x: Annotated[Array, "nx"]
    braking_y: Annotated[Array, "ny"]
    braking_u: Annotated[Array, "nu"]
    braking_moved: Annotated[Array, "moved"]


@kernel
def recover(m: Recovery, x: Array, held: bool, hasty: bool) -> bool:
    """Search for a plan from x: to a set with a route or, unless one is `held`, to any set.

    If `hasty`, a route can be sought later by other means, so a long search is the last resort.
    """
    stopping = _find_stop(m, x)
    for turn in range(0 if hasty else 1, 1 if hasty and held else 2):
        effort = m.budget if turn else m.budget // _HASTE
        if _search(m, x, _shortlist(m, True, m.horizon // 8), stopping, effort):
            return True
        if not held:
            place_at(m, m.hold, m.stop, nearest_node(m, m.stop), 0, len(m.rate))
            route_hold(m)
            if _search(m, x, _shortlist(m, False, m.horizon), stopping, effort):
                return True
    return False


@inlined
def _brake_recipe(m: Recovery, x: Array, near: int, lead: float) -> None:
    head_for(m, x, near, len(m.pilots) - 1)
    m.recipe[LEAD] = lead


@inlined
def _find_stop(m: Recovery, x: Array) -> int:
    """Brake, whatever is in the way. Put the place in `m.stop`, and return the steps taken."""
    copy(x, m.braking_x)
    output(m, x, m.stop)
    _brake_recipe(m, x, nearest_node(m, m.stop), 0.0)
    fastest = 0.0
    for k in range(m.horizon):
        pilot_input(m, m.braking_x, k, m.braking_u)
        saturate(m, m.braking_u, EXACT, 0)
        move(m, m.braking_x, m.braking_u, m.braking_moved)
        copy(m.braking_moved, m.braking_x)
        output(m, m.braking_x, m.braking_y)
        square = square_between(m.braking_y, m.stop)
        if not square < math.inf:
            break
        copy(m.braking_y, m.stop)
        fastest = max(fastest, square)
        if k >= m.nx // m.ny and square <= 1e-4 * fastest:
            return k + 1
    return m.horizon


@kernel
def _shortlist(m: Recovery, routed: bool, ahead: int) -> int:
    """List the sets whose nodes are nearest to `m.stop`, and return how many there are.

    It leaves out those that a moving obstacle will cross, from so many steps ahead.
    """
    listed, room = 0, len(m.shortlist)
    for i in range(len(m.scale)):
        if m.scale[i] > 0.0 and (m.next[i] >= 0 or not routed):
            key = square_between(m.stop, m.node_y[i])
            near = listed < room or key < m.shortlist_key[room - 1]
            if near and rest_scale(m, i, ahead, 0.0) >= 0.0:
                at = min(listed, room - 1)
                while at > 0 and m.shortlist_key[at - 1] > key:
                    m.shortlist[at] = m.shortlist[at - 1]
                    m.shortlist_key[at] = m.shortlist_key[at - 1]
                    at -= 1
                m.shortlist[at], m.shortlist_key[at] = i, key
                listed = min(listed + 1, room)
    return listed


@kernel
def _search(m: Recovery, x: Array, listed: int, stopping: int, effort: int) -> bool:
    """Adopt the first manoeuvre that passes, with room to spare if that can be had."""
    for tube in range(ROOMY, EXACT + 1):
        before = m.spent
        for attempt in range(m.budget if listed else 0):
            _propose(m, x, attempt, listed, stopping)
            if try_recipe(m, x, tube):
                adopt_trial(m)
                return True
            if 2 * (m.spent - before) > effort:
                break
    return False


@inlined
def _propose(m: Recovery, x: Array, attempt: int, listed: int, stopping: int) -> None:
    """Straight to a set; or brake first; or swerve, by aiming far to one side for a while."""
    last = len(m.pilots) - 1  # the brake
    if attempt < _PLAIN_TRIES:
        head_for(m, x, m.shortlist[min(attempt // 2, listed - 1)], max(last - attempt % 2, 0))
        return
    pilot = last if uniform(m) < 0.5 else pick(m, last + 1)
    length = head_for(m, x, m.shortlist[truncate(spread(m, 1.0, listed + 1.0)) - 1], pilot)
    if uniform(m) < 0.5:
        m.recipe[LEAD] = length * spread(m, 0.02, 1.0)
    if uniform(m) < 0.8:
        m.recipe[VIA_STEPS] = truncate(
            spread(m, 1.0, 3.0 * stopping + 2.0 + (m.horizon // 2 if m.movers else 0))
        )
        for a in range(m.ny):
            m.recipe[VIA + a] = m.stop[a]
        scatter_via(m, length * spread(m, 0.1, 10.0))


@kernel
def brake(m: Recovery, x: Array, u: Array) -> None:
    """The best effort: stop as hard as the limits allow, and edge towards the nearest set."""
    output(m, x, m.stop)
    if _shortlist(m, False, 0):
        _brake_recipe(m, x, m.shortlist[0], m.brake_lead)
    else:
        _brake_recipe(m, x, nearest_node(m, m.stop), 0.0)
    pilot_input(m, x, 0, u)
    saturate(m, u, EXACT, 0)


@inlined
def reseed(m: Recovery) -> None:
    m.seed = 0
