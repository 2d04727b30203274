"""What the error bounds ask of the map and of the mission."""

import numpy as np

from ground._design.draft import Drafter
from ground._design.problem import Problem
from ground._errors import DesignError, NoRouteError
from ground._scenario.numbers import listed
from onboard._arrays import Array

_ROOM = 1.3  # over the least scale, so that hops have some length


def least_clearance(drafter: Drafter) -> float:
    """The clearance at which some shape has a set with edges, whichever way the wall faces."""
    problem = drafter.problem
    if not problem.uncertain:
        return 0.0
    m = drafter(problem.ends[1:]).memory
    scale = np.maximum(m.floor, _ROOM * m.entry_margin)
    slacks = problem.equilibria.slacks(problem.ends[1:]).T
    states, inputs = np.vsplit(slacks, [len(m.state_K)])
    fits = (scale * m.input_norm + m.input_noise < inputs).all(axis=0)
    fits &= (scale * m.state_norm < states).all(axis=0)
    if not fits.any():
        needed = ((scale * m.input_norm + m.input_noise) / inputs).max(axis=0)
        needed = np.maximum(needed, (scale * m.state_norm / states).max(axis=0, initial=0.0)).min()
        raise DesignError(
            f"the error bounds are too large for the limits: holding the goal against them takes "
            f"{needed:.3g} times what limits.input and limits.state leave; lower the bounds under "
            "[uncertainty], or widen the limits"
        )
    return float(1.02 * (m.pad + m.span * scale)[fits].min())


def check_arrival(drafter: Drafter) -> None:
    """Refuse a goal that no controller can hold within the tolerance."""
    problem, needed = drafter.problem, least_clearance(drafter)
    goal, tolerance = problem.mission.goal, problem.mission.tolerance
    draft = drafter(goal[None])
    if (draft.next >= 0).any():
        return
    held = draft.memory.shape[1 : len(draft.scale)][draft.scale[1:] > 0]
    if len(held):
        accuracy = draft.shapes.accuracy[held].min()
        raise DesignError(
            f"the error bounds allow an accuracy of {accuracy:.4g} at the goal, which exceeds "
            f"mission.tolerance ({tolerance:g}) by {accuracy - tolerance:.3g}; widen the "
            "tolerance, or lower the bounds under [uncertainty]"
        )
    raise NoRouteError(too_near(problem, "goal", goal, needed), goal)


def too_near(problem: Problem, end: str, y: Array, needed: float) -> str:
    room = problem.space.clearance(y)[0]
    return (
        f"no route: the {end} {listed(y)} is {room:.3g} clear of {problem.space.names_near(y)}, "
        f"and the error bounds need {needed:.3g}, which is {needed - room:.3g} more; move the "
        f"{end}, or lower the bounds under [uncertainty]"
    )
