"""Scenario to bank."""

import dataclasses

import numpy as np

from ground._design import (
    attempts,
    lattice,
    links,
    overload,
    placement,
    refusals,
    robustness,
    sdp,
    starting,
)
from ground._design.draft import Draft, Drafter
from ground._design.layout import Layout
from ground._design.lqr import Controller
from ground._design.problem import Problem
from ground._design.shapers import Solver
from ground._errors import DesignError, ScenarioError
from ground._parallel import Progress, run_all
from ground._scenario import Scenario
from ground._scenario.huge import naming_huge_sets
from ground._verify import Verification, verify
from onboard import Bank


def build(
    scenario: Scenario, *, progress: Progress | None = None, scheduler: str | None = None
) -> Bank:
    """Design a bank of controllers, and verify it. The same scenario gives the same bytes.

    `progress(done, total)` follows the semidefinite programs, and `scheduler` is the address of a
    Dask cluster to solve them on. Raises NoRouteError if nothing leads from the start to the goal,
    and DesignError if no bank can keep the promises for another reason. Where no verified route
    begins at the start, the mission is flown to find out.
    """
    if not isinstance(scenario, Scenario):
        raise ScenarioError("build takes a Scenario; read one with Scenario.load(path)")
    return build_and_verify(scenario, progress, scheduler)[0]


def build_and_verify(
    scenario: Scenario, progress: Progress | None, scheduler: str | None
) -> tuple[Bank, Verification]:
    unsolved: list[bool] = []

    def solve(programs: list[sdp.Program]) -> list[Controller]:
        answers = run_all(sdp.solve, programs, "threads", scheduler, progress)
        unsolved.extend(
            np.array_equal(a[1], p.guess[1]) for a, p in zip(answers, programs, strict=True)
        )
        return answers

    with naming_huge_sets(scenario):
        problem = Problem(scenario)
        bank = _design(problem, solve)
    solver = sdp.account(len(unsolved), sum(unsolved))
    bank = dataclasses.replace(bank, solver=solver + bank.solver)
    verification = verify(bank)
    if failures := verification.failures:
        raise DesignError(
            f"the bank failed its own verification, so it was not kept: {failures[0]}; rescale "
            "the model so that its numbers are closer, and report this as a fault in safehop"
        )
    return bank, verification


def _design(problem: Problem, solve: Solver) -> Bank:
    """The first bank that flies the mission. Of the failures, the one that got furthest speaks."""
    spacing = problem.scenario.grid
    if spacing is not None:
        lattice.users_grid(problem, spacing)  # an absurd one is refused before any design
    tried: list[Drafter] = []
    placed: tuple[Drafter, Draft] | None = None
    for drafter in attempts.drafters(problem, solve):
        tried.append(drafter)
        if not robustness.holds_goal(drafter):
            continue
        draft = placement.place(drafter) if spacing is None else _on_grid(drafter, spacing)
        if bank := starting.flyable(draft.finish()):
            return dataclasses.replace(bank, solver=drafter.remark)
        if placed is None:
            refusals.check_map(drafter, draft)
        if placed is None or robustness.least_clearance(drafter) < robustness.least_clearance(
            placed[0]
        ):
            placed = drafter, draft
    if placed:
        raise refusals.no_route(*placed)
    raise overload.at_goal(max(tried, key=lambda one: len(one(problem.ends[1:]).shapes.P)))


def _on_grid(drafter: Drafter, spacing: float) -> Draft:
    problem = drafter.problem
    grid = lattice.users_grid(problem, spacing)
    layout = Layout(
        drafter, np.vstack([problem.ends[1], lattice.holdable(problem, problem.ends), grid])
    )
    layout.drop_setless()
    if problem.scenario.method == "library":
        return layout.draft()
    return drafter(layout.outputs, links.within_sets(drafter(layout.outputs)))
