"""The search for a manoeuvre, when the vehicle is stuck, and the one rule for trying again.

Braking is tried first, into a set that is laid where it ends. Then come rounds of primitives, each
with more effort than the last, to the sets nearest that place. Most are drawn at random, by a
generator in memory, so a flight repeats exactly.
"""

import math
from typing import Annotated

from onboard._arrays import Array
from onboard._kernels.core.model import EXACT, ROOMY, move, output, saturate
from onboard._kernels.core.moving import has_movers, rest_scale
from onboard._kernels.core.sets import nearest_node
from onboard._kernels.core.states import BRAKING, IN_SET
from onboard._kernels.geometry.vectors import copy, square_between
from onboard._kernels.geometry.work import ENDLESS, has_time, spend
from onboard._kernels.search.costs import stage_cost
from onboard._kernels.search.graph import at_goal, is_unrouted
from onboard._kernels.search.laying import FAILED, PASSED, PAUSED, lay_at
from onboard._kernels.search.manoeuvres import (
    AT_NODE,
    RECOVERY,
    Manoeuvres,
    adopt,
    begin,
    extend_plan,
    head_for,
    is_under_way,
    primitive_input,
)
from onboard._kernels.search.scouting import Scouting
from onboard._kernels.support.arena import Integers
from onboard._kernels.support.numbers import sqrt, truncate
from onboard._kernels.support.pieces import inlined, kernel

NOTHING, A_CERTIFICATE, A_ROUTE, A_WAY_PAST = range(4)  # what is needed; the last, past a mover
_NEW, _STOPPING, _LAYING, _BRAKING_ROOMY, _BRAKING_EXACT, _LISTING = range(-6, 0)  # before round 0
KINDS = 4  # of round: by the tube, and by whether the sets must have a route
_EFFORT = 6_000  # of the first round of each kind; each later one has four times more
_PLAIN_TRIES = 6  # straight at the nearest sets, before anything is drawn at random
_BLOCK = 128  # nodes that are looked over in one piece
_MOST_HOPS = 200.0  # along the route, past a mover
_DOUBLINGS = 12  # of the wait for it, beyond which that counts as endless
_BITS = 10


class Recovery(Manoeuvres, Scouting):
    recovering: int  # 1 if the plan in hand came from a need of a certificate or a route
    need: int  # of the search under way
    round: int
    look_at: int  # cursor, in the part before the rounds
    effort_spent: int  # in this round
    attempts: Annotated[Integers, "kinds"]
    began: int  # the clock, and the node that the vehicle was in
    began_in: int
    to_beat: float  # the cost of waiting, or of the best way past so far
    retry_clock: int
    retry_pause: int
    seed: int
    refuge: int  # the nearest set, or -1
    shortlisted: Annotated[Integers, "sides"]  # sets with a route, and any sets
    shortlist: Annotated[Integers, "sides shortlist"]
    shortlist_key: Annotated[Array, "sides shortlist"]
    stop: Annotated[Array, "ny"]  # where braking would end
    stop_steps: int
    fastest: float
    braking_x: Annotated[Array, "nx"]
    braking_y: Annotated[Array, "ny"]  # scratch
    braking_moved: Annotated[Array, "moved"]


@inlined
def what_is_needed(m: Recovery) -> int:
    if m.mode == BRAKING:
        return A_CERTIFICATE
    if m.need == A_WAY_PAST and m.began == m.clock and m.round != _NEW:  # a better may be found
        return A_WAY_PAST
    if m.mode == IN_SET and m.next[m.node] >= 0:
        barred = has_movers(m) and m.held_back > 0 and not (m.blind and m.uncertain)
        return A_WAY_PAST if barred else NOTHING
    just_braked = m.recovering > 0 and m.began == m.clock
    return A_ROUTE if is_unrouted(m) and (m.mode == IN_SET or just_braked) else NOTHING


