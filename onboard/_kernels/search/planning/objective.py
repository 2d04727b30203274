"""What a program minimises, where it must end, and what a trajectory is worth."""

import math
from typing import Annotated

from onboard._arrays import Array
from onboard._kernels.core.model import EXACT, output
from onboard._kernels.core.sets import distance
from onboard._kernels.core.speeds import box_image
from onboard._kernels.geometry.vectors import copy, quadratic, square_between
from onboard._kernels.geometry.work import spend
from onboard._kernels.search.costs import FUEL, QUADRATIC, TIME, stage_cost
from onboard._kernels.search.graph import at_goal
from onboard._kernels.search.planning.guide import is_docking, rest_point, rest_room
from onboard._kernels.search.planning.limits import add_input_norm
from onboard._kernels.search.planning.program import FIRM, add_row, add_state_rows, clear, join_cone
from onboard._kernels.search.planning.walls import Corridor
from onboard._kernels.support.arena import Matrix
from onboard._kernels.support.numbers import squared
from onboard._kernels.support.pieces import inlined, kernel

_ACCURACY = 1e-4
_EFFORT = 1e-3  # the cost of a step at full input, which makes the best inputs unique


class Objective(Corridor):
    input_range: Annotated[Array, "nu"]  # 1 for an input that is pinned
    unit_input: float
    minimised: int  # the bank's objective, or TIME while the deadline is in doubt
    open_ended: int  # 1 if the LQR takes over after the last stage
    target_radius: float  # how near to `end_x` a trajectory must come
    end_x: Annotated[Array, "nx"]  # the rest at the guide's end
    pursuit: int  # for the least time, each stage is drawn to the path so many stages on
    staged_u: Annotated[Array, "nu"]  # scratch


@inlined
def arrival_radius(m: Objective, i: int) -> float:
    """Within this distance of an arrival node, the status is ARRIVED."""
    return min((m.tolerance - m.accuracy[m.shape[i]]) / m.span[m.shape[i]], m.scale[i])


@kernel
def choose_end(m: Objective) -> None:
    """At the goal, aim for the arrival node that leaves the trajectory's end the most room."""
    most = -math.inf
    for i in range(m.arrival, m.placed if at_goal(m, m.target) else 0):
        radius = rest_room(m, i, m.last_stage) if m.open_ended else arrival_radius(m, i)
        if m.next[i] >= 0 and radius * m.size[m.shape[i]] > most:
            m.target, m.target_radius, most = i, 0.9 * radius, radius * m.size[m.shape[i]]
    rest_point(m, m.end_y, m.target, m.end_x)
    if not at_goal(m, m.target):
        room = rest_room(m, m.target, m.last_stage) - distance(m, m.target, m.end_x)
        near = math.inf if m.minimised == TIME else 0.3 * m.unit_length / m.span[m.shape[m.target]]
        m.target_radius = min(0.7 * room, near)  # only least time is drawn on to the very end
    m.target_radius = max(m.target_radius, 1e-3 * m.scale[m.target])


@inlined
def cost_at(m: Objective, z: Array) -> float:
    for c in range(m.nu):
        m.staged_u[c] = z[m.nx + c]
    copy(z, m.guide_x)
    return stage_cost(m, m.guide_x, m.staged_u)


@kernel
def set_weights(m: Objective) -> None:
    """Scale the objective so that a stage of the seed costs about 1."""
    weight, goal = 0.0, m.arrival
    if m.minimised == QUADRATIC:
        for k in range(m.last_stage):
            weight += cost_at(m, m.iterate[k])
        copy(m.iterate[0], m.guide_x)
        weight = max(weight, quadratic(m.riccati, m.guide_x, m.node_x[goal]), 1e-200)
        weight = 2.0 * m.last_stage / weight
    effort = 1e-3 * _EFFORT if m.minimised != TIME else 1.0 if is_docking(m) else _EFFORT
    for last in range(2):
        curvature, states = m.curvature[last], m.riccati if last and m.open_ended else m.Q
        for a in range(m.nx):
            clear(curvature[a])
            m.center[a] = m.node_x[goal, a]
            for b in range(m.nx):
                curvature[a, b] = weight * states[a, b]
        for c in range(m.nu):
            for d in range(m.nu):
                curvature[m.nx + c, m.nx + d] = weight * m.R[c, d]
            curvature[m.nx + c, m.nx + c] += (1e12 if m.pinned[c] else effort) / squared(
                m.input_range[c]
            )
            m.center[m.nx + c] = m.input_center[c] if m.pinned[c] else m.node_u[goal, c]
    m.accuracy_wanted = _ACCURACY * (
        0.1 if m.minimised == FUEL else 5.0 if m.minimised == TIME else 1.0
    )


