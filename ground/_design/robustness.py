"""What the error bounds ask of the map and of the mission."""

import numpy as np

from ground._design.draft import Drafter
from ground._errors import DesignError
from ground._scenario._numbers import listed

_ROOM = 1.3  # over the least scale, so that hops have some length


def least_clearance(drafter: Drafter) -> float:
    """The clearance at which some shape has a set with edges, whichever way the wall faces."""
    problem = drafter.problem
    if not problem.uncertain:
        return 0.0
    m = drafter(problem.ends[1:]).memory
    scale = np.maximum(m.floor, _ROOM * m.doorstep)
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
    room = problem.space.clearance(goal)[0]
    raise DesignError(
        f"no route: the goal {listed(goal)} is {room:.3g} clear of "
        f"{problem.space.names_near(goal)}, and the error bounds need {needed:.3g}, which is "
        f"{needed - room:.3g} more; move the goal, or lower the bounds under [uncertainty]"
    )
