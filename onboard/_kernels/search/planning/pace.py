"""A first guess at a flight along the guide: that of a point with limited speed and acceleration.

Time is in steps. The guess need not be a flight that the vehicle can make. It only decides which
walls each stage keeps behind, so it errs on the slow side, and later rounds speed it up.
"""

import math
from typing import Annotated

from onboard._arrays import Array
from onboard._kernels.geometry.index import clearance
from onboard._kernels.geometry.vectors import copy, dot, square_between
from onboard._kernels.geometry.work import spend
from onboard._kernels.search.planning.guide import Guide, leg_heading, measure_guide, rest_point
from onboard._kernels.support.arena import Integers
from onboard._kernels.support.numbers import sqrt, squared, truncate
from onboard._kernels.support.pieces import inlined, kernel

PIECES = 96  # of equal length


class Pace(Guide):
    step_seconds: float
    acceleration: float  # that the vehicle can keep up in any direction
    travel: Annotated[Array, "ny nx"]  # the output's speed, from the state's offset from any rest
    cruise_x: Annotated[Array, "nx ny"]  # what a steady speed adds to the state at rest
    cruise_use: Annotated[Array, "cruise_limits ny"]  # and the share of each limit that it takes
    lag: float  # the steps by which the LQR trails a moving goal
    pace: float  # the share of those speeds that is tried
    seed_start: int  # the stage at which the guide begins
    piece_y: Annotated[Array, "pieces ny"]  # each piece's start, and then the guide's end
    piece_speed: Annotated[Array, "pieces"]
    piece_time: Annotated[Array, "pieces"]
    corner_piece: Annotated[Integers, "vertices"]  # the piece that starts after each corner
    path: Annotated[Array, "stages ny"]  # where the walls are linearised
    way_in: Annotated[Array, "ny"]  # scratch
    way_out: Annotated[Array, "ny"]


@inlined
def is_slow_zone(m: Pace, rule: int, y: Array, margin: float) -> bool:
    for f in range(m.speed_start[rule], m.speed_start[rule + 1]):
        if dot(y, m.speed_planes[f]) - m.speed_planes[f, m.ny] > margin:
            return False
    return True


@kernel
def _top_speed(m: Pace, y: Array, direction: Array, margin: float) -> float:
    use = 1e-300
    for f in range(len(m.cruise_use)):
        use = max(use, dot(direction, m.cruise_use[f]))
    top = 1.0 / use
    for rule in range(len(m.speed_max) if m.speed_limits else 0):
        if is_slow_zone(m, rule, y, margin):
            far = sqrt(square_between(y, m.speed_origin[rule]))
            top = min(top, (m.speed_max[rule] + m.speed_slope[rule] * far) * m.step_seconds)
    return top


@kernel
def _cut_pieces(m: Pace) -> None:
    """Give each piece the speed that the limits allow, and that rounds a corner in its room."""
    for leg in range(m.legs):
        m.corner_piece[leg] = PIECES
    piece, leg, along = measure_guide(m) / PIECES, 0, 0.0
    length = leg_heading(m, 0, m.way_in)
    for j in range(PIECES + 1):
        speed = math.inf
        while along > length and leg + 1 < m.legs:
            leg, along = leg + 1, along - length
            length, m.corner_piece[leg] = leg_heading(m, leg, m.way_out), j
            cosine = sqrt(max(0.5 + 0.5 * dot(m.way_in, m.way_out), 0.0))  # of half the turn
            room = max(clearance(m, m.guide[leg]), 0.1 * m.acceleration)
            if cosine < 1.0:
                speed = min(speed, sqrt(m.acceleration * (room * cosine / (1.0 - cosine))))
            copy(m.way_out, m.way_in)
        for a in range(m.ny):
            m.piece_y[j, a] = m.guide[leg, a] + along * m.way_in[a]
        m.piece_speed[j] = m.pace * min(speed, _top_speed(m, m.piece_y[j], m.way_in, piece))
        along += piece


@kernel
def time_guide(m: Pace, x: Array, gentle: bool, end_speed: float) -> float:
    """Return the steps that the guide takes from x: at full speed, or as `gentle` as the LQR."""
    _cut_pieces(m)
    speed, piece = m.piece_speed, m.guide_length / PIECES
    acceleration = m.acceleration * squared(m.pace)
    beyond = m.beyond + min(0.3 * m.extent[m.target], 5.0 * piece)
    speed[PIECES] = end_speed
    for j in range(PIECES - 1, -1, -1):
        speed[j] = min(speed[j], sqrt(squared(speed[j + 1]) + 2.0 * acceleration * piece))
        if gentle:
            speed[j] = min(speed[j], m.pace * (beyond + (PIECES - j) * piece) / m.lag + end_speed)
    leg_heading(m, 0, m.way_in)
    for a in range(m.ny):
        m.way_out[a] = dot(m.travel[a], x) - dot(m.travel[a], m.node_x[m.target])
    now, onward = sqrt(dot(m.way_out, m.way_out)), dot(m.way_out, m.way_in)
    speed[0], m.piece_time[0] = max(onward, 0.0), (now - onward) / acceleration  # to turn about
    for j in range(PIECES):
        square, change = squared(speed[j]), 2.0 * acceleration * piece
        wanted = min(max(squared(speed[j + 1]), square - 2.0 * change), square + change)
        speed[j + 1] = sqrt(wanted)
        mean = max(0.5 * (speed[j] + speed[j + 1]), 0.1 * sqrt(change))
        m.piece_time[j + 1] = m.piece_time[j] + (piece / mean if piece > 0.0 else 0.0)
    spend(m, PIECES * (25 + m.ny * len(m.cruise_use)))
    return m.piece_time[PIECES] + 2.5 * abs(speed[PIECES] - end_speed) / acceleration


@kernel
def seed_stages(m: Pace, steps: float) -> None:
    """Fill `path` and `iterate` with a flight that covers the guide in so many steps, and waits."""
    j = 0
    for k in range(m.last_stage + 1):
        time = m.piece_time[PIECES] * min(max(k - m.seed_start, 0) / steps, 1.0)
        while j < PIECES - 1 and m.piece_time[j + 1] < time:
            j += 1
        share = max(time - m.piece_time[j], 0.0) / (m.piece_time[j + 1] - m.piece_time[j] + 1e-300)
        for a in range(m.ny):
            m.path[k, a] = m.piece_y[j, a] + share * (m.piece_y[j + 1, a] - m.piece_y[j, a])
    k = m.seed_start
    for leg in range(1, m.legs):  # a sample on each corner, or a chord would cut it
        j = m.corner_piece[leg]
        time = 0.5 * (m.piece_time[max(j - 1, 0)] + m.piece_time[j]) / m.piece_time[PIECES]
        k = min(max(k + 1, m.seed_start + truncate(time * steps + 0.5)), m.last_stage - 1)
        copy(m.guide[leg], m.path[k])
    for k in range(m.last_stage + 1):
        rest_point(m, m.path[k], m.target, m.iterate[k])
        for a in range(m.ny if k < m.last_stage else 0):
            for b in range(m.nx):
                m.iterate[k, b] += m.cruise_x[b, a] * (m.path[k + 1, a] - m.path[k, a])
    spend(m, m.last_stage * m.nx * (3 + m.ny))
