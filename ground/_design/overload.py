"""Refusals on account of the error bounds: by how much, whose need it is, and what would do."""

import itertools

import numpy as np
from scipy.linalg import block_diag
from scipy.optimize import linprog

from ground._design import lqr, robustness
from ground._design.draft import Drafter
from ground._design.problem import Problem
from ground._errors import DesignError, NoRouteError
from ground._scenario.numbers import listed
from onboard._arrays import Array

_SAFE = 0.75  # of the bounds at which a shape just fits
_MOST_CORNERS = 64


def at_goal(drafter: Drafter) -> DesignError:
    """Why no controller holds the goal."""
    problem = drafter.problem
    goal, rest = problem.mission.goal, problem.ends[1]
    draft, velocity = drafter(rest[None]), problem.mission.velocity
    if velocity is not None and (draft.next >= 0).any():
        errors = ", lower the bounds under [uncertainty]" * problem.uncertain
        return NoRouteError(
            f"no route: from the hold point {listed(rest)}, no approach was found that meets the "
            f"goal at mission.velocity {listed(velocity)} within every limit; widen "
            f"mission.tolerance or mission.velocity_tolerance{errors}, or lower the velocity",
            goal,
        )
    if not problem.uncertain:
        return NoRouteError(
            f"no route: no set fits at {listed(rest)}, where the mission comes to rest, near "
            f"{problem.space.names_near(rest)}; move the goal, or widen the limits and rules there",
            goal,
        )
    needs, room = robustness.needs(drafter), problem.space.clearance(rest)[0]
    loads = np.maximum.reduce(
        [needs.limits, needs.roomy / room, needs.accuracy / problem.tolerance]
    )
    ending = verdict(problem, float(loads.min()), "hold the goal")
    fits = needs.limits < 1
    if not fits.any():
        return DesignError(
            "the error bounds are too large for the limits: holding the goal against them takes "
            f"{needs.limits.min():.3g} times what limits.input and limits.state leave; lower the "
            f"bounds under [uncertainty], or widen the limits. {ending}"
        )
    held = draft.memory.shape[1 : len(draft.scale)][draft.scale[1:] > 0]
    if len(held):
        accuracy = needs.accuracy[held].min() + problem.mission.tolerance - problem.tolerance
        tolerance = problem.mission.tolerance
        return DesignError(
            f"the error bounds allow an accuracy of {accuracy:.4g} at the goal, which exceeds "
            f"mission.tolerance ({tolerance:g}) by {accuracy - tolerance:.3g}; widen the "
            f"tolerance, or lower the bounds under [uncertainty]. {ending}"
        )
    if (needed := robustness.least_clearance(drafter)) <= room:
        return DesignError(
            "the error bounds are too large for speed_limit and passive: no set at the goal keeps "
            "those rules against them; lower the bounds under [uncertainty], or ease the rules"
        )
    end, y = ("goal", goal) if velocity is None else ("hold point", rest)
    return NoRouteError(f"{too_near(problem, end, y, needed)}. {ending}", goal)


def too_near(problem: Problem, end: str, y: Array, needed: float) -> str:
    room = max(problem.space.clearance(y)[0], 0.0)
    return (
        f"no route: the {end} {listed(y)} is {room:.3g} clear of {problem.space.names_near(y)}, "
        f"and the error bounds need {needed:.3g}, which is {needed - room:.3g} more; move the "
        f"{end}, or lower the bounds under [uncertainty]"
    )


def verdict(problem: Problem, load: float, task: str) -> str:
    """`load` is what the errors take, as a multiple of what there is."""
    scenario, share = problem.scenario, _SAFE / max(load, 1.0)
    bounds = {"disturbance": scenario.disturbance, "navigation": scenario.navigation}
    enough = " and ".join(
        f"{key} = {_rounded_down(share * b)}" for key, b in bounds.items() if b.any()
    )
    whose = _physical_need(problem) or (
        "The need is the method's, not a proved physical one: its sets are ellipsoids under "
        "linear gains, and another controller may do better"
    )
    if scenario.method != "library":
        whose += "; only the method library designs its shapes against the errors"
    return f"{whose}. With {enough} it would {task}"


def _rounded_down(bounds: Array) -> str:
    units = 10 ** (np.floor(np.log10(np.where(bounds > 0, bounds, 1.0))) - 1)
    return f"[{', '.join(f'{bound:.2g}' for bound in np.floor(bounds / units) * units)}]"


def _physical_need(problem: Problem) -> str | None:
    """Two arguments that hold for any controller at all."""
    model, limits, tolerance = problem.model, problem.limits, problem.mission.tolerance
    unseen = np.eye(len(model.A))[:, (np.eye(len(model.A)) == model.A).all(axis=0)]
    bias = np.linalg.norm(model.C * limits.navigation @ unseen)
    if bias > tolerance:
        return (
            f"The need is physical: a steady navigation error hides an offset of {bias:.3g} from "
            "any controller"
        )
    if (most := _steady_disturbance(problem)) < 1:
        return (
            "The need is physical: no controller holds the goal within the limits against a "
            f"steady disturbance of more than {most:.3g} times the bound"
        )
    return None


def _steady_disturbance(problem: Problem) -> float:
    """The largest multiple of D whose corners each leave a point of rest near the goal.

    The mean of any flight that stays within the limits and the tolerance is such a point.
    """
    model, limits, D = problem.model, problem.limits, problem.limits.disturbance
    (x,), (u,) = problem.equilibria.at(problem.mission.goal[None])
    unit = np.r_[
        lqr.reach(problem.plant, problem.inputs, 1), problem.whole(problem.inputs[:, None])[:, 0]
    ]
    change = np.hstack([model.A - np.eye(len(x)), model.B]) * unit / unit[: len(x), None]
    faces = block_diag(np.vstack([limits.state_H, model.C, -model.C]), limits.input_H) * unit
    near = np.full(2 * len(model.C), problem.mission.tolerance)
    slacks = np.r_[limits.state_K - limits.state_H @ x, near, limits.input_K - limits.input_H @ u]
    sizes = np.abs(faces).max(axis=1)
    rows = np.column_stack([faces / sizes[:, None], 0 * sizes])
    most, bounds = 2.0, [*[(None, None)] * len(unit), (0, 2)]
    signs = itertools.product(*((1, -1) if d else (0,) for d in D))
    for sign in itertools.islice(signs, _MOST_CORNERS):
        rest = np.column_stack([change, model.B @ (D * sign) / unit[: len(x)]])
        best = linprog(-np.eye(len(bounds))[-1], rows, slacks / sizes, rest, 0 * x, bounds)
        most = min(most, best.x[-1]) if best.status == 0 else most
    return most
