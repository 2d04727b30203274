"""Speed limits, for sets and for tubes: at samples, |dy/dt| <= max + slope |y - origin|."""

import math
from typing import Annotated

from onboard._arrays import Array
from onboard._kernels.core.sets import Sets
from onboard._kernels.geometry.vectors import dot
from onboard._kernels.geometry.work import spend
from onboard._kernels.support.arena import Gate, Integers
from onboard._kernels.support.numbers import sqrt, squared
from onboard._kernels.support.pieces import inlined, kernel


class Speeds(Sets):
    speed_limits: Gate  # 1 if there are any
    velocity: Annotated[Array, "ny nx"]  # dy/dt = velocity x + velocity_offset
    velocity_offset: Annotated[Array, "ny"]
    speed_norm: Annotated[Array, "s"]  # |velocity P^-1/2|
    speed_max: Annotated[Array, "speed_rules"]
    speed_slope: Annotated[Array, "speed_rules"]
    speed_origin: Annotated[Array, "speed_rules ny"]
    speed_start: Annotated[Integers, "speed_rules+1"]  # of each one's region; none for everywhere
    speed_planes: Annotated[Array, "speed_planes plane"]
    speed_y: Annotated[Array, "ny"]  # scratch


@inlined
def _range(m: Speeds, rule: int, y: Array) -> float:
    square = 0.0
    for a in range(m.ny):
        square += squared(y[a] - m.speed_origin[rule, a])
    return sqrt(square)


@kernel
def speed_scale(m: Speeds, y: Array, s: int) -> float:
    """The largest scale of shape s about y that keeps each limit, or stays out of its region."""
    least = math.inf
    spend(m, 10 * len(m.speed_max) + m.ny * m.ny * len(m.speed_planes))
    for rule in range(len(m.speed_max)):
        most, slope = m.speed_max[rule], m.speed_slope[rule]
        by_range = (most + slope * _range(m, rule, y)) / (m.speed_norm[s] + slope * m.span[s])
        best = max(most / m.speed_norm[s], by_range)
        for f in range(m.speed_start[rule], m.speed_start[rule + 1]):
            h, square = m.speed_planes[f], 0.0
            for a in range(m.ny):
                for b in range(m.ny):
                    square += h[a] * h[b] * m.sweep[a, b, s]
            best = max(best, (dot(y, h) - h[m.ny]) / sqrt(square))
        least = min(least, best)
    return least


@inlined
def box_image(M: Array, half_widths: Array) -> float:
    """Bound |M z| over the box |z| <= half_widths."""
    square = 0.0
    for a in range(len(M)):
        row = 0.0
        for b in range(len(half_widths)):
            row += abs(M[a, b]) * half_widths[b]
        square += row * row
    return sqrt(square)


@kernel
def keeps_speed(m: Speeds, x: Array, box: Array) -> bool:
    """Tell whether every state within the box about x keeps the speed limits."""
    y, square = m.speed_y, 0.0
    spend(m, 3 * m.nx * m.ny + 10 * len(m.speed_max) + m.ny * len(m.speed_planes))
    for a in range(m.ny):
        y[a] = dot(m.C[a], x)
        square += squared(dot(m.velocity[a], x) + m.velocity_offset[a])
    speed, astray = sqrt(square) + box_image(m.velocity, box), box_image(m.C, box)
    for rule in range(len(m.speed_max)):
        most = m.speed_max[rule] + m.speed_slope[rule] * max(_range(m, rule, y) - astray, 0.0)
        kept = speed <= most
        for f in range(m.speed_start[rule], m.speed_start[rule + 1]):
            kept |= dot(y, m.speed_planes[f]) - m.speed_planes[f, m.ny] > astray
        if not kept:
            return False
    return True
