"""One step of a manoeuvre: hold the input to its limits, move, and check the whole arc."""

import math

from onboard._kernels.memory import Memory
from onboard._kernels.planes import nearest_plane, obstacle_gap, region_depth
from onboard._kernels.support.lanes import LANES, load, splat, store
from onboard._kernels.support.pieces import inlined, kernel

_INSIDE = 1.0 - 1e-9  # of the way from the centre of the input set to a face


@inlined
def _lean(m: Memory, f: int) -> float:
    """H (u - center) for one input limit."""
    total = 0.0
    for a in range(m.nu):
        total += m.input_H[f, a] * (m.u[a] - m.input_center[a])
    return total


@kernel
def saturate(m: Memory, tube: int, k: int) -> bool:
    """Bring `m.u` inside the limits, less what tracking needs. False if that leaves no room.

    Projecting on each broken face in turn clips a box exactly. For any other polytope, what is
    still outside is then drawn straight towards the centre.
    """
    clipped = False
    for f in range(len(m.input_K)):
        room = m.input_room[f] * _INSIDE - m.tube_input[tube, k, f]
        if not room > 0.0:
            return False
        excess = _lean(m, f) - room
        if not excess <= 0.0:
            clipped = True
            for a in range(m.nu):
                m.u[a] -= excess * m.input_H[f, a]
    if clipped:
        share = 1.0
        for f in range(len(m.input_K)):
            room, lean = m.input_room[f] * _INSIDE - m.tube_input[tube, k, f], _lean(m, f)
            if not lean <= room:
                share = min(share, room / lean) if math.isfinite(lean) else 0.0
        for a in range(m.nu):
            offset = share * (m.u[a] - m.input_center[a]) if share > 0.0 else 0.0
            m.u[a] = m.input_center[a] + offset
    return True


@kernel
def move(m: Memory) -> None:
    """Fill `m.moved` from `m.x` and `m.u`."""
    for r in range(0, len(m.moved), LANES):
        total = splat(0.0)
        for c in range(m.nx):
            total = total + splat(m.x[c]) * load(m.motion[c], r)
        for c in range(m.nu):
            total = total + splat(m.u[c]) * load(m.motion[m.nx + c], r)
        store(m.moved, r, total)


@inlined
def advance(m: Memory) -> None:
    """Make the state that `move` found the current one."""
    for a in range(m.nx):
        m.x[a] = m.moved[a]


@inlined
def _corner(m: Memory, q: int, a: int) -> float:
    return m.moved[2 * m.nx + q * m.ny + a]


@inlined
def _hull_extent(m: Memory) -> float:
    """How far the hull extends from `m.point`, against `m.normal`."""
    extent = -math.inf
    for q in range(4):
        along = 0.0
        for a in range(m.ny):
            along += m.normal[a] * (m.point[a] - _corner(m, q, a))
        extent = max(extent, along)
    return extent


@inlined
def _region_holds(m: Memory, r: int, margin: float) -> bool:
    for f in range(m.region_start[r], m.region_start[r + 1]):
        for q in range(4):
            gap = m.region_planes[f, m.ny]
            for a in range(m.ny):
                gap -= m.region_planes[f, a] * _corner(m, q, a)
            if not gap > margin:
                return False
    return True


@inlined
def _obstacle_missed(m: Memory, o: int, margin: float) -> bool:
    """Tell whether a face, or the plane at the nearest point, separates it from the hull."""
    for f in range(m.obstacle_faces[o]):
        gap = -m.obstacle_planes[o, f, m.ny]
        for a in range(m.ny):
            m.normal[a] = m.obstacle_planes[o, f, a]
            gap += m.normal[a] * m.point[a]
        if gap > margin and gap - _hull_extent(m) > margin:
            return True
    gap = nearest_plane(m, o)
    return gap > margin and gap - _hull_extent(m) > margin


@kernel
def arc_is_clear(m: Memory, tube: int, k: int) -> bool:
    """After `move`: does the body stay in free space, and the next state keep its limits?"""
    for f in range(len(m.state_K)):
        total = m.tube_state[tube, k, f]
        for a in range(m.nx):
            total += m.state_H[f, a] * m.moved[a]
        if not total < m.state_K[f]:
            return False
    bulge, spread = 0.0, 0.0
    for a in range(m.ny):
        row, half = 0.0, 0.0
        for b in range(m.nx):
            row += m.bulge[a, b] * abs(m.moved[m.nx + b])
        m.point[a] = 0.5 * (_corner(m, 0, a) + _corner(m, 3, a))
        for q in range(4):
            half = max(half, abs(_corner(m, q, a) - m.point[a]))
        bulge += row * row
        spread += half * half
    margin = m.radius + m.tube_pad[tube, k] + math.sqrt(bulge)
    far = margin + math.sqrt(spread)  # a wall this far from the arc's middle cannot matter
    if not region_depth(m, m.region) > far and not _find_region(m, margin):
        return False
    for o in range(m.obstacles):
        gap = obstacle_gap(m, o)
        if not (gap > far or (gap > 0.0 and _obstacle_missed(m, o, margin))):
            return False
    return True


@inlined
def _find_region(m: Memory, margin: float) -> bool:
    regions = len(m.region_start) - 1
    for turn in range(m.region, m.region + regions):
        r = turn if turn < regions else turn - regions
        if _region_holds(m, r, margin):
            m.region = r
            return True
    return False
