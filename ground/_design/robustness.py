"""What the error bounds ask of the limits, the map and the tolerance."""

from typing import NamedTuple

import numpy as np

from ground._design import starting
from ground._design.draft import Drafter
from onboard._arrays import Array

_ROOM = 1.3  # over the least scale, so that hops have some length


class Needs(NamedTuple):
    """Of each shape, to have a set with edges at the goal. All grow in proportion to the errors."""

    limits: Array  # the share of what the tightest input or state limit leaves
    clearance: Array  # whichever way the wall faces
    roomy: Array  # the same, with room for hops
    accuracy: Array


def needs(drafter: Drafter) -> Needs:
    problem, limits = drafter.problem, drafter.problem.limits
    m = drafter(problem.ends[1:]).memory
    (x,), (u,) = problem.equilibria.at(problem.ends[1:])
    ball = [limits.input_radius - np.linalg.norm(u - limits.input_center)]
    inputs = np.r_[limits.input_K - limits.input_H @ u, ball if limits.input_radius else []]
    slacks = np.maximum(np.r_[inputs, limits.state_K - limits.state_H @ x], 1e-300)[:, None]
    norms = np.vstack([m.input_norm[: len(inputs)], m.state_norm])
    noise = np.vstack([m.input_noise[: len(inputs)], 0 * m.state_norm])
    least = np.maximum(m.least_level, m.entry_margin)
    with np.errstate(divide="ignore", over="ignore"):
        most = ((slacks - noise) / norms).min(axis=0)
        share = ((least * norms + noise) / slacks).max(axis=0)
    roomy = np.maximum(least, np.minimum(_ROOM * m.entry_margin, (least + most) / 2))
    return Needs(share, m.pad + m.span * least, m.pad + m.span * roomy, np.array(m.accuracy))


def least_clearance(drafter: Drafter) -> float:
    """The clearance at which some shape has a set with edges. Infinite if none keeps the limits."""
    if not drafter.problem.uncertain:
        return 0.0
    needed = needs(drafter)
    return float(1.02 * needed.roomy[needed.limits < 1].min(initial=np.inf))


def holds_goal(drafter: Drafter) -> bool:
    """Put the arrival nodes at the first place where they hold the tolerance, and from which any
    contact can be made. Tell whether there is one."""
    problem = drafter.problem
    for y in problem.last_rests:
        problem.rest_at(y)
        draft = drafter(y[None])
        if (draft.next >= 0).any() and (
            problem.mission.velocity is None
            or (draft.scale[0] > 0 and starting.makes_contact(draft.finish()))
        ):
            return True
    problem.rest_at(problem.last_rests[0])
    return False