@inlined
def retry_at(m: Recovery, clock: int) -> None:
    """Something has changed, so a search that has failed may now succeed."""
    m.retry_clock, m.retry_pause, m.round = clock, max(m.horizon // 32, 3), _NEW


@inlined
def _give_up(m: Recovery) -> None:
    """Try again after a pause. In a still world it doubles, until the vehicle must be at rest."""
    pause = 1 if m.need == A_CERTIFICATE else m.retry_pause
    m.retry_clock = min(m.began + pause, ENDLESS) if pause <= m.horizon else ENDLESS
    m.retry_pause, m.round = m.retry_pause if has_movers(m) or pause == 1 else 2 * pause, _NEW


@inlined
def recover(m: Recovery) -> None:
    """The state is new, so search afresh, and only as far as a certificate."""
    retry_at(m, m.clock)
    search_manoeuvre(m, True)


@kernel
def search_manoeuvre(m: Recovery, is_urgent: bool = False) -> None:
    if m.need == A_WAY_PAST and m.round != _NEW and m.began != m.clock:
        _give_up(m)
    while has_time(m):
        need, before = what_is_needed(m), m.work
        if need != m.need:
            m.need = need
            retry_at(m, m.clock)
        if need == NOTHING or m.clock < m.retry_clock or (is_urgent and m.mode != BRAKING):
            return
        if m.round == _NEW:
            _begin_search(m)
        elif m.round == _STOPPING:
            m.round += _find_stop(m)
        elif m.round == _LAYING:
            _lay_stop(m)
        elif m.round == _LISTING:
            m.round += _time_the_wait(m) if need == A_WAY_PAST else _list_sets(m)
        elif _try_one(m) != PAUSED and (m.round < 0 or m.effort_spent > _effort(m)):
            _next_round(m)
        m.effort_spent += m.work - before if m.round >= 0 else 0


@inlined
def _begin_search(m: Recovery) -> None:
    m.round = _LISTING if m.need == A_WAY_PAST else _STOPPING
    m.began, m.began_in, m.purpose, m.fastest = m.clock, m.node, 0, 0.0
    m.look_at = m.stop_steps = m.effort_spent = m.shortlisted[0] = m.shortlisted[1] = 0
    for kind in range(KINDS):
        m.attempts[kind] = 0
    copy(m.state, m.braking_x)
    output(m, m.state, m.stop)


@inlined
def _effort(m: Recovery) -> int:
    return 2 * m.step_work // 3 if m.need == A_WAY_PAST else _EFFORT << 2 * (m.round // KINDS)


@inlined
def _next_round(m: Recovery) -> None:
    """Where a way can be sought by other means, a route is worth less effort."""
    m.round, m.effort_spent = m.round + 1, 0
    while 0 <= m.round < 4 * KINDS and m.shortlisted[m.round >> 1 & 1] == 0:
        m.round += 1
    rounds = 3 * KINDS if m.need == A_ROUTE and m.scouts else 4 * KINDS
    if m.round >= (1 if m.need == A_WAY_PAST else rounds):
        _give_up(m)


@kernel
def _find_stop(m: Recovery) -> bool:
    """Brake, whatever is in the way. Tell whether `stop` is now the place where that ends."""
    head_for(m, m.tail, m.brake_gain, AT_NODE)
    m.lead = 0.0
    while has_time(m):
        primitive_input(m, m.braking_x, 0)
        saturate(m, m.primitive_u, EXACT, 0)
        move(m, m.braking_x, m.primitive_u, m.braking_moved)
        copy(m.braking_moved, m.braking_x)
        output(m, m.braking_x, m.braking_y)
        square = square_between(m.braking_y, m.stop)
        if not square < math.inf:
            return True
        copy(m.braking_y, m.stop)
        m.fastest, m.stop_steps = max(m.fastest, square), m.stop_steps + 1
        spend(m, 30)
        if m.stop_steps >= m.horizon or (
            m.stop_steps > m.nx // m.ny and square <= 1e-4 * m.fastest
        ):
            return True
    return False


@inlined
def _lay_stop(m: Recovery) -> None:
    m.round = _BRAKING_ROOMY if m.need == A_CERTIFICATE else _LISTING
    if m.need == A_CERTIFICATE:
        lay_at(m, m.spare, m.stop, nearest_node(m, m.stop), 0, len(m.rate))


@kernel
def _list_sets(m: Recovery) -> bool:
    """List more of the sets nearest to `stop`. Tell whether all have been looked at."""
    first, stop, room = m.look_at, min(m.look_at + _BLOCK, m.tail), m.shortlist.shape[1]
    sides = 2 if m.need == A_CERTIFICATE else 1
    for i in range(first, stop):
        m.look_at, key = i + 1, square_between(m.stop, m.node_y[i])
        for side in range(0 if m.next[i] >= 0 else 1, sides if m.scale[i] > 0.0 else 0):
            nodes, keys, at = m.shortlist[side], m.shortlist_key[side], m.shortlisted[side]
            near = at < room or key < keys[room - 1]
            if near and rest_scale(m, i, m.horizon if side else m.horizon // 8, 0.0) >= 0.0:
                m.shortlisted[side], at = min(at + 1, room), min(at, room - 1)
                spend(m, room)
                while at > 0 and keys[at - 1] > key:
                    nodes[at], keys[at], at = nodes[at - 1], keys[at - 1], at - 1
                nodes[at], keys[at] = i, key
        if not has_time(m):
            break
    spend(m, (2 + m.ny) * (m.look_at - first))
    if m.look_at == m.tail and m.need == A_CERTIFICATE:
        m.refuge = m.shortlist[1, 0] if m.shortlisted[1] else -1
    return m.look_at == m.tail


@kernel
def _time_the_wait(m: Recovery) -> bool:
    """Try one longer wait for the next few sets on the route. Tell whether its cost is known."""
    i, steps, clear = m.began_in, 1 << m.look_at, True
    for _ in range(3):
        i = max(m.next[i], 0)
        clear = clear and rest_scale(m, i, steps, m.scale[i]) >= 0.5 * m.scale[i]
    wait = steps * stage_cost(m, m.node_x[m.tail], m.node_u[m.tail])
    m.to_beat, m.look_at = m.cost[m.began_in] + wait if clear else math.inf, m.look_at + 1
    return clear or m.look_at == _DOUBLINGS


@kernel
def _try_one(m: Recovery) -> int:
    """Fly one manoeuvre, and propose it if it passes and is worth it."""
    if not is_under_way(m, RECOVERY) and not _draw(m):
        return FAILED
    outcome = extend_plan(m)
    if outcome == PAUSED:
        return PAUSED
    m.purpose, value = 0, m.cost[m.destination]
    for k in range(m.trial_steps if outcome == PASSED and m.need == A_WAY_PAST else 0):
        value += stage_cost(m, m.trial_x[k], m.trial_u[k])
    if outcome == PASSED and (m.need != A_WAY_PAST or value < m.to_beat) and adopt(m):
        m.to_beat, m.recovering = value, m.need != A_WAY_PAST
    return outcome


@inlined
def _draw(m: Recovery) -> bool:
    """Choose a manoeuvre, and begin its trial unless it has no chance."""
    kind, last = max(m.round, 0) % KINDS, len(m.gains) - 1
    attempt, listed = m.attempts[kind], m.shortlisted[kind >> 1]
    spend(m, 150)
    if m.round < 0:
        head_for(m, m.spare, m.brake_gain, AT_NODE)
    elif m.need == A_WAY_PAST:
        head_for(m, _down_route(m), m.gains[_pick(m, last + 1)], AT_NODE)
    elif listed == 0:
        m.effort_spent = ENDLESS >> 1
        return False
    elif attempt < _PLAIN_TRIES:
        near = m.shortlist[kind >> 1, min(attempt // 2, listed - 1)]
        head_for(m, near, m.gains[max(last - attempt % 2, 0)], AT_NODE)
    else:
        near = m.shortlist[kind >> 1, truncate(_spread(m, 1.0, listed + 1.0)) - 1]
        head_for(m, near, m.gains[last if _uniform(m) < 0.5 else _pick(m, last + 1)], AT_NODE)
    m.attempts[kind] += m.round >= 0
    if m.round >= 0 and (m.need == A_WAY_PAST or attempt >= _PLAIN_TRIES):
        _vary(m)
    i, m.most_steps = m.destination, m.horizon
    m.end_room = rest_scale(m, i, m.horizon, m.scale[i])
    exact = m.round == _BRAKING_EXACT or (m.round > 0 and m.round & 1 == 1)
    begin(m, RECOVERY, EXACT if exact else ROOMY)
    m.purpose *= min(m.scale[i], m.end_room) > 0.0 and (i != m.began_in or m.need != A_WAY_PAST)
    return m.purpose > 0


@inlined
def _down_route(m: Recovery) -> int:
    i = m.began_in
    for _ in range(truncate(_spread(m, 1.0, _MOST_HOPS))):
        i = i if at_goal(m, i) or m.next[i] < 0 else m.next[i]
    return i


@inlined
def _vary(m: Recovery) -> None:
    """Go more slowly; or first swerve, by aiming to one side; or, for a mover, first pause."""
    end, passing = m.node_y[m.destination], m.need == A_WAY_PAST
    output(m, m.state, m.braking_y)
    length, choice = sqrt(square_between(m.braking_y, end)), _uniform(m)
    if _uniform(m) < 0.5:
        m.lead = length * _spread(m, 0.05 if passing else 0.02, 1.0)
    if choice < 0.8:
        longest = 3.0 * m.stop_steps + 2.0 + (m.horizon // 2 if has_movers(m) else 0)
        m.via_steps = m.least_steps = truncate(_spread(m, 1.0, longest))
        swerves = choice < 0.55 or not passing
        share = _uniform(m) if passing and swerves else 0.0
        scatter = length * _spread(m, 0.1, 1.0 if passing else 10.0) if swerves else 0.0
        for a in range(m.ny):
            m.via[a] = m.stop[a] + share * (end[a] - m.stop[a])
            m.via[a] += scatter * (2.0 * _uniform(m) - 1.0)


@kernel
def _uniform(m: Recovery) -> float:
    """In [0, 1), from a linear congruential generator modulo 2^31."""
    m.seed = (m.seed * 1103515245 + 12345) & 0x7FFFFFFF
    return m.seed / 2147483648.0


@inlined
def _pick(m: Recovery, count: int) -> int:
    return truncate(_uniform(m) * count)


@kernel
def _spread(m: Recovery, low: float, high: float) -> float:
    """Between low and high, evenly on a logarithmic scale."""
    share, factor = _uniform(m), high / low
    for _ in range(_BITS):  # factor to the power of share, by square roots
        share, factor = 2.0 * share, sqrt(factor)
        if share >= 1.0:
            share, low = share - 1.0, low * factor
    return low


@inlined
def forget_recovery(m: Recovery) -> None:
    m.seed, m.recovering, m.held_back, m.need, m.refuge = 0, 0, 0, NOTHING, -1
    retry_at(m, 0)
