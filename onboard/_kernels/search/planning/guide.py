"""The guide: the route pulled taut, from the vehicle to the node at which a plan is to end."""

from typing import Annotated

from onboard._arrays import Array
from onboard._kernels.core.contact import Contact
from onboard._kernels.core.model import EXACT, output
from onboard._kernels.core.moving import rest_scale
from onboard._kernels.core.plans import anchor, seeks_contact
from onboard._kernels.core.sets import at_goal, box_norm, distance
from onboard._kernels.geometry.index import clearance
from onboard._kernels.geometry.planes import normalise
from onboard._kernels.geometry.vectors import copy, dot, square_between
from onboard._kernels.search.planning.solver import Solver
from onboard._kernels.search.switching import locate
from onboard._kernels.search.ways import Ways, length_left
from onboard._kernels.support.numbers import sqrt, truncate
from onboard._kernels.support.pieces import inlined, kernel

_SWEPT = 8  # sets that are tried in vain, for one point of the guide
_LOOKS = 48  # along one line of sight
_LOOK_WORK = 4  # twice that among many obstacles
_GUIDE_WORK = 18_000  # after which the guide ends, wherever it has got to
_OVERSIGHT = 3.0  # times a plan's length
_CUTS = 12


class Guide(Solver, Ways, Contact):
    top_speed: float  # about the most that the vehicle covers in a step
    target: int  # the node whose set holds the guide's end
    end_y: Annotated[Array, "ny"]  # where a plan along it comes to rest
    guide_length: float
    beyond: float  # the length of the route from there to the goal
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
    m.plan_work += 1 + 4 * m.movers
    return min(m.scale[i], rest_scale(m, i, ahead, m.scale[i])) - 1.3 * errors


@inlined
def _is_cluttered(m: Guide) -> bool:
    """Tell whether the index is at least three forks deep."""
    entry = m.root
    for _ in range(2):
        entry = m.tree_child[entry, 0] if entry >= len(m.obstacle_faces) else entry
    return entry >= len(m.obstacle_faces)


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
        m.plan_work += _LOOK_WORK * (1 + _is_cluttered(m)) + (len(m.region_planes) >> 4)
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


@inlined
def _stop_at(m: Guide, node: int) -> None:
    """Make an earlier node of the route the target."""
    i = node
    while i != m.target:
        m.beyond += sqrt(square_between(m.node_y[i], m.node_y[m.next[i]]))
        i = m.next[i]
    m.target = node
    copy(m.node_y[node], m.end_y)


@kernel
def _pull_route(m: Guide, node: int) -> None:
    """Pull the guide along the route to the target, in strides that double while it is in sight."""
    _pull(m, m.node_y[node])
    stride, most = 1, m.plan_work + _GUIDE_WORK
    while node != m.target:
        if m.plan_work > most and rest_room(m, node, 0) > 0.0:
            _stop_at(m, node)
            return
        ahead = node
        for _ in range(stride):
            ahead = ahead if ahead == m.target else m.next[ahead]
        if stride == 1:
            legs, node = m.legs, ahead
            _pull(m, m.node_y[node])
            stride = 1 if m.legs > legs else 2
        elif is_in_sight(m, m.node_y[ahead], m.guide[m.legs - 1]):
            node, stride = ahead, 2 * stride
            copy(m.node_y[node], m.guide[m.legs])
        else:
            stride >>= 1


@kernel
def _routed_set(m: Guide, y: Array, near: int) -> int:
    """The set with the cheapest route that holds the rest at y, which it puts in `guide_x`."""
    rest_point(m, y, near, m.guide_x)
    found = locate(m, m.guide_x, _SWEPT)
    m.plan_work += 8 * _LOOK_WORK + (len(m.scale) >> 8) + 4 * _SWEPT * m.movers
    return found if found >= 0 and m.next[found] >= 0 else -1


@kernel
def _join_route(m: Guide) -> int:
    """Follow the plan in hand until a set with a route covers it. Return that set's node."""
    node = anchor(m)
    for k in range(m.plan_at, m.plan_steps, 2 + (m.plan_steps >> 4)):
        output(m, m.plan_x[k], m.guide_y)
        if k > m.plan_at:
            _pull(m, m.guide_y)
        found = _routed_set(m, m.guide_y, node)
        if found >= 0:
            return found
    return node


@kernel
def follow_route(m: Guide, x: Array, farthest: float) -> bool:
    """Lay so much of the guide along the route. With no route, aim straight and return False."""
    output(m, x, m.guide[0])
    m.legs = 0
    start = _join_route(m)
    if start < 0 or m.next[start] < 0:
        aim_straight(m)
        return False
    # Nodes lie off the taut line, so look well past the plan's end, and try to end on that line.
    _choose_target(m, start, _OVERSIGHT * farthest)
    _pull_route(m, start)
    if not cut_short(m, farthest):
        m.legs = 0
        _choose_target(m, _join_route(m), farthest)
        _pull_route(m, start)
    if is_docking(m):
        _add_last_leg(m)
    return True


@kernel
def _choose_target(m: Guide, node: int, farthest: float) -> None:
    """The last node within so much of the route at which the vehicle can rest."""
    length = reached = sqrt(square_between(m.guide[0], m.node_y[node]))
    roomy = False
    for _ in range(len(m.next)):
        if length <= farthest or not roomy:
            room = rest_room(m, node, truncate(length / m.top_speed))
            if room > 0.0 or not roomy:
                m.target, reached, roomy = node, length, room > 0.0
        if at_goal(m, node) or m.next[node] == node:
            break
        length += sqrt(square_between(m.node_y[node], m.node_y[m.next[node]]))
        node = m.next[node]
    m.beyond = length - reached + (0.0 if at_goal(m, node) else length_left(m, node))
    copy(m.node_y[m.target], m.end_y)


@kernel
def cut_short(m: Guide, farthest: float) -> bool:
    """End the guide within this length, well inside a set. False if no set is found."""
    length = measure_guide(m)
    if length <= farthest:
        return True
    for tries in range(_CUTS):
        leg, along = 0, farthest * (1.0 - 0.5 * tries / _CUTS)
        kept, piece = along, heading(m, 0, m.guide_side)
        while along > piece and leg + 1 < m.legs:
            leg, along = leg + 1, along - piece
            piece = heading(m, leg, m.guide_side)
        for a in range(m.ny):
            m.end_y[a] = m.guide[leg, a] + along * m.guide_side[a]
        i = _routed_set(m, m.end_y, m.target)
        if i < 0 or at_goal(m, i):
            continue
        if distance(m, i, m.guide_x) < 0.8 * rest_room(m, i, truncate(kept / m.top_speed)):
            m.legs, m.target, m.beyond = leg + 1, i, m.beyond + length - kept
            copy(m.end_y, m.guide[m.legs])
            return True
    return False


@kernel
def measure_guide(m: Guide) -> float:
    m.guide_length = 0.0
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
    """Pass on the other side of what bends the guide, by one corner. False if there is no way."""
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
    m.legs, reach = 2, 0.03 * sqrt(square)
    for _ in range(10):
        for a in range(m.ny):
            m.guide[1, a] = foot[a] + reach * side[a]
        if is_in_sight(m, m.guide[1], start) and is_in_sight(m, m.guide[1], m.guide[2]):
            return True
        reach *= 1.4
    return False


@inlined
def heading(m: Guide, leg: int, direction: Array) -> float:
    """Fill in a leg's direction, and return its length."""
    for a in range(m.ny):
        direction[a] = m.guide[leg + 1, a] - m.guide[leg, a]
    return normalise(direction) if dot(direction, direction) > 0.0 else 0.0
