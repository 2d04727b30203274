"""Getting back into a set from a state that none holds, and braking when nothing can be checked."""

import math

from onboard._kernels.arcs import advance, move, saturate
from onboard._kernels.draws import head_for, pick, scatter_via, spread, uniform
from onboard._kernels.manoeuvres import adopt, copy, pilot_input, simulate
from onboard._kernels.memory import EXACT, LEASH, ROOMY, VIA, VIA_STEPS, Memory
from onboard._kernels.nodes import activate, nearest_node, rest_at
from onboard._kernels.patches import square_to
from onboard._kernels.routes import route_berth
from onboard._kernels.support.pieces import inlined, kernel
from onboard._kernels.switching import output_to_point

_PLAIN_TRIES = 6  # straight at the nearest sets, before anything is drawn at random


@kernel
def recover(m: Memory, held: bool) -> bool:
    """Search for a plan from `m.here`: to a set with a route or, unless one is `held`, any set."""
    stopping = _find_stop(m)
    found = _search(m, _shortlist(m, True), stopping)
    if not found and not held:
        rest_at(m, m.berth, m.stop, nearest_node(m, m.stop))
        activate(m, m.berth, 0, len(m.rate))
        route_berth(m)
        found = _search(m, _shortlist(m, False), stopping)
    copy(m.here, m.x)
    return found


@inlined
def _brake_recipe(m: Memory, near: int, leash: float) -> None:
    head_for(m, near, len(m.pilots) - 1)
    m.trial[LEASH] = leash


@inlined
def _find_stop(m: Memory) -> int:
    """Brake, whatever is in the way. Put the place in `m.stop`, and return the steps taken."""
    copy(m.here, m.x)
    output_to_point(m)
    copy(m.point, m.stop)
    _brake_recipe(m, nearest_node(m, m.stop), 0.0)
    fastest = 0.0
    for k in range(m.horizon):
        pilot_input(m, k)
        saturate(m, EXACT, 0)
        move(m)
        advance(m)
        output_to_point(m)
        square = 0.0
        for a in range(m.ny):
            square += (m.point[a] - m.stop[a]) ** 2
        if not square < math.inf:
            break
        copy(m.point, m.stop)
        fastest = max(fastest, square)
        if k >= m.nx // m.ny and square <= 1e-4 * fastest:
            return k + 1
    return m.horizon


@kernel
def _shortlist(m: Memory, routed: bool) -> int:
    """List the sets whose nodes are nearest to `m.stop`, and return how many there are."""
    copy(m.stop, m.point)
    listed, room = 0, len(m.shortlist)
    for i in range(len(m.scale)):
        if m.scale[i] > 0.0 and (m.next[i] >= 0 or not routed):
            key = square_to(m, m.node_y, i)
            if listed < room or key < m.shortlist_key[room - 1]:
                at = min(listed, room - 1)
                while at > 0 and m.shortlist_key[at - 1] > key:
                    m.shortlist[at] = m.shortlist[at - 1]
                    m.shortlist_key[at] = m.shortlist_key[at - 1]
                    at -= 1
                m.shortlist[at], m.shortlist_key[at] = i, key
                listed = min(listed + 1, room)
    return listed


@kernel
def _search(m: Memory, listed: int, stopping: int) -> bool:
    """Adopt the first manoeuvre that passes, with room to spare if that can be had."""
    for tube in range(ROOMY, EXACT + 1):
        m.spent = 0
        for attempt in range(m.budget if listed else 0):
            _propose(m, attempt, listed, stopping)
            steps = simulate(m, tube, math.inf)
            if steps:
                adopt(m, steps, tube, math.inf)
                m.recovering = 1
                return True
            if 2 * m.spent > m.budget:
                break
    return False


@inlined
def _propose(m: Memory, attempt: int, listed: int, stopping: int) -> None:
    """Straight to a set; or brake first; or swerve, by aiming far to one side for a while."""
    brake = len(m.pilots) - 1
    if attempt < _PLAIN_TRIES:
        head_for(m, m.shortlist[min(attempt // 2, listed - 1)], max(brake - attempt % 2, 0))
        return
    pilot = brake if uniform(m) < 0.5 else pick(m, brake + 1)
    length = head_for(m, m.shortlist[int(spread(m, 1.0, listed + 1.0)) - 1], pilot)
    if uniform(m) < 0.5:
        m.trial[LEASH] = length * spread(m, 0.02, 1.0)
    if uniform(m) < 0.8:
        m.trial[VIA_STEPS] = int(spread(m, 1.0, 3.0 * stopping + 2.0))
        for a in range(m.ny):
            m.trial[VIA + a] = m.stop[a]
        scatter_via(m, length * spread(m, 0.1, 10.0))


@kernel
def brake(m: Memory) -> None:
    """The best effort: stop as hard as the limits allow, and creep towards the nearest set."""
    copy(m.x, m.here)
    output_to_point(m)
    copy(m.point, m.stop)
    if _shortlist(m, False):
        _brake_recipe(m, m.shortlist[0], m.creep)
    else:
        _brake_recipe(m, nearest_node(m, m.stop), 0.0)
    pilot_input(m, 0)
    saturate(m, EXACT, 0)
