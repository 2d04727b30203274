"""Changes to the world and the goal, and what they do to a flight in progress."""

import math

from onboard._arrays import Array
from onboard._kernels.costs import stage_cost
from onboard._kernels.manoeuvres import plan_still_holds
from onboard._kernels.memory import TARGET, Memory
from onboard._kernels.nodes import activate, blend, connect_goal, move_goal, retire
from onboard._kernels.routes import reroute, route_berth
from onboard._kernels.scales import place_node, rescale_near
from onboard._kernels.stepping import RETRIES
from onboard._kernels.support.pieces import inlined, kernel
from onboard._kernels.switching import UNSAFE


@kernel
def size_all(m: Memory) -> None:
    """Find every set and every route from nothing."""
    for i in range(m.spur):
        m.stage[i] = stage_cost(m, m.node_x[i], m.node_u[i])
        place_node(m, i)
    reroute(m)


@kernel
def replan(m: Memory, gone: int, come: int, goal: Array) -> None:
    """Rebuild after obstacles left and entered these slots (-1 for none), or for a new goal."""
    anchor = int(m.plan[TARGET]) if m.plan_steps else m.node
    _moor(m, anchor)
    if gone >= 0:
        rescale_near(m, gone, True)
    if come >= 0:
        rescale_near(m, come, False)
    if len(goal):
        move_goal(m, goal)
    connect_goal(m)
    if anchor >= 0:
        _keep_or_drop_berth(m, anchor)
    if m.plan_steps and not plan_still_holds(m):
        m.plan_steps = 0
    for k in range(m.plan_steps):
        m.plan_value[k] = math.inf
    m.busy, m.retries, m.wait, m.nearest = 1, RETRIES, 0, math.inf


@inlined
def _moor(m: Memory, anchor: int) -> None:
    """Copy the controller that the flight relies on to the berth.

    Its node may move or change shape. The copy only changes scale, so a change of the world that
    does not touch the vehicle's set never costs it its certificate.
    """
    if anchor >= 0:
        blend(m, m.berth, anchor, anchor, 0.0)
        m.first[m.berth] = m.shape[anchor]
    retire(m, m.berth)


@inlined
def _keep_or_drop_berth(m: Memory, anchor: int) -> None:
    berth = m.berth
    same = anchor != berth and m.scale[anchor] > 0.0 and m.shape[anchor] == m.first[berth]
    for a in range(m.nx):
        same = same and m.node_x[anchor, a] == m.node_x[berth, a]
    for a in range(m.nu):
        same = same and m.node_u[anchor, a] == m.node_u[berth, a]
    if same:
        return
    activate(m, berth, m.first[berth], 1)
    route_berth(m)
    if m.plan_steps:
        m.plan[TARGET] = berth
    else:
        m.node = berth


def restart(m: Memory) -> None:
    """Forget the flight, but not the world or the goal."""
    retire(m, m.berth)
    route_berth(m)
    m.measured = m.blind = m.plan_steps = m.recovering = m.seed = m.wait = m.region = 0
    m.node, m.busy, m.retries, m.nearest = -1, 1, RETRIES, math.inf
    m.status = UNSAFE
