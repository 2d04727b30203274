"""Finding the sets that a change of the obstacles may have touched, and sizing them."""

from typing import Annotated

from onboard._arrays import Array
from onboard._kernels.core.scales import ROUND_OFF
from onboard._kernels.geometry.motions import PARKED
from onboard._kernels.geometry.planes import EMPTY, face_gap, obstacle_gap
from onboard._kernels.geometry.vectors import copy, square_to_box
from onboard._kernels.geometry.work import has_time, spend
from onboard._kernels.search.laying import Laying, rescale
from onboard._kernels.search.patches import PATCH
from onboard._kernels.support.arena import Integers
from onboard._kernels.support.numbers import squared
from onboard._kernels.support.pieces import inlined, kernel

_BLOCK = 256  # nodes that are looked over in one piece


class Suspects(Laying):
    former_edition: float  # `known_edition` before the present replanning
    freed: int  # 1 if the changes since then may have made room
    slot_at: int  # cursors
    node_at: int
    was_filled: Annotated[Integers, "obstacles"]  # each slot, when it was last looked at
    was_low: Annotated[Array, "obstacles ny"]
    was_high: Annotated[Array, "obstacles ny"]


@inlined
def begin_suspecting(m: Suspects) -> None:
    m.former_edition, m.known_edition = m.known_edition, m.edition
    m.freed, m.slot_at, m.node_at = m.former_edition < m.limits_edition, 0, 0


@kernel
def mark_suspects(m: Suspects) -> bool:
    """Go through the slots that have changed, patch by patch. Tell whether all are done."""
    while has_time(m) and m.slot_at < len(m.obstacle_faces):
        o = m.slot_at
        spend(m, 2)
        if m.slot_edition[o] > m.former_edition:
            parked = o < m.still_slots or m.motion_kind[o - m.still_slots] == PARKED
            filled = parked and m.obstacle_faces[o] != EMPTY
            if m.former_edition >= m.limits_edition and m.node_at < len(m.members):
                _mark_patch(m, o, filled)
                continue
            m.freed |= m.was_filled[o]
            m.was_filled[o], m.node_at = filled, 0
            copy(m.tree_low[o], m.was_low[o])
            copy(m.tree_high[o], m.was_high[o])
        m.slot_at = m.still_slots if o + 1 == m.slots else o + 1  # a map never changes
    m.node_at = m.node_at if m.slot_at < len(m.obstacle_faces) else 0
    return m.slot_at == len(m.obstacle_faces)


@inlined
def _mark_patch(m: Suspects, o: int, filled: bool) -> None:
    """An obstacle that comes only shrinks shapes, so a node whose own set it misses keeps that."""
    first, low, high = m.node_at, m.was_low[o], m.was_high[o]
    p, gap_work = first // PATCH, m.ny * (2 + max(m.obstacle_faces[o], 0)) >> 1
    came = filled and obstacle_gap(m, o, m.patch_center[p]) <= m.patch_extent[p]
    went = m.was_filled[o] > 0
    went = went and square_to_box(low, high, m.patch_center[p]) <= squared(m.patch_reach[p])
    m.node_at += PATCH
    spend(m, 2 * gap_work)
    for k in range(first, first + PATCH if came or went else 0):
        i = m.members[k]
        if m.reach[i] >= 0.0 and not m.suspect[i]:
            spend(m, 2 * gap_work)
            near = came and obstacle_gap(m, o, m.node_y[i]) <= m.extent[i]
            m.suspect[i] = (near and not _is_behind_a_face(m, i, o)) or (
                went and square_to_box(low, high, m.node_y[i]) <= squared(m.reach[i])
            )


@inlined
def _is_behind_a_face(m: Suspects, i: int, o: int) -> bool:
    """Tell whether a face of the obstacle leaves room for the node's present set."""
    s, scale, clear = m.shape[i], m.scale[i] * (1.0 + 3.0 * ROUND_OFF), False
    spend(m, m.ny * m.ny * max(m.obstacle_faces[o], 0))
    for f in range(m.obstacle_start[o], m.obstacle_start[o] + m.obstacle_faces[o]):
        room, square = face_gap(m, f, m.node_y[i]) - m.radius - m.pad[s], 0.0
        for a in range(m.ny):
            for b in range(m.ny):
                square += m.obstacle_planes[f, a] * m.obstacle_planes[f, b] * m.sweep[a, b, s]
        clear |= room * abs(room) > scale * scale * square
    return clear


@kernel
def size_suspects(m: Suspects) -> bool:
    """Tell whether all are done."""
    everywhere = m.former_edition < m.limits_edition
    while has_time(m) and m.node_at < m.tail:
        i, stop = m.node_at, min(m.node_at + _BLOCK, m.tail) - 1
        while i < stop and not (everywhere or m.suspect[i]):
            i += 1
        spend(m, 3 + i - m.node_at)
        m.node_at = i + 1
        if m.count[i] and (m.suspect[i] or m.sized_edition[i] < m.limits_edition):
            rescale(m, i)
    return m.node_at == m.tail
