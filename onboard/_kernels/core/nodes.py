"""Placing nodes in flight. A new equilibrium always follows from old ones, and is sized at once."""

from typing import Annotated

from onboard._arrays import Array
from onboard._kernels.core.active import leave
from onboard._kernels.core.plans import Plans, anchor, drop_plan
from onboard._kernels.core.scales import REMADE, Scales, size_node
from onboard._kernels.search.patches import uncover
from onboard._kernels.support.pieces import inlined, kernel


class Nodes(Plans, Scales):
    anchor_saved: int  # 1 while a replanning holds a copy of the controller in use
    shift: Annotated[Array, "ny"]  # scratch


@inlined
def _revoke(m: Nodes, i: int) -> None:
    """Nothing that was proved of a node outlives it."""
    if i == anchor(m) and not m.anchor_saved:
        leave(m)
        drop_plan(m)


@kernel
def place_at(m: Nodes, i: int, y: Array, near: int, first: int, count: int) -> None:
    """Give node i the equilibrium with output y that continues `near`'s, and a range of shapes."""
    _revoke(m, i)
    for a in range(m.ny):
        m.shift[a] = y[a] - m.node_y[near, a]
    for b in range(m.nx):
        x = m.node_x[near, b]
        for a in range(m.ny):
            x += m.rest_x[b, a] * m.shift[a]
        m.node_x[i, b] = x
    for b in range(m.nu):
        u = m.node_u[near, b]
        for a in range(m.ny):
            u += m.rest_u[b, a] * m.shift[a]
        m.node_u[i, b] = u
    m.first[i], m.count[i] = first, count
    size_node(m, i)


@kernel
def place_between(m: Nodes, i: int, a: int, b: int, share: float, first: int, count: int) -> None:
    """Give node i the equilibrium this share of the way from a's to b's, and a range of shapes."""
    _revoke(m, i)
    for k in range(m.nx):
        m.node_x[i, k] = m.node_x[a, k] + share * (m.node_x[b, k] - m.node_x[a, k])
    for k in range(m.nu):
        m.node_u[i, k] = m.node_u[a, k] + share * (m.node_u[b, k] - m.node_u[a, k])
    m.first[i], m.count[i] = first, count
    size_node(m, i)


@inlined
def retire(m: Nodes, i: int) -> None:
    if m.count[i]:
        _revoke(m, i)
        m.count[i], m.scale[i], m.changed[i] = 0, 0.0, REMADE
        uncover(m, i)
