"""The vehicle: its motion over one step, and the limits on its input."""

import math
from typing import Annotated

from onboard._arrays import Array
from onboard._kernels.geometry.index import Index
from onboard._kernels.geometry.vectors import dot, square_between
from onboard._kernels.geometry.work import spend
from onboard._kernels.support.arena import Integers
from onboard._kernels.support.lanes import LANES, load, splat, store
from onboard._kernels.support.numbers import sqrt, squared
from onboard._kernels.support.pieces import inlined, kernel, query

# Tubes: with room for an inexact model; the stated bounds alone; with no measurement; and with no
# feedback from the plant's own state, for the steps that wait under a delay.
ROOMY, EXACT, BLIND, WAITING = range(4)
EVERYTHING = -1.0  # in place of an edition: the regions and every obstacle
_INSIDE = 1.0 - 1e-9  # of the way from the centre of the input set to a face


class Model(Index):
    """The model, its limits, and what errors can add at each step of each kind of tube."""

    nx: int
    nu: int
    C: Annotated[Array, "ny nx"]
    # [x, u] @ motion + drift is the next state, the rate v, and the four corners of the arc's hull.
    motion: Annotated[Array, "nx+nu moved"]
    drift: Annotated[Array, "moved"]
    bulge: Annotated[Array, "ny nx"]
    rest_x: Annotated[Array, "nx ny"]
    rest_u: Annotated[Array, "nu ny"]
    input_H: Annotated[Array, "input_faces nu"]
    input_K: Annotated[Array, "input_faces"]
    input_room: Annotated[Array, "input_faces"]  # input_K - input_H input_center
    input_center: Annotated[Array, "nu"]  # inside every limit
    input_radius: float  # if positive, |u - ball_center| is at most this too
    ball_center: Annotated[Array, "nu"]
    pins: int  # how many inputs must stay at input_center
    pinned: Annotated[Integers, "nu"]
    input_low: Annotated[Array, "nu"]  # the faces along the axes, and the pins, as a box
    input_high: Annotated[Array, "nu"]
    oblique: Annotated[Integers, "oblique"]  # the other faces
    state_H: Annotated[Array, "state_faces nx"]
    state_K: Annotated[Array, "state_faces"]
    edition: float  # of the world: it counts the changes
    obstacle_edition: Annotated[Array, "obstacles"]  # at which each came
    walls_edition: float  # of the last change that can bear on a scale
    limits_edition: float  # of the last that can bear on every scale: a limit, or a passive rule
    delay: int  # steps
    uncertain: int  # 1 if any error bound is not zero
    horizon: int  # the most steps in a plan
    tracker: Annotated[Array, "nu nx"]
    tube_box: Annotated[Array, "tubes steps nx"]  # on the true state, at the step's start
    tube_seen: Annotated[Array, "tubes steps nx"]  # the same on the measured state
    tube_input: Annotated[Array, "tubes steps input_limits"]  # the faces, then the ball
    tube_state: Annotated[Array, "tubes steps state_faces"]  # at the step's end
    tube_pad: Annotated[Array, "tubes steps"]  # on the output, over the step


@inlined
def mark_as_new(m: Model, o: int) -> None:
    """Whatever was proved before must be checked against the obstacle in this slot."""
    m.edition += 1.0
    m.obstacle_edition[o] = m.edition


@inlined
def outdate_sets(m: Model, everywhere: bool) -> None:
    m.edition += 1.0
    m.walls_edition = m.edition
    m.limits_edition = m.edition if everywhere else m.limits_edition


@inlined
def feedback(m: Model, K: Array, x_bar: Array, u_bar: Array, x: Array, u: Array) -> None:
    """u = u_bar + K (x - x_bar)."""
    for c in range(m.nu):
        total = u_bar[c]
        for b in range(m.nx):
            total += K[c, b] * (x[b] - x_bar[b])
        u[c] = total


@inlined
def lead_to(m: Model, y: Array, target: Array, lead: float) -> None:
    """Move the output y towards a target, by at most `lead`."""
    square = square_between(y, target)
    share = lead / sqrt(square) if square > squared(lead) else 1.0
    for a in range(m.ny):
        y[a] += share * (target[a] - y[a])


@inlined
def output(m: Model, x: Array, y: Array) -> None:
    for a in range(m.ny):
        y[a] = dot(m.C[a], x)


