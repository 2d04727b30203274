"""Rows for the limits on the input, the state and the speed, with what errors take of them.

`age` is the step of the tube that a stage is expected to be proved with.
"""

import math
from typing import Annotated

from onboard._arrays import Array
from onboard._kernels.core.model import EXACT, ROOMY
from onboard._kernels.core.speeds import box_image
from onboard._kernels.geometry.planes import normalise
from onboard._kernels.geometry.vectors import dot, square_between
from onboard._kernels.search.planning.pace import Pace, is_slow_zone
from onboard._kernels.search.planning.program import FIRM, RIGID, add_row, add_state_rows, join_cone
from onboard._kernels.support.numbers import sqrt
from onboard._kernels.support.pieces import inlined, kernel


class Limits(Pace):
    unit_length: float  # by which rows on the output are scaled
    state_room: Annotated[Array, "state_faces"]  # about how far each limit is from rest
    at_rest: Annotated[Array, "ny"]  # velocity x, when the output stands still
    outward: Annotated[Array, "ny"]  # scratch


@inlined
def _margin(roomy: float, exact: float, room: float) -> float:
    """Leave room for an inexact model, where that is not much to ask."""
    return 1.02 * max(min(roomy, exact + 0.1 * room), exact) + 2e-4 * room


@kernel
def add_input_norm(m: Limits, z: Array, origin: Array, share: float, scale: float) -> None:
    """Add the rows of scale (u - share origin)."""
    for c in range(m.nu):
        row = add_row(m, scale * (z[m.nx + c] - share * origin[c]), RIGID)
        row[m.nx + c] = scale


@kernel
def limit_input(m: Limits, z: Array, age: int) -> None:
    roomy, exact, ball = m.tube_input[ROOMY, age], m.tube_input[EXACT, age], len(m.input_K)
    for f in range(len(m.input_K)):
        room = m.input_room[f]
        if room > 0.0 and not 0.0 < m.input_radius <= room:
            value = m.input_K[f] - _margin(roomy[f], exact[f], room)
            for c in range(m.nu):
                value -= m.input_H[f, c] * z[m.nx + c]
            row = add_row(m, value / room, RIGID)
            for c in range(m.nu):
                row[m.nx + c] = -m.input_H[f, c] / room
    if m.input_radius > 0.0:
        head = m.rows
        add_row(m, 1.0 - _margin(roomy[ball], exact[ball], m.input_radius) / m.input_radius, RIGID)
        add_input_norm(m, z, m.ball_center, 1.0, 1.0 / m.input_radius)
        join_cone(m, head, 0.0)


@kernel
def limit_state(m: Limits, z: Array, age: int) -> None:
    """For the state in which a step of this age ends."""
    for f in range(len(m.state_K)):
        room = m.state_room[f]
        margin = _margin(m.tube_state[ROOMY, age, f], m.tube_state[EXACT, age, f], room)
        row = add_row(m, (m.state_K[f] - margin - dot(m.state_H[f], z)) / room, FIRM)
        for b in range(m.nx):
            row[b] = -m.state_H[f, b] / room


@kernel
def limit_speed(m: Limits, k: int, age: int) -> None:
    """Keep each speed limit, or stay out of its zone: whichever the path does at this stage."""
    z, y, box = m.iterate[k], m.path[k], m.tube_box[EXACT, age + 1]
    astray = 1.1 * box_image(m.C, box) + 1e-4 * m.unit_length
    travel = sqrt(square_between(y, m.path[k - 1]))
    for rule in range(len(m.speed_max)):
        for a in range(m.ny):
            m.outward[a] = y[a] - m.speed_origin[rule, a]
        far = normalise(m.outward) if dot(m.outward, m.outward) > 0.0 else 0.0
        slope, most = m.speed_slope[rule], m.speed_max[rule] + m.speed_slope[rule] * far
        most += 1e-3 * m.acceleration / m.step_seconds
        if not is_slow_zone(m, rule, y, astray + (travel < most * m.step_seconds) * 0.5 * travel):
            _stay_out(m, rule, k, astray)
            continue
        # The range is at least its projection on the present direction.
        roomy, exact = m.tube_box[ROOMY, age + 1], box_image(m.velocity, box) + slope * astray
        margin = _margin(min(box_image(m.velocity, roomy), exact + 0.02 * most), exact, most)
        value = m.speed_max[rule] - margin - slope * dot(m.outward, m.speed_origin[rule])
        head = m.rows
        add_output_row(m, z, m.outward, slope / most, value / most)
        add_state_rows(m, m.velocity, z, m.at_rest, 1.0 / most)
        join_cone(m, head, 0.0)


@inlined
def _stay_out(m: Limits, rule: int, k: int, margin: float) -> None:
    face, widest = 0, -math.inf
    for f in range(m.speed_start[rule], m.speed_start[rule + 1]):
        gap = dot(m.path[k], m.speed_planes[f]) - m.speed_planes[f, m.ny]
        if gap > widest:
            face, widest = f, gap
    h, scale = m.speed_planes[face], 1.0 / m.unit_length
    add_output_row(m, m.iterate[k], h, scale, -scale * (h[m.ny] + margin))


@kernel
def add_output_row(m: Limits, z: Array, h: Array, scale: float, constant: float) -> None:
    """Add the row scale h C x + constant."""
    i = m.rows
    row = add_row(m, constant, FIRM)
    for a in range(m.ny):
        for b in range(m.nx):
            row[b] += scale * h[a] * m.C[a, b]
        m.row_value[i] += scale * h[a] * dot(m.C[a], z)
