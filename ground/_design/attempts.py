"""The sets of shapes that the builder tries, the quickest to design first.

The library's shapes are chosen for speed. Where the errors take most of them, shapes designed
against the errors join them. Where edges between unlike shapes then fail, those stand alone.
"""

from collections.abc import Iterator

import numpy as np

from ground._design import library, robustness, rules, tuning
from ground._design.draft import Drafter
from ground._design.lqr import Controller
from ground._design.manoeuvres import design_manoeuvres
from ground._design.problem import Problem, directions
from ground._design.shapers import Individual, Shared, Solver
from ground._space.blockage import find_blockage, find_neck
from onboard._arrays import Array

_REMARK = "; BFGS designed shapes against the errors"
_CROWDED = 0.6  # the share of the limits past which errors leave the library's sets too little


def drafters(problem: Problem, solve: Solver) -> Iterator[Drafter]:
    widest = float(problem.space.clearance(problem.samples[0]).max())
    rungs = library.ladder(problem, rules.at_goal(problem), widest)
    shaper = Individual if problem.scenario.method.startswith("sdp") else Shared
    plain = Drafter(problem, shaper(problem, rungs, solve), design_manoeuvres(problem, rungs, []))
    shared = plain.shaper
    if not (
        problem.uncertain and problem.scenario.method == "library" and isinstance(shared, Shared)
    ):
        yield plain
        return
    needs = robustness.needs(plain)
    crowded = not (needs.limits[needs.roomy < widest] < _CROWDED).any()
    if not crowded:
        yield plain
    gains = [problem.lqr[0], *(rung.guess[0] for rung in rungs)]
    tight = _tuned(problem, gains, *_tightest(problem))
    wide = _tuned(problem, gains + [F for F, _ in tight], widest, np.inf)[-1:]
    manoeuvres = design_manoeuvres(problem, rungs, wide + tight)
    if not tight:
        yield plain
        return
    yield Drafter(problem, shared.joined_by(wide, tight), manoeuvres, _REMARK)
    yield Drafter(problem, shared.replaced_by(tight), manoeuvres, _REMARK)


def _tightest(problem: Problem) -> tuple[float, float]:
    """The least clearance on the mission's way, and the accuracy that it asks for."""
    space, rests = problem.space, problem.last_rests
    if len(rests) > 1 and space.clearance(rests[0])[0] < problem.mission.tolerance:
        problem.rest_at(rests[int(problem.mission.rest is None)])
    room = float(space.clearance(problem.ends).min())
    if not find_blockage(space, problem.fence, problem.ends):
        neck = find_neck(space, problem.fence, problem.ends, space.radius, space.radius + room)
        room = min(room, max(neck.half_width - space.radius, 1e-3 * room))
    return room, problem.tolerance


def _tuned(problem: Problem, gains: list[Array], room: float, accuracy: float) -> list[Controller]:
    slacks = problem.equilibria.slacks(problem.ends)
    slacks = slacks.min(axis=0) if (slacks > 0).all() else slacks[1]
    normals = directions(len(problem.model.C))
    walls = problem.wall_rows(normals, np.full(len(normals), room))
    aim = tuning.Aim(problem.limit_rows(slacks, rules.at_goal(problem)), walls, accuracy)
    return tuning.tuned(problem, aim, gains)
