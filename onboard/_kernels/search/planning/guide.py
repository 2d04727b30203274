"""The guide: the route pulled taut, from the vehicle to the node at which a plan is to end."""

from typing import Annotated

from onboard._arrays import Array
from onboard._kernels.core.contact import seeks_contact
from onboard._kernels.core.model import EXACT, output
from onboard._kernels.core.moving import rest_scale
from onboard._kernels.core.sets import box_norm, distance
from onboard._kernels.core.states import has_plan
from onboard._kernels.geometry.index import clearance
from onboard._kernels.geometry.planes import normalise
from onboard._kernels.geometry.vectors import copy, dot, square_between
from onboard._kernels.geometry.work import has_time, spend
from onboard._kernels.search.graph import at_goal, terminal
from onboard._kernels.search.laying import FAILED, PASSED, PAUSED
from onboard._kernels.search.planning.solver import Solver
from onboard._kernels.search.switching import locate
from onboard._kernels.search.ways import Ways, length_left
from onboard._kernels.support.numbers import sqrt, truncate
from onboard._kernels.support.pieces import inlined, kernel

_SWEPT = 8  # sets that are tried in vain, for one point of the guide
_LOOKS = 48  # along one line of sight
_OVERSIGHT = 3.0  # times a plan's length
_CUTS = 12
_MIRRORINGS = 10
LAID, _JOINING, _TARGETING, _PULLING, _CUTTING = range(5)  # the stages of laying it


class Guide(Solver, Ways):
    top_speed: float  # about the most that the vehicle covers in a step
    target: int  # the node whose set holds the guide's end
    end_y: Annotated[Array, "ny"]  # where a plan along it comes to rest
    guide_length: float
    beyond: float  # the length of the route from there to the goal
    routed: int  # 0 if it only aims straight at the goal
    guiding: int  # the stage
    guide_reach: float  # the longest that it may be
    guide_cuts: int  # how many more times it may be cut to that, before it is laid no further
    guide_at: int  # cursor: a step of the plan, a node or a try
    guide_stride: int
    guide_start: int  # the node at which it joins the route
    guide_walked: float  # along the route, and as far as the target
    guide_reached: float
    guide_has_room: int
    legs: int
    guide: Annotated[Array, "vertices ny"]
    sight_y: Annotated[Array, "ny"]  # scratch
    guide_y: Annotated[Array, "ny"]
    guide_side: Annotated[Array, "ny"]
    guide_x: Annotated[Array, "nx"]


@kernel
def rest_point(m: Guide, y: Array, near: int, z: Array) -> None:
    """Fill z with the equilibrium at y that continues a node's; with its input, if z has room."""
    for b in range(min(len(z), m.nx + m.nu)):
        gains = m.rest_x[b] if b < m.nx else m.rest_u[b - m.nx]
        z[b] = m.node_x[near, b] if b < m.nx else m.node_u[near, b - m.nx]
        for a in range(m.ny):
            z[b] += gains[a] * (y[a] - m.node_y[near, a])


@kernel
def rest_room(m: Guide, i: int, ahead: int) -> float:
    """The scale that is left of a set so many steps ahead, after errors and moving obstacles."""
    errors = box_norm(m, m.shape[i], m.tube_box[EXACT, len(m.plan_x) - 1])
    spend(m, 10 + m.nx * m.nx)
    return min(m.scale[i], rest_scale(m, i, ahead, m.scale[i])) - 1.3 * errors


@kernel
def is_in_sight(m: Guide, a: Array, b: Array) -> bool:
    """Stride along the segment by the clearance. A guide may graze a wall: it is only a guess."""
    length, done = sqrt(square_between(a, b)), 0.0
    for _ in range(_LOOKS):
        if done >= length:
            return True
        for i in range(m.ny):
            m.sight_y[i] = a[i] + done / length * (b[i] - a[i])
        room = clearance(m, m.sight_y)
        if room < 0.0:
            return False
        done += room + 0.5 * m.radius
    return False


@kernel
def _pull(m: Guide, y: Array) -> None:
    """Lengthen the guide to y, and drop the corners that it need not touch."""
    while m.legs and (m.legs == len(m.guide) - 2 or is_in_sight(m, y, m.guide[m.legs - 1])):
        m.legs -= 1
    m.legs += 1
    copy(y, m.guide[m.legs])


@kernel
def _routed_set(m: Guide, y: Array, near: int) -> int:
    """The set with the cheapest route that holds the rest at y, which it puts in `guide_x`."""
    rest_point(m, y, near, m.guide_x)
    found = locate(m, m.guide_x, _SWEPT)
    return found if found >= 0 and m.next[found] >= 0 else -1


