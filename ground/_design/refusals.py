"""Why a bank has no route from the start, in words that say what to change."""

import numpy as np

from ground._design import robustness
from ground._design.draft import Draft, Drafter
from ground._errors import NoRouteError
from ground._scenario.numbers import listed
from ground._space.blockage import Blockage, find_blockage, find_neck, place
from onboard import Bank, Status, Supervisor


def can_start(bank: Bank) -> bool:
    """Tell whether a set with a route holds the start, or a checked manoeuvre leads to one."""
    nodes, shapes = bank.nodes, bank.shapes
    z = bank.mission.start - nodes.x
    levels = np.empty(len(bank))
    for s in np.unique(nodes.shape):
        own = nodes.shape == s
        levels[own] = np.sqrt(np.abs((z[own] @ shapes.P[s] * z[own]).sum(axis=1))) + shapes.blur[s]
    if ((levels < nodes.scale) & (nodes.next >= 0)).any():
        return True
    below = (nodes.x @ bank.model.C.T - bank.model.C @ bank.mission.start) / bank.mission.tolerance
    own = np.abs(below).max(axis=1) < 1e-9
    if own.any() and (nodes.next[own] < 0).all():
        return False
    supervisor, x = Supervisor(bank), bank.mission.start
    for _ in range(2 * bank.manoeuvres.horizon):
        x = bank.model.A @ x + bank.model.B @ supervisor.step(x)
        if supervisor.status not in (Status.RECOVERING, Status.HOLDING):
            break
    return supervisor.status in (Status.CRUISING, Status.ARRIVED)


def no_route(drafter: Drafter, draft: Draft) -> NoRouteError:
    cause, where = _blockage(drafter, draft)
    routed = draft.next[: len(draft.outputs)] >= 0
    return NoRouteError(cause, where, draft.outputs[routed], draft.outputs[~routed])


def _blockage(drafter: Drafter, draft: Draft) -> Blockage:
    problem = drafter.problem
    space, fence, start = problem.space, problem.fence, problem.ends[0]
    if blockage := find_blockage(space, fence, problem.ends):
        return Blockage(f"no route: {blockage.cause}", blockage.where)
    needed = space.radius + robustness.least_clearance(drafter)
    if space.clearance(start)[0] < needed - space.radius:
        return Blockage(robustness.too_near(problem, "start", start, needed - space.radius), start)
    half_width, where = find_neck(space, fence, problem.ends, space.radius, 1.01 * needed)
    near = f"near {place(space, where)}, at {space.names_near(where)}"
    if half_width < needed:
        return Blockage(
            f"no route: the error bounds close the way {near}. It leaves {half_width:.3g} to the "
            f"wall and they need {needed:.3g}, which is {needed - half_width:.3g} more; widen it, "
            "or lower the bounds under [uncertainty]",
            where,
        )
    at_start = np.flatnonzero((draft.outputs == start).all(axis=1))
    if (draft.next[at_start] >= 0).any():
        return Blockage(
            f"no route: from mission.start {listed(problem.mission.start)} no manoeuvre was found "
            "that stops the vehicle within the limits; start slower, or further from the walls",
            start,
        )
    if (grid := problem.scenario.grid) is not None:
        return Blockage(
            f"the grid of {grid:g} is too coarse: a way exists, but the sets on this grid do not "
            "join up along it; choose a finer grid, or leave it out to place nodes automatically",
            where,
        )
    other = "widen the limits" if problem.scenario.method == "library" else "use the method library"
    return Blockage(
        f"a way exists, but its sets are too small to join up within the limit on nodes; it is "
        f"tightest {near}. Widen it there, or {other}",
        where,
    )
