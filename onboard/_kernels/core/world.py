"""Changes of the still obstacles: note the sets that each may touch, then rescale them once."""

from typing import Annotated

from onboard._kernels.core.model import mark_as_new
from onboard._kernels.core.nodes import Nodes
from onboard._kernels.core.scales import ROUND_OFF, rescale_node, size_node
from onboard._kernels.geometry.index import add_leaf, drop_leaf
from onboard._kernels.geometry.planes import EMPTY, face_gap, write_obstacle
from onboard._kernels.search.patches import list_touched
from onboard._kernels.support.arena import Integers, Matrix
from onboard._kernels.support.pieces import inlined, kernel


class World(Nodes):
    all_suspect: int  # 1 if a limit has changed that any set may feel
    walls_changed: int  # 1 from `change_obstacle` until `rescale_suspects`
    suspects: int  # nodes that wait for `rescale_suspects`
    suspect: Annotated[Integers, "n"]
    is_suspect: Annotated[Integers, "n"]
    touched: Annotated[Integers, "n"]  # scratch


@kernel
def change_obstacle(m: World, o: int, faces: int, planes: Matrix, new: bool = True) -> None:
    """Replace what slot o holds. No set may be relied on until `rescale_suspects`.

    It is not `new` if every plan has kept clear of it already.
    """
    m.walls_changed = 1
    for rule in range(len(m.drift_slot) if m.passive else 0):
        m.all_suspect |= m.drift_slot[rule] == o
    if m.obstacle_faces[o] != EMPTY:
        _suspect_near(m, o, True)
        drop_leaf(m, o)
    write_obstacle(m, o, faces, planes)
    if faces != EMPTY:
        add_leaf(m, o)
        _suspect_near(m, o, False)
        if new:
            mark_as_new(m, o)


@kernel
def _suspect_near(m: World, o: int, gone: bool) -> None:
    for k in range(list_touched(m, o, gone, m.touched)):
        i = m.touched[k]
        if not m.is_suspect[i] and (gone or not _behind_a_face(m, i, o)):
            m.is_suspect[i], m.suspect[m.suspects] = 1, i
            m.suspects += 1


@inlined
def _behind_a_face(m: World, i: int, o: int) -> bool:
    """Tell whether a face of the obstacle leaves room for the node's present set."""
    s, scale, clear = m.shape[i], m.scale[i] * (1.0 + 3.0 * ROUND_OFF), False
    for f in range(m.obstacle_start[o], m.obstacle_start[o] + m.obstacle_faces[o]):
        room, square = face_gap(m, f, m.node_y[i]) - m.radius - m.pad[s], 0.0
        for a in range(m.ny):
            for b in range(m.ny):
                square += m.obstacle_planes[f, a] * m.obstacle_planes[f, b] * m.sweep[a, b, s]
        clear |= room * abs(room) > scale * scale * square
    return clear


@kernel
def rescale_suspects(m: World) -> None:
    for k in range(m.suspects):
        m.is_suspect[m.suspect[k]] = 0
        if m.count[m.suspect[k]]:
            rescale_node(m, m.suspect[k])
    for i in range(len(m.count) if m.all_suspect else 0):
        if m.count[i]:
            size_node(m, i)
    m.suspects = m.all_suspect = m.walls_changed = 0