@kernel
def begin_guide(m: Guide, farthest: float, cuts: int) -> None:
    """Begin to lay so much of the guide. With two `cuts`, first try to cut the present one.

    Nodes lie off the taut line, so with one, it looks well past its end and tries to end on that.
    """
    m.guide_reach, m.guide_cuts = farthest, cuts
    m.guiding, m.guide_at = _CUTTING if cuts == 2 else _JOINING, 0
    if cuts < 2:
        output(m, m.state, m.guide[0])
        m.legs, m.guide_at = 0, m.plan_at


@kernel
def _join_route(m: Guide) -> None:
    """Follow the plan in hand until a set with a route covers it."""
    node, k = terminal(m), m.guide_at
    if has_plan(m) and k < m.plan_steps:
        output(m, m.plan_x[k], m.guide_y)
        if k > m.plan_at:
            _pull(m, m.guide_y)
        node, m.guide_at = _routed_set(m, m.guide_y, node), k + 2 + (m.plan_steps >> 4)
        if node < 0:
            return
    m.routed = node >= 0 and m.next[node] >= 0
    if not m.routed:
        aim_straight(m)
        m.guiding = LAID
        return
    m.guiding, m.guide_start, m.guide_at, m.guide_has_room = _TARGETING, node, node, 0
    m.guide_walked = sqrt(square_between(m.guide[0], m.node_y[node]))


@kernel
def _choose_target(m: Guide) -> None:
    """Look at one more node, for the last within reach at which the vehicle can rest."""
    node, onward = m.guide_at, m.next[m.guide_at]
    spend(m, 10)
    if (
        m.guide_walked <= m.guide_reach * (_OVERSIGHT if m.guide_cuts else 1.0)
        or not m.guide_has_room
    ):
        room = rest_room(m, node, truncate(m.guide_walked / m.top_speed))
        if room > 0.0 or not m.guide_has_room:
            m.target, m.guide_reached, m.guide_has_room = node, m.guide_walked, room > 0.0
    if onward < 0:  # the route has gone since the guide was begun
        begin_guide(m, m.guide_reach, m.guide_cuts)
    elif at_goal(m, node) or onward == node:
        m.beyond = m.guide_walked - m.guide_reached
        m.beyond += 0.0 if at_goal(m, node) else length_left(m, node)
        m.guiding, m.guide_at, m.guide_stride = _PULLING, m.guide_start, 1
        _pull(m, m.node_y[m.guide_start])
    else:
        m.guide_walked += sqrt(square_between(m.node_y[node], m.node_y[onward]))
        m.guide_at = onward


@kernel
def _pull_route(m: Guide) -> None:
    """Pull the guide on along the route, in strides that double while it is in sight."""
    node = ahead = m.guide_at
    spend(m, 10 + 2 * m.guide_stride)
    for _ in range(m.guide_stride):
        ahead = ahead if ahead == m.target or m.next[ahead] < 0 else m.next[ahead]
    if ahead == node:  # at the target, unless the route has changed
        m.target, m.guiding, m.guide_at = node, _CUTTING, 0
        copy(m.node_y[node], m.end_y)
    elif m.guide_stride == 1:
        legs, m.guide_at = m.legs, ahead
        _pull(m, m.node_y[ahead])
        m.guide_stride = 1 if m.legs > legs else 2
    elif is_in_sight(m, m.node_y[ahead], m.guide[m.legs - 1]):
        m.guide_at, m.guide_stride = ahead, 2 * m.guide_stride
        copy(m.node_y[ahead], m.guide[m.legs])
    else:
        m.guide_stride >>= 1


@kernel
def _cut_short(m: Guide) -> bool:
    """Try one more place to end the guide within its reach, well inside a set."""
    length = measure_guide(m)
    if length <= m.guide_reach or m.guide_cuts == 0:
        return True
    leg, along = 0, m.guide_reach * (1.0 - 0.5 * m.guide_at / _CUTS)
    kept, piece, m.guide_at = along, leg_heading(m, 0, m.guide_side), m.guide_at + 1
    while along > piece and leg + 1 < m.legs:
        leg, along = leg + 1, along - piece
        piece = leg_heading(m, leg, m.guide_side)
    for a in range(m.ny):
        m.end_y[a] = m.guide[leg, a] + along * m.guide_side[a]
    i = _routed_set(m, m.end_y, m.target)
    if i < 0 or at_goal(m, i):
        return False
    if not distance(m, i, m.guide_x) < 0.8 * rest_room(m, i, truncate(kept / m.top_speed)):
        return False
    m.legs, m.target, m.beyond = leg + 1, i, m.beyond + length - kept
    copy(m.end_y, m.guide[m.legs])
    return True


