"""Scenario to bank."""

import numpy as np

from ground._design import lattice, library, links, placement, refusals, robustness, sdp
from ground._design.draft import Draft, Drafter
from ground._design.layout import Layout
from ground._design.lqr import Controller
from ground._design.manoeuvres import design_manoeuvres
from ground._design.problem import Problem
from ground._design.shapers import Individual, Shared
from ground._errors import DesignError, ScenarioError
from ground._parallel import Progress, run_all
from ground._scenario import Scenario
from ground._verify import Verification, verify
from onboard import Bank
from onboard._arrays import Array


def build(
    scenario: Scenario, *, progress: Progress | None = None, scheduler: str | None = None
) -> Bank:
    """Design a bank of controllers, and verify it. The same scenario gives the same bytes.

    `progress(done, total)` follows the semidefinite programs, and `scheduler` is the address of a
    Dask cluster to solve them on. Raises NoRouteError if nothing leads from the start to the goal,
    and DesignError if no bank can keep the promises for another reason.
    """
    if not isinstance(scenario, Scenario):
        raise ScenarioError("build takes a Scenario; read one with Scenario.load(path)")
    return build_and_verify(scenario, progress, scheduler)[0]


def build_and_verify(
    scenario: Scenario, progress: Progress | None, scheduler: str | None
) -> tuple[Bank, Verification]:
    def solve(programs: list[sdp.Program]) -> list[Controller]:
        return run_all(sdp.solve, programs, "threads", scheduler, progress)

    problem = Problem(scenario)
    grid = None if scenario.grid is None else lattice.users_grid(problem, scenario.grid)
    rungs = library.ladder(problem)
    shaper = (Individual if scenario.method.startswith("sdp") else Shared)(problem, rungs, solve)
    drafter = Drafter(problem, shaper, design_manoeuvres(problem, rungs))
    robustness.check_arrival(drafter)
    draft = placement.place(drafter) if grid is None else _on_grid(drafter, grid)
    bank = draft.finish()
    if not refusals.can_start(bank):
        raise refusals.no_route(drafter, draft)
    verification = verify(bank)
    if failures := verification.failures:
        raise DesignError(
            f"the bank failed its own verification, so it was not kept: {failures[0]}; rescale "
            "the model so that its numbers are closer, and report this as a fault in safehop"
        )
    return bank, verification


def _on_grid(drafter: Drafter, grid: Array) -> Draft:
    problem = drafter.problem
    layout = Layout(
        drafter, np.vstack([problem.ends[1], lattice.holdable(problem, problem.ends), grid])
    )
    layout.drop_setless()
    if problem.scenario.method == "library":
        return layout.draft()
    return drafter(layout.outputs, links.within_sets(drafter(layout.outputs)))
