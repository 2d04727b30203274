"""A step from the very edge of free space, where the usual margins leave no room.

With v the state's rate at the sample, y(t) = y + t C v + t^2 G(t) v. So the arc lies in the hull of
y, of y + departure[0] v, and of y + departure[1] v give or take departure[2] abs(v): only its last
corner has any doubt. Errors would put the vehicle in the wall, so this is for an exact model.
"""

import math
from typing import Annotated

from onboard._arrays import Array
from onboard._kernels.core.model import Model
from onboard._kernels.geometry.index import next_obstacle, start_walk
from onboard._kernels.geometry.planes import face_gap, nearest_plane, region_gap
from onboard._kernels.geometry.vectors import dot
from onboard._kernels.geometry.work import spend
from onboard._kernels.support.numbers import squared
from onboard._kernels.support.pieces import kernel

_ROUND_OFF = 1e-14  # of the coordinates


class Departure(Model):
    departure: Annotated[Array, "corners ny nx"]
    leaving_y: Annotated[Array, "ny"]  # scratch
    leaving_normal: Annotated[Array, "ny"]
    leaving: Annotated[Array, "corners ny"]


@kernel
def _stays_behind(m: Departure, h: Array, sign: float, gap: float) -> bool:
    """For a plane at this gap from the start, whose normal into free space is sign h."""
    size, doubt = m.radius, 0.0
    spend(m, 10 * m.ny)
    for a in range(m.ny):
        size += abs(m.leaving_y[a])
        doubt += abs(h[a]) * m.leaving[2, a]
    loss = max(-sign * dot(m.leaving[0], h), doubt - sign * dot(m.leaving[1], h))
    # A point that moves must get off an obstacle, or it could slide between two that abut.
    moving = 0.0
    for q in range(3):
        moving += dot(m.leaving[q], m.leaving[q])
    gets_off = gap + dot(m.leaving[1], h) - doubt > _ROUND_OFF * size
    if sign > 0.0 and m.radius == 0.0 and moving > squared(_ROUND_OFF * size) and not gets_off:
        return False
    return gap - m.radius + _ROUND_OFF * size >= max(loss, 0.0) and math.isfinite(loss)


@kernel
def departs(m: Departure, moved: Array) -> bool:
    """Given what `move` found: does the body stay in free space, which it may touch?"""
    y, reach = m.leaving_y, m.radius
    for a in range(m.ny):
        y[a] = moved[2 * m.nx + a]
        for q in range(3):
            total = 0.0
            for b in range(m.nx):
                total += m.departure[q, a, b] * (
                    abs(moved[m.nx + b]) if q == 2 else moved[m.nx + b]
                )
            m.leaving[q, a] = total
            reach += abs(total)
    clear = False
    for r in range(len(m.region_start) - 1):
        holds = True
        for f in range(m.region_start[r], m.region_start[r + 1]):
            holds = holds and _stays_behind(m, m.region_planes[f], -1.0, region_gap(m, f, y))
        clear |= holds
    start_walk(m)
    while clear:
        o = next_obstacle(m, y, reach)
        if o < 0:
            return True
        clear = _stays_behind(m, m.leaving_normal, 1.0, nearest_plane(m, o, y, m.leaving_normal))
        for f in range(m.obstacle_start[o], m.obstacle_start[o] + m.obstacle_faces[o]):
            clear = clear or _stays_behind(m, m.obstacle_planes[f], 1.0, face_gap(m, f, y))
    return False