@kernel
def follow_route(m: Guide) -> None:
    """Go on laying the guide along the route. With no route, it aims straight at the goal."""
    while has_time(m) and m.guiding != LAID:
        if m.guiding == _JOINING:
            _join_route(m)
        elif m.guiding == _TARGETING:
            _choose_target(m)
        elif m.guiding == _PULLING:
            _pull_route(m)
        elif _cut_short(m):
            m.guiding = LAID
            if is_docking(m) and m.guide_cuts < 2:
                _add_last_leg(m)
        elif m.guide_at == _CUTS:
            begin_guide(m, m.guide_reach, m.guide_cuts - 1)


@kernel
def measure_guide(m: Guide) -> float:
    m.guide_length = 0.0
    spend(m, 10 * m.legs)
    for leg in range(m.legs):
        m.guide_length += sqrt(square_between(m.guide[leg], m.guide[leg + 1]))
    return m.guide_length


@inlined
def guided_share(m: Guide) -> float:
    """Of the way to the goal."""
    return m.guide_length / (m.guide_length + m.beyond) if m.beyond > 0.0 else 1.0


@inlined
def is_docking(m: Guide) -> bool:
    return seeks_contact(m) and at_goal(m, m.target)


@kernel
def _add_last_leg(m: Guide) -> None:
    """Go on from the hold point to just short of the goal, which may be on a wall."""
    speed = sqrt(dot(m.contact_velocity, m.contact_velocity))
    onward = 0.0
    for a in range(m.ny):
        m.guide_y[a] = m.goal[a] - 0.5 * m.goal_tolerance * m.contact_velocity[a] / speed
        onward += (m.guide[m.legs, a] - m.guide[0, a]) * m.contact_velocity[a]
    m.legs += onward > 0.0 or not is_in_sight(m, m.guide[m.legs - 1], m.guide_y)
    copy(m.guide_y, m.guide[m.legs])


@kernel
def aim_straight(m: Guide) -> None:
    copy(m.node_y[m.arrival], m.guide[1])
    copy(m.guide[1], m.end_y)
    m.legs, m.target, m.beyond = 1, m.arrival, 0.0
    if is_docking(m):
        _add_last_leg(m)


@kernel
def start_guide_at(m: Guide, x: Array) -> None:
    """Move the guide's start a little, which may be past its first corner."""
    output(m, x, m.guide[0])
    if m.legs > 1 + is_docking(m) and is_in_sight(m, m.guide[2], m.guide[0]):
        m.legs -= 1
        for leg in range(1, m.legs + 1):
            copy(m.guide[leg + 1], m.guide[leg])


@kernel
def mirror_guide(m: Guide) -> bool:
    """Put one corner on the other side of what bends the guide. False if it has no side."""
    start, end, side, foot = m.guide[0], m.guide[m.legs], m.guide_side, m.guide_y
    square, along = square_between(start, end), 0.0
    for a in range(m.ny):
        along += (m.guide[m.legs >> 1, a] - start[a]) * (end[a] - start[a]) / square
    for a in range(m.ny):
        foot[a] = start[a] + along * (end[a] - start[a])
        side[a] = foot[a] - m.guide[m.legs >> 1, a]
    if m.legs < 2 or not normalise(side) > 0.0:
        return False
    copy(end, m.guide[2])
    m.legs, m.guide_at = 2, 0
    for a in range(m.ny):
        side[a] *= 0.03 * sqrt(square)
        m.guide[1, a] = foot[a] + side[a]
    return True


@inlined
def leg_heading(m: Guide, leg: int, direction: Array) -> float:
    """Fill in a leg's direction, and return its length."""
    for a in range(m.ny):
        direction[a] = m.guide[leg + 1, a] - m.guide[leg, a]
    return normalise(direction) if dot(direction, direction) > 0.0 else 0.0


@kernel
def widen_mirror(m: Guide) -> int:
    """Move that corner out, until both legs are clear."""
    if is_in_sight(m, m.guide[1], m.guide[0]) and is_in_sight(m, m.guide[1], m.guide[2]):
        return PASSED
    for a in range(m.ny):
        m.guide[1, a] += 0.4 * m.guide_side[a]
        m.guide_side[a] *= 1.4
    m.guide_at += 1
    return PAUSED if m.guide_at < _MIRRORINGS else FAILED
