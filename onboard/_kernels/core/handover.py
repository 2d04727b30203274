"""Keeping the certificate over a change of the world, and handing it on after a single input."""

from typing import Annotated

from onboard._arrays import Array
from onboard._kernels.core.active import enter
from onboard._kernels.core.arcs import arc_is_clear
from onboard._kernels.core.model import EXACT, move, within_limits
from onboard._kernels.core.moving import rest_scale
from onboard._kernels.core.nodes import Nodes, place_between, retire
from onboard._kernels.core.plans import anchor
from onboard._kernels.core.scales import size_node
from onboard._kernels.core.sets import tube_bound
from onboard._kernels.geometry.vectors import copy
from onboard._kernels.support.pieces import inlined, kernel


class Handover(Nodes):
    stepped: Annotated[Array, "moved"]  # what `move` found for the input that last passed


@kernel
def save_anchor(m: Handover) -> None:
    """Copy the controller that the flight relies on to the hold node, before a change.

    Its node may move or change shape. The copy only changes scale, so a change of the world that
    does not touch the vehicle's set never costs it its certificate.
    """
    i, m.anchor_saved = anchor(m), 1
    if i >= 0:
        copy(m.node_x[i], m.node_x[m.hold])
        copy(m.node_u[i], m.node_u[m.hold])
        m.first[m.hold] = m.shape[i]
    retire(m, m.hold)


@kernel
def restore_anchor(m: Handover) -> bool:
    """After the change, rely on the copy unless the node is as it was. Tell whether it does."""
    i, hold, m.anchor_saved = anchor(m), m.hold, 0
    if i < 0:
        return False
    same = i != hold and m.scale[i] > 0.0 and m.shape[i] == m.first[hold]
    for a in range(m.nx):
        same = same and m.node_x[i, a] == m.node_x[hold, a]
    for a in range(m.nu):
        same = same and m.node_u[i, a] == m.node_u[hold, a]
    if same:
        return False
    m.count[hold] = 1
    size_node(m, hold)
    _rely_on(m, hold)
    return True


@kernel
def move_anchor(m: Handover, copy_at: int) -> bool:
    """Copy the controller that the flight relies on to another node, and rely on that."""
    i = anchor(m)
    place_between(m, copy_at, i, i, 0.0, m.shape[i], 1)
    if not (
        m.scale[copy_at] > 0.0 and (m.plan_bound if m.plan_steps else m.bound) <= m.scale[copy_at]
    ):
        retire(m, copy_at)
        return False
    _rely_on(m, copy_at)
    return True


@inlined
def _rely_on(m: Handover, twin: int) -> None:
    if m.plan_steps:
        m.plan_target = twin
    else:
        m.node = twin


@inlined
def step_passes(m: Handover, x: Array, u: Array) -> bool:
    """Tell whether one step under u from the measurement x keeps every limit."""
    if not within_limits(m, u):
        return False
    move(m, x, u, m.stepped)
    return arc_is_clear(m, m.stepped, EXACT, 0, m.delay)


@inlined
def enter_after_step(m: Handover, i: int) -> bool:
    """Make set i active if it holds the state after the step that has just passed."""
    bound = tube_bound(m, i, m.stepped, EXACT, 1)
    if not bound < m.scale[i]:
        return False
    clear = rest_scale(m, i, 1, bound)
    if not bound <= clear:
        return False
    m.plan_steps = 0
    enter(m, i, bound, clear)
    return True