@kernel
def _add_distance(m: Objective, z: Array, scale: float) -> None:
    """Add rows whose norm is scale times the distance from `end_x`."""
    root = m.L[m.shape[m.target]]
    for a in range(m.nx):
        i = m.rows
        row = add_row(m, 0.0, FIRM)
        for b in range(a, m.nx):
            row[b] = scale * root[b, a]
            m.row_value[i] += row[b] * (z[b] - m.end_x[b])


@inlined
def _add_contact(m: Objective, z: Array) -> None:
    """End well within what the errors leave of both tolerances."""
    box, head = m.tube_box[EXACT, m.last_stage], m.rows
    add_row(m, 0.6 * (1.0 - box_image(m.C, box) / m.goal_tolerance), FIRM)
    add_state_rows(m, m.C, z, m.goal, 1.0 / m.goal_tolerance)
    join_cone(m, head, 0.0)
    head = m.rows
    for a in range(m.ny):
        m.outward[a] = m.at_rest[a] + m.contact_velocity[a]
    add_row(m, 0.3 * (1.0 - box_image(m.velocity, box) / m.velocity_tolerance), FIRM)
    add_state_rows(m, m.velocity, z, m.outward, 1.0 / m.velocity_tolerance)
    join_cone(m, head, 0.0)


@kernel
def add_costs(m: Objective, k: int) -> None:
    """Least time is not convex. Its stand-in is a sum of distances, which favours exact zeros."""
    z, head, scale = m.iterate[k], m.rows, 1.0 / m.unit_length
    span = m.span[m.shape[m.target]]
    if k == m.last_stage and is_docking(m):
        _add_contact(m, z)
    elif k == m.last_stage:
        add_row(m, (0.7 if m.minimised == FUEL else 0.98) * m.target_radius * span * scale, FIRM)
        _add_distance(m, z, span * scale)
        join_cone(m, head, 0.0)
    elif m.minimised == FUEL:
        add_row(m, 0.0, FIRM)
        add_input_norm(m, z, m.input_center, 0.0, 1.0 / m.unit_input)
        join_cone(m, head, 3.0)
    elif m.minimised == TIME and k > m.first_stage and not is_docking(m):
        add_row(m, 0.0, FIRM)
        late = 1.0 - (m.last_stage - k) / m.pursuit if at_goal(m, m.target) else 0.0
        if late > 0.0:
            _add_distance(m, z, span * scale)
        else:
            ahead = k + m.pursuit
            add_state_rows(m, m.C, z, m.path[ahead] if ahead < m.last_stage else m.end_y, scale)
        join_cone(m, head, 0.3 + 6.0 * squared(max(late, 0.0)))


@inlined
def _from_end(m: Objective, x: Array) -> float:
    """The distance from `end_x`, in the norm of the target's set."""
    for b in range(m.nx):
        m.guide_x[b] = x[b] - m.end_x[b] + m.node_x[m.target, b]
    return distance(m, m.target, m.guide_x)


@kernel
def appraise(m: Objective, points: Matrix, now: int, last: int) -> tuple[float, int]:
    """Return what a trajectory costs from now on, and the stage at which it reaches the target."""
    reached, cost = last, 0.0
    while reached > now + 1 and not (m.open_ended or is_docking(m)):
        output(m, points[reached - 1], m.guide_y)
        near = square_between(m.guide_y, m.end_y) < squared(0.3 * m.unit_length)
        near |= at_goal(m, m.target)
        if not (near and _from_end(m, points[reached - 1]) <= m.target_radius):
            break
        reached -= 1
    spend(m, 6 * (last - now) + 6 * m.nx * (last - reached))
    if m.minimised == TIME:
        return float(reached - now), reached
    for k in range(now, last):
        cost += cost_at(m, points[k]) - (m.idle_fuel if m.minimised == FUEL else 0.0)
    if m.minimised == QUADRATIC and at_goal(m, m.target) and not is_docking(m):
        copy(points[last], m.guide_x)
        cost += quadratic(m.riccati, m.guide_x, m.node_x[m.arrival])
    return cost, reached
