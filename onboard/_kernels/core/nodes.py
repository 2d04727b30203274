"""The doors by which searchers lay nodes. A new equilibrium always follows from old ones.

The certificate has its own copy of its set, so nothing that is done to a node can cost it. Each
door returns how far the largest set that the node may take would extend; -inf if it takes none.
"""

import math
from typing import Annotated

from onboard._arrays import Array
from onboard._kernels.core.scales import Scales, offer_shapes, size_node
from onboard._kernels.geometry.bounds import frame_size
from onboard._kernels.geometry.vectors import dot
from onboard._kernels.support.pieces import door, inlined, kernel


class Nodes(Scales):
    shift: Annotated[Array, "ny"]  # scratch


@door
@kernel
def resize(m: Nodes, i: int) -> float:
    """Size node i for the present world."""
    return size_node(m, i) if 0 <= i < m.tail and m.count[i] else -math.inf


@door
@kernel
def place_at(m: Nodes, i: int, y: Array, near: int, first: int, count: int) -> float:
    """Give node i the equilibrium with output y that continues `near`'s, and a range of shapes."""
    if not _can_lay(m, i, near, near, first, count):
        return -math.inf
    for a in range(m.ny):
        m.shift[a] = y[a] - m.node_y[near, a]
        if not abs(m.shift[a]) <= 8.0 * frame_size(m):  # round-off would spoil the equilibrium
            return _reshape(m, i, first, 0)
    for b in range(m.nx):
        m.node_x[i, b] = m.node_x[near, b] + dot(m.rest_x[b], m.shift)
    for b in range(m.nu):
        m.node_u[i, b] = m.node_u[near, b] + dot(m.rest_u[b], m.shift)
    return _reshape(m, i, first, count)


@door
@kernel
def place_between(m: Nodes, i: int, a: int, b: int, share: float, first: int, count: int) -> float:
    """Give node i the equilibrium this share of the way from a's to b's, and a range of shapes."""
    if not (_can_lay(m, i, a, b, first, count) and 0.0 <= share <= 1.0):
        return -math.inf
    for k in range(m.nx):
        m.node_x[i, k] = m.node_x[a, k] + share * (m.node_x[b, k] - m.node_x[a, k])
    for k in range(m.nu):
        m.node_u[i, k] = m.node_u[a, k] + share * (m.node_u[b, k] - m.node_u[a, k])
    return _reshape(m, i, first, count)


@inlined
def _can_lay(m: Nodes, i: int, a: int, b: int, first: int, count: int) -> bool:
    """The bank's fixed nodes never move. A count of 0 leaves the node with no set."""
    if not (m.arrival <= i < m.tail and 0 <= a <= m.tail and 0 <= b <= m.tail):
        return False
    return 0 <= count <= m.open_at[i + 1] - m.open_at[i] and 0 <= first <= len(m.rate) - count


@inlined
def _reshape(m: Nodes, i: int, first: int, count: int) -> float:
    offer_shapes(m, i, first, count)
    return size_node(m, i)
