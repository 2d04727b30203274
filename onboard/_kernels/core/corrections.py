"""A new or corrected prediction of a moving obstacle, and what it does to the certificate."""

from onboard._kernels.core.delays import Delays
from onboard._kernels.core.model import mark_as_new, move
from onboard._kernels.core.moving import arc_margin, clear_scale, misses_movers
from onboard._kernels.core.plans import anchor, is_committed
from onboard._kernels.core.world import World, change_obstacle
from onboard._kernels.geometry.bounds import frame_size
from onboard._kernels.geometry.drafting import copy_draft, draft, forget_mover, reserve_round_draft
from onboard._kernels.geometry.inclusion import Inclusion, room_left
from onboard._kernels.geometry.motions import PARKED, slot_of
from onboard._kernels.geometry.planes import EMPTY, write_obstacle
from onboard._kernels.support.arena import Matrix
from onboard._kernels.support.pieces import inlined, kernel

_RESERVE = 1e-8  # of the map's coordinates


class Corrections(Delays, World, Inclusion):
    pass


@kernel
def activate_draft(m: Corrections, j: int, faces: int, planes: Matrix) -> None:
    """Make the draft, with this shape, mover j. If j was parked, sets must then be rescaled.

    If it stays inside the prediction that it replaces, all that was proved still holds. Proofs
    keep clear of a reserve round each prediction, and a correction that reaches into it leaves only
    the rest to the next. So round-off is forgiven, but cannot add up.
    """
    d, full = draft(m), min(_RESERVE * frame_size(m), m.edge)
    write_obstacle(m, slot_of(m, d), faces, planes)
    left = room_left(m, j)
    inside = left >= 0.0
    reserve_round_draft(m, min(left, full) if inside else full)
    if m.motion_kind[j] == PARKED and anchor(m) >= 0:  # its set is about to grow
        m.clear, m.plan_clear = (
            min(m.clear, m.scale[anchor(m)]),
            min(m.plan_clear, m.scale[anchor(m)]),
        )
    drop_mover(m, j)
    copy_draft(m, j, faces, planes)
    if not inside:
        mark_as_new(m, slot_of(m, j))
        if m.plan_steps:
            _recheck_plan(m, j)
        elif m.node >= 0:
            wanted = min(m.clear, m.scale[m.node])
            m.clear = min(m.clear, clear_scale(m, m.node, m.delay, wanted, j, j + 1))


@kernel
def drop_mover(m: Corrections, j: int) -> None:
    if m.motion_kind[j] == PARKED:
        change_obstacle(m, slot_of(m, j), EMPTY, m.obstacle_planes)
    forget_mover(m, j)


@inlined
def _recheck_plan(m: Corrections, j: int) -> None:
    first = m.delay - m.plan_at
    clear = clear_scale(m, m.plan_target, first + m.plan_steps, m.plan_bound, j, j + 1)
    m.plan_clear, holds = min(m.plan_clear, clear), m.plan_bound <= clear or is_committed(m)
    for k in range(m.plan_at, m.plan_steps if holds else 0):
        move(m, m.plan_x[k], m.plan_u[k], m.plan_moved)
        margin = arc_margin(m, m.plan_moved, m.plan_tube, k)
        holds = holds and misses_movers(m, m.plan_moved, margin, first + k, m.edition - 1.0)
    if not holds:
        m.plan_steps = 0
    elif m.plan_edition == m.edition - 1.0:
        m.plan_edition = m.edition
