"""A scenario in the form that every stage of the design works from."""

from functools import cached_property

import numpy as np
from scipy.stats import qmc

from ground._design import lqr, margins
from ground._design.arcs import sample_arc
from ground._design.equilibria import Equilibria
from ground._design.lqr import Controller
from ground._errors import ScenarioError
from ground._scenario import Scenario, chebyshev
from ground._scenario._numbers import listed
from ground._space.free_space import FreeSpace
from onboard import _tubes
from onboard._arrays import Array
from onboard._tables import Cost, Limits, Mission, Shapes

_SAMPLES = 4096


class Problem:
    def __init__(self, scenario: Scenario) -> None:
        self.scenario, self.model = scenario, scenario.model
        self.limits = _limits(scenario)
        self.uncertain = bool(scenario.disturbance.any() or scenario.navigation.any())
        self.inputs = _tubes.input_range(self.limits)
        self.lqr = lqr.lqr(self.model, scenario.Q, scenario.R, self.inputs)
        as_in_paper = scenario.method != "library" and scenario.grid is not None
        paper_weights = as_in_paper and scenario.objective == "quadratic"
        self.cost = Cost(scenario.objective, paper_weights, scenario.Q, scenario.R, self.lqr[1])
        self.equilibria = Equilibria(self.model, self.limits, *self.lqr)
        self.arc = sample_arc(self.model)
        self.space = FreeSpace(scenario)
        start = scenario.start
        if len(start) != len(self.model.A):
            start = self.equilibria.at(start[None])[0][0]
        self.mission = Mission(start, scenario.goal, scenario.tolerance)
        self.ends = np.array([self.model.C @ start, scenario.goal])  # outputs
        self._check_ends()

    def _check_ends(self) -> None:
        space = self.space
        for key, y, room in zip(
            ("start", "goal"), self.ends, space.clearance(self.ends), strict=True
        ):
            if room <= 0:
                how = f"within limits.radius ({space.radius:g}) of" if space.radius else "on"
                raise ScenarioError(
                    f"mission.{key} {listed(y)} is {how} {space.names_near(y)}; move it clear"
                )

    def measure(self, controllers: list[Controller]) -> Shapes:
        F, P = (np.array(part) for part in zip(*controllers, strict=True))
        return margins.measure(self.model, self.limits, self.cost, self.arc, F, P)

    def rows(self, normals: Array, gaps: Array, slacks: Array) -> Array:
        """Limits as |row [x; u]| <= 1: walls at a sample and in mid-step, states, then inputs."""
        model, limits = self.model, self.limits
        (nx, nu), walls = model.B.shape, normals / gaps[:, None]
        outputs = [np.hstack([model.C, np.zeros((len(model.C), nu))])]
        if model.Ac is not None:
            middle = self.arc.J[len(self.arc.J) // 2]
            outputs.append(outputs[0] + middle @ np.hstack(_tubes.rates(model)))
        faces = np.zeros((len(slacks), nx + nu))
        faces[: len(limits.state_K), :nx] = limits.state_H
        faces[len(limits.state_K) :, nx:] = limits.input_H
        bounds = [distinct(walls) @ output for output in outputs]
        return np.vstack([*bounds, distinct(faces / slacks[:, None])])

    @cached_property
    def samples(self) -> tuple[Array, float]:
        """Outputs spread over the part of free space that can be held, and that part's volume."""
        low, sides = self.space.boxes[:, 0], np.diff(self.space.boxes, axis=1)[:, 0]
        volumes, ny = sides.prod(axis=1), low.shape[1]
        draws = qmc.Halton(ny + 1, scramble=False).random(_SAMPLES + 1)[1:]
        box = np.searchsorted(np.cumsum(volumes) / volumes.sum(), draws[:, -1])
        points = low[box] + draws[:, :-1] * sides[box]
        H, K = self.equilibria.fence()
        points = points[(self.space.clearance(points) > 0) & (points @ H.T < K).all(axis=1)]
        shared = ((points[:, None] >= low) & (points[:, None] <= low + sides)).all(axis=2).sum(1)
        share = max((1 / np.maximum(shared, 1)).sum(), 1.0) / _SAMPLES
        return np.vstack([points, self.ends]), float(share * volumes.sum())


def distinct(rows: Array) -> Array:
    """An ellipsoid is symmetric, so of parallel or opposite limits only the tightest counts."""
    norms = np.linalg.norm(rows, axis=1)
    order = np.argsort(-norms, kind="stable")
    units = rows[order] / norms[order, None]
    repeats = np.tril(np.abs(units @ units.T) > 1 - 1e-14, -1).any(axis=1)
    return np.asarray(rows[np.sort(order[~repeats])])


def _limits(scenario: Scenario) -> Limits:
    input_H, input_K = scenario.input.faces()
    none = np.zeros((0, len(scenario.model.A))), np.zeros(0)
    state_H, state_K = scenario.state.faces() if scenario.state else none
    center = chebyshev(input_H, input_K)[0]
    errors = scenario.disturbance, scenario.navigation
    return Limits(input_H, input_K, center, state_H, state_K, scenario.radius, *errors)
