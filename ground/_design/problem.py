"""A scenario in the form that every stage of the design works from."""

from functools import cached_property

import numpy as np
from scipy.linalg import block_diag

from ground._design import lqr, margins
from ground._design.arcs import sample_arc
from ground._design.equilibria import Equilibria
from ground._design.lqr import Controller
from ground._errors import ScenarioError
from ground._scenario import Scenario, chebyshev
from ground._scenario.numbers import listed
from ground._space.cells import Fence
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
        outputs, faces = self._watched
        walls = distinct(normals / gaps[:, None])
        return np.vstack([*(walls @ outputs), distinct(faces / slacks[:, None])])

    @cached_property
    def _watched(self) -> tuple[Array, Array]:
        model, limits = self.model, self.limits
        outputs = [np.hstack([model.C, np.zeros((len(model.C), model.B.shape[1]))])]
        if model.Ac is not None:
            middle = self.arc.J[len(self.arc.J) // 2]
            outputs.append(outputs[0] + middle @ np.hstack(_tubes.rates(model)))
        return np.array(outputs), block_diag(limits.state_H, limits.input_H)

    @cached_property
    def fence(self) -> Fence:
        """The outputs on the map that can be held within the limits."""
        return self.equilibria.fence(self.space.frame, self.space.tolerance)

    @cached_property
    def samples(self) -> tuple[Array, float]:
        """Outputs spread over the part of free space that can be held, and that part's volume."""
        low, sides = self.space.boxes[:, 0], np.diff(self.space.boxes, axis=1)[:, 0]
        volumes, ny = sides.prod(axis=1), low.shape[1]
        draws = _halton(_SAMPLES, ny + 1)
        box = np.searchsorted(np.cumsum(volumes) / volumes.sum(), draws[:, -1])
        points = low[box] + draws[:, :-1] * sides[box]
        H, K = self.fence
        points = points[(self.space.clearance(points) > 0) & (points @ H.T < K).all(axis=1)]
        shared = sum(((points >= a) & (points <= b)).all(axis=1) for a, b in self.space.boxes)
        share = max((1 / np.maximum(shared, 1)).sum(), 1.0) / _SAMPLES
        return np.vstack([points, self.ends]), float(share * volumes.sum())


def _halton(count: int, dimension: int) -> Array:
    """Evenly spread points in the unit cube: each index with its digits mirrored, base by base."""
    bases = np.array([2, 3, 5, 7, 11, 13, 17][:dimension])
    places = bases ** np.arange(count.bit_length())[:, None, None]
    digits = np.arange(1, count + 1)[:, None] // places % bases
    return np.asarray((digits / (places * bases)).sum(axis=0))


def distinct(rows: Array) -> Array:
    """An ellipsoid is symmetric, so of parallel or opposite limits only the tightest counts."""
    norms = np.linalg.norm(rows, axis=1)
    order = np.argsort(-norms, kind="stable")
    units = rows[order] / norms[order, None]
    repeats = (np.abs(units @ units.T) > 1 - 1e-14).argmax(axis=1) < np.arange(len(rows))
    return np.asarray(rows[np.sort(order[~repeats])])


def _limits(scenario: Scenario) -> Limits:
    input_H, input_K = scenario.input.faces()
    none = np.zeros((0, len(scenario.model.A))), np.zeros(0)
    state_H, state_K = scenario.state.faces() if scenario.state else none
    center = chebyshev(input_H, input_K)[0]
    errors = scenario.disturbance, scenario.navigation
    return Limits(input_H, input_K, center, state_H, state_K, scenario.radius, *errors)