@query
@kernel
def move(m: Model, x: Array, u: Array, moved: Array) -> None:
    """Fill `moved` as `motion` describes. It starts with the next state."""
    spend(m, 4 + ((m.nx + m.nu) * len(moved) >> 3))
    for r in range(0, len(moved), LANES):
        total = load(m.drift, r)
        for c in range(m.nx):
            total = total + splat(x[c]) * load(m.motion[c], r)
        for c in range(m.nu):
            total = total + splat(u[c]) * load(m.motion[m.nx + c], r)
        store(moved, r, total)


@inlined
def within_limits(m: Model, u: Array) -> bool:
    inside = True
    for a in range(m.nu):
        inside &= (m.input_low[a] <= u[a]) & (u[a] <= m.input_high[a])
    for k in range(len(m.oblique)):
        inside &= dot(m.input_H[m.oblique[k]], u) <= m.input_K[m.oblique[k]]
    if m.input_radius > 0.0:
        inside &= square_between(u, m.ball_center) <= squared(m.input_radius)
    return inside


@kernel
def leaves_room(m: Model, u: Array, tube: int, k: int) -> bool:
    """Tell whether u keeps the limits, with what tracking may add to it at step k."""
    fits = within_limits(m, u)
    spend(m, 2 * len(m.input_K) * m.nu)
    for f in range(len(m.input_K)):
        fits &= dot(m.input_H[f], u) + m.tube_input[tube, k, f] <= m.input_K[f]
    if m.input_radius > 0.0:
        room = m.input_radius - m.tube_input[tube, k, len(m.input_K)]
        fits &= sqrt(square_between(u, m.ball_center)) <= room
    return fits


@inlined
def _lean(m: Model, f: int, u: Array) -> float:
    """H (u - center) for one input limit."""
    total = 0.0
    for a in range(m.nu):
        total += m.input_H[f, a] * (u[a] - m.input_center[a])
    return total


@kernel
def saturate(m: Model, u: Array, tube: int, k: int) -> bool:
    """Bring u inside the limits, less what tracking needs at step k. False if that leaves no room.

    Projecting on the ball and each broken face in turn clips a ball or a box exactly. For any other
    set, what is still outside is then drawn straight towards the centre.
    """
    clipped, radius = False, math.inf
    for a in range(m.nu if m.pins else 0):
        u[a] = m.input_center[a] if m.pinned[a] else u[a]
    if m.input_radius > 0.0:
        radius = m.input_radius * _INSIDE - m.tube_input[tube, k, len(m.input_K)]
        if not radius > sqrt(square_between(m.input_center, m.ball_center)):
            return False
        length = sqrt(square_between(u, m.ball_center))
        clipped = not length <= radius
        for a in range(m.nu if clipped else 0):
            if not m.pinned[a]:
                u[a] = m.ball_center[a] + (u[a] - m.ball_center[a]) * radius / length
    for f in range(len(m.input_K)):
        room = m.input_room[f] * _INSIDE - m.tube_input[tube, k, f]
        if not room >= 0.0:
            return False
        excess = _lean(m, f, u) - room
        if not excess <= 0.0:
            clipped = True
            for a in range(m.nu):
                u[a] -= 0.0 if m.pinned[a] else excess * m.input_H[f, a]
    if clipped:
        _draw_in(m, u, tube, k, radius)
    return True


@inlined
def _draw_in(m: Model, u: Array, tube: int, k: int, radius: float) -> None:
    share = 1.0
    for f in range(len(m.input_K)):
        room, lean = m.input_room[f] * _INSIDE - m.tube_input[tube, k, f], _lean(m, f, u)
        if not lean <= room:
            share = min(share, room / lean) if math.isfinite(lean) else 0.0
    if m.input_radius > 0.0 and not square_between(u, m.ball_center) <= squared(radius):
        near = sqrt(square_between(m.input_center, m.ball_center))
        far = sqrt(square_between(u, m.ball_center))  # the norm is convex between the two
        share = min(share, (radius - near) / (far - near)) if math.isfinite(far) else 0.0
    for a in range(m.nu):
        offset = share * (u[a] - m.input_center[a]) if share > 0.0 else 0.0
        u[a] = m.input_center[a] + offset
