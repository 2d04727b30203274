"""The vehicle: its motion over one step, and the limits on its input."""

import math
from typing import Annotated

from onboard._arrays import Array
from onboard._kernels.geometry.index import Index
from onboard._kernels.geometry.vectors import dot
from onboard._kernels.support.lanes import LANES, load, splat, store
from onboard._kernels.support.pieces import inlined, kernel

# Tubes: with room for an inexact model; the stated bounds alone; with no measurement.
ROOMY, EXACT, BLIND = range(3)
_INSIDE = 1.0 - 1e-9  # of the way from the centre of the input set to a face


class Model(Index):
    """The model, its limits, and what errors can add at each step of each kind of tube."""

    nx: int
    nu: int
    C: Annotated[Array, "ny nx"]
    # [x, u] @ motion is the next state, the rate v, and the four corners of the arc's hull.
    motion: Annotated[Array, "nx+nu moved"]
    bulge: Annotated[Array, "ny nx"]
    rest_x: Annotated[Array, "nx ny"]
    rest_u: Annotated[Array, "nu ny"]
    input_H: Annotated[Array, "input_faces nu"]
    input_K: Annotated[Array, "input_faces"]
    input_room: Annotated[Array, "input_faces"]  # input_K - input_H input_center
    input_center: Annotated[Array, "nu"]
    state_H: Annotated[Array, "state_faces nx"]
    state_K: Annotated[Array, "state_faces"]
    uncertain: int  # 1 if any error bound is not zero
    horizon: int  # the most steps in a plan
    tracker: Annotated[Array, "nu nx"]
    tube_box: Annotated[Array, "tubes steps nx"]  # on the true state, at the step's start
    tube_seen: Annotated[Array, "tubes steps nx"]  # the same on the measured state
    tube_input: Annotated[Array, "tubes steps input_faces"]
    tube_state: Annotated[Array, "tubes steps state_faces"]  # at the step's end
    tube_pad: Annotated[Array, "tubes steps"]  # on the output, over the step


@inlined
def output(m: Model, x: Array, y: Array) -> None:
    for a in range(m.ny):
        y[a] = dot(m.C[a], x)


@kernel
def move(m: Model, x: Array, u: Array, moved: Array) -> None:
    """Fill `moved` as `motion` describes. It starts with the next state."""
    for r in range(0, len(moved), LANES):
        total = splat(0.0)
        for c in range(m.nx):
            total = total + splat(x[c]) * load(m.motion[c], r)
        for c in range(m.nu):
            total = total + splat(u[c]) * load(m.motion[m.nx + c], r)
        store(moved, r, total)


@inlined
def within_limits(m: Model, u: Array) -> bool:
    for f in range(len(m.input_K)):
        if not dot(m.input_H[f], u) <= m.input_K[f]:
            return False
    return True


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

    Projecting on each broken face in turn clips a box exactly. For any other polytope, what is
    still outside is then drawn straight towards the centre.
    """
    clipped = False
    for f in range(len(m.input_K)):
        room = m.input_room[f] * _INSIDE - m.tube_input[tube, k, f]
        if not room > 0.0:
            return False
        excess = _lean(m, f, u) - room
        if not excess <= 0.0:
            clipped = True
            for a in range(m.nu):
                u[a] -= excess * m.input_H[f, a]
    if clipped:
        share = 1.0
        for f in range(len(m.input_K)):
            room, lean = m.input_room[f] * _INSIDE - m.tube_input[tube, k, f], _lean(m, f, u)
            if not lean <= room:
                share = min(share, room / lean) if math.isfinite(lean) else 0.0
        for a in range(m.nu):
            offset = share * (u[a] - m.input_center[a]) if share > 0.0 else 0.0
            u[a] = m.input_center[a] + offset
    return True
