"""Why a bank has no route from the start, in words that say what to change."""

import numpy as np

from ground._design import overload, robustness
from ground._design.draft import Draft, Drafter
from ground._errors import NoRouteError
from ground._scenario.numbers import listed
from ground._space.blockage import Blockage, find_blockage, find_neck, place
from ground._space.cells import Cells
from ground._space.passages import find_passage

_CROWDED = 0.5


def check_map(drafter: Drafter, draft: Draft) -> None:
    """Refuse a map on which no shapes could do better."""
    problem = drafter.problem
    if blockage := find_blockage(problem.space, problem.fence, problem.ends):
        raise _error(draft, Blockage(f"no route: {blockage.cause}", blockage.where))


def no_route(drafter: Drafter, draft: Draft) -> NoRouteError:
    """For a map that has passed `check_map`."""
    return _error(draft, _blockage(drafter, draft))


def _error(draft: Draft, blockage: Blockage) -> NoRouteError:
    routed = draft.next[: len(draft.outputs)] >= 0
    return NoRouteError(*blockage, draft.outputs[routed], draft.outputs[~routed])


def _blockage(drafter: Drafter, draft: Draft) -> Blockage:
    problem = drafter.problem
    space, fence, start = problem.space, problem.fence, problem.ends[0]
    needed = space.radius + robustness.least_clearance(drafter)
    if (room := space.clearance(start)[0]) < needed - space.radius:
        cause = overload.too_near(problem, "start", start, needed - space.radius)
        ending = overload.verdict(problem, (needed - space.radius) / room, "start there")
        return Blockage(f"{cause}. {ending}", start)
    half_width, where = find_neck(space, fence, problem.ends, space.radius, 1.01 * needed)
    near = f"near {place(space, where)}, at {space.names_near(where)}"
    if half_width < needed and problem.uncertain:
        load = (needed - space.radius) / max(half_width - space.radius, space.tolerance)
        return Blockage(
            f"no route: the error bounds close the way {near}. It leaves {half_width:.3g} to the "
            f"wall and they need {needed:.3g}, which is {needed - half_width:.3g} more; widen it, "
            f"or lower the bounds under [uncertainty]. {overload.verdict(problem, load, 'pass')}",
            where,
        )
    if space.world.passive:
        policy = problem.mission.policy
        fix = "move the start or the goal, or shorten passive"
        return Blockage(
            "no route: the points of rest that are passively safe do not join up, and "
            + (
                f"lookahead found no passively safe plan; {fix}"
                if policy in (None, "lookahead")
                else f"mission.policy {policy} flies from one to the next; choose lookahead"
            ),
            start,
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
    if problem.uncertain and (load := _load_on_the_way(drafter)) > _CROWDED:
        ending = overload.verdict(problem, load / _CROWDED, "have room to move")
        return Blockage(
            f"no route: a way exists, but the error bounds take {load:.0%} of what the limits "
            "leave on it, so its sets do not join up; lower the bounds under [uncertainty], or "
            f"widen the limits. {ending}",
            where,
        )
    if problem.uncertain and problem.limits.speed_limits:
        return Blockage(
            "no route: a way exists, but against the error bounds speed_limit leaves sets too "
            "small to join up along it; raise speed_limit, or lower the bounds under [uncertainty]",
            where,
        )
    other = "widen the limits" if problem.scenario.method == "library" else "use the method library"
    return Blockage(
        f"a way exists, but its sets are too small to join up within the limit on nodes; it is "
        f"tightest {near}. Widen it there, or {other}",
        where,
    )


def _load_on_the_way(drafter: Drafter) -> float:
    """The share of the limits that errors take, where holding still on the way leaves the least."""
    problem = drafter.problem
    passage = find_passage(Cells(problem.space, problem.space.radius, problem.fence), *problem.ends)
    slacks = problem.equilibria.slacks(problem.ends if passage is None else passage)
    left = (np.maximum(slacks, 0.0) / problem.equilibria.slacks(problem.ends[1:])).min()
    return float(robustness.needs(drafter).limits.min() / max(left, 1e-3))
