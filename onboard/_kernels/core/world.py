"""Changes of the still obstacles. Each makes every set unusable until it is sized again."""

from typing import Annotated

from onboard._arrays import Array
from onboard._kernels.core.certificate import Certificate
from onboard._kernels.core.model import mark_as_new, outdate_sets
from onboard._kernels.core.staging import BAD_FACES, DONE, NO_SUCH_SLOT, Staging
from onboard._kernels.geometry.index import add_leaf, drop_leaf
from onboard._kernels.geometry.motions import advance_movers, has_stopped, park, slot_of
from onboard._kernels.geometry.planes import EMPTY, write_obstacle
from onboard._kernels.support.arena import Matrix
from onboard._kernels.support.pieces import kernel


class World(Certificate, Staging):
    slots: int  # that a caller may use; a map's boxes follow them
    slot_edition: Annotated[Array, "obstacles"]  # at which each was last filled or emptied


@kernel
def change_obstacle(m: World, o: int, faces: int, planes: Matrix, new: bool = True) -> None:
    """Replace what slot o holds. It is not `new` if every plan has kept clear of it already."""
    is_passive = False
    for rule in range(len(m.drift_slot) if m.passive else 0):
        is_passive |= m.drift_slot[rule] == o
    if m.obstacle_faces[o] != EMPTY:
        drop_leaf(m, o)
    write_obstacle(m, o, faces, planes)
    if faces != EMPTY:
        add_leaf(m, o)
        if new:
            mark_as_new(m, o)
    outdate_sets(m, is_passive)
    m.slot_edition[o] = m.edition


@kernel
def place_staged(m: World, slot: int) -> int:
    if not 0 <= slot < m.slots:
        return NO_SUCH_SLOT
    if m.staged_faces > m.obstacle_start[slot + 1] - m.obstacle_start[slot]:
        return BAD_FACES
    change_obstacle(m, slot, m.staged_faces, m.staged)
    return DONE


@kernel
def empty_slot(m: World, slot: int) -> int:
    if not 0 <= slot < m.slots or m.obstacle_faces[slot] == EMPTY:
        return NO_SUCH_SLOT
    change_obstacle(m, slot, EMPTY, m.staged)
    return DONE


@kernel
def pass_time(m: World, steps: int) -> None:
    """Move the movers on. One that has stopped for good joins the walls."""
    advance_movers(m, steps)
    for j in range(m.movers):
        if has_stopped(m, j):
            change_obstacle(m, slot_of(m, j), park(m, j, m.staged), m.staged, False)
