"""A scenario in the form that every stage of the design works from."""

import itertools
from dataclasses import fields, replace
from functools import cached_property

import numpy as np
from scipy.linalg import block_diag

from ground._design import ends, lqr, margins
from ground._design.arcs import sample_arc
from ground._design.equilibria import Equilibria
from ground._design.lqr import Controller
from ground._scenario import Scenario
from ground._scenario.inputs import pinned, without_pinned
from ground._scenario.numbers import listed
from ground._scenario.passive import check_drift
from ground._space.cells import Fence
from ground._space.free_space import FreeSpace
from onboard._arrays import Array
from onboard._bank import tubes
from onboard._bank.tables import Cost, Limits, Mission, Shapes
from onboard._sets.motion import extent
from onboard._sets.polytopes import chebyshev
from onboard._sets.shapes import Ball, Box, Obstacle

_SAMPLES = 4096


class Problem:
    """`model` and `limits` are the bank's. Gains are designed for `plant`, which has only the
    `free` inputs, and `whole` gives them the pinned ones again."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario, self.model = scenario, scenario.model
        self.plant, thrust = without_pinned(self.model, scenario.input)
        self.free = ~pinned(scenario.input)
        self.limits = _limits(scenario, thrust)
        self.navigation = tubes.navigation(self.model, self.limits)
        self.uncertain = bool(scenario.disturbance.any() or scenario.navigation.any())
        self.inputs = tubes.input_range(self.limits)[self.free]
        self.R = scenario.R[self.free][:, self.free]
        self.lqr = lqr.lqr(self.plant, scenario.Q, self.R, self.inputs)
        as_in_paper = scenario.method != "library" and scenario.grid is not None
        paper_weights = as_in_paper and scenario.objective == "quadratic"
        self.cost = Cost(scenario.objective, paper_weights, scenario.Q, scenario.R, self.lqr[1])
        self._input_faces = _tangents(thrust) if isinstance(thrust, Ball) else thrust.faces()
        self.equilibria = Equilibria(self.plant, self.limits, self._input_faces, *self.lqr)
        self.arc = sample_arc(self.model)
        self.space = FreeSpace(scenario)
        self.mission = self._mission()
        start = self.model.C @ self.mission.start
        ends.check_fits(self.space, "start", start)
        thrusts = tubes.input_range(self.limits)
        self.last_rests = ends.last_rests(self.space, self.mission, self.model, thrusts)
        self.ends = np.array([ends.first_rest(self.space, start, self.uncertain)] * 2)
        self.rest_at(self.last_rests[0])
        if scenario.passive and scenario.velocity is not None:
            where = f"the hold point {listed(self.ends[1])}, from which contact is made,"
            check_drift(scenario, self.equilibria.at(self.ends[1:])[0][0], where)

    def _mission(self) -> Mission:
        scenario, start = self.scenario, self.scenario.start
        if len(start) != len(self.model.A):
            start = self.equilibria.at(start[None])[0][0]
        keys = (field.name for field in fields(Mission) if field.name not in ("start", "rest"))
        return Mission(start, **{key: getattr(scenario, key) for key in keys})

    def rest_at(self, y: Array) -> None:
        """Put the arrival nodes here. `ends` are the outputs of the first and the last node."""
        self.ends = np.array([self.ends[0], y])
        self.mission = replace(self.mission, rest=y if (y != self.mission.goal).any() else None)

    @property
    def tolerance(self) -> float:
        """The distance within which the arrival nodes must hold the output."""
        moved = np.linalg.norm(self.ends[1] - self.mission.goal) * (self.mission.velocity is None)
        return float(self.mission.tolerance - moved)

    def whole(self, gains: Array) -> Array:
        """Give gains a row of zeros for each pinned input."""
        padded = np.zeros((*gains.shape[:-2], len(self.free), gains.shape[-1]))
        padded[..., self.free, :] = gains
        return padded

    def measure(self, controllers: list[Controller]) -> Shapes:
        F, P = (np.array(part) for part in zip(*controllers, strict=True))
        return margins.measure(self.model, self.limits, self.cost, self.arc, self.whole(F), P)

    def rows(self, normals: Array, gaps: Array, slacks: Array, rules: Array) -> Array:
        """Limits as |row [x; u]| <= 1: walls at a sample and in mid-step, then all the others."""
        return np.vstack([self.wall_rows(normals, gaps), self.limit_rows(slacks, rules)])

    def wall_rows(self, normals: Array, gaps: Array) -> Array:
        return np.vstack([*(distinct(normals / gaps[:, None]) @ self._watched)])

    def limit_rows(self, slacks: Array, rules: Array) -> Array:
        """The state's limits, the input's, then `rules`, which are rows on the state alone."""
        faces = block_diag(self.limits.state_H, self._input_faces[0])
        rules = np.hstack([rules, np.zeros((len(rules), len(self.inputs)))])
        return np.vstack([distinct(faces / slacks[:, None]), rules])

    @cached_property
    def _watched(self) -> Array:
        plant = self.plant
        outputs = [np.hstack([plant.C, np.zeros((len(plant.C), plant.B.shape[1]))])]
        if plant.Ac is not None:
            middle = self.arc.J[len(self.arc.J) // 2]
            outputs.append(outputs[0] + middle @ np.hstack(tubes.rates(plant)))
        return np.array(outputs)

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


def directions(dimension: int) -> Array:
    """Unit vectors along the axes and between each two of them, up to their sign."""
    axes = np.eye(dimension)
    between = [a + sign * b for a, b in itertools.combinations(axes, 2) for sign in (1, -1)]
    return np.vstack([axes, np.reshape(between, (-1, dimension)) / np.sqrt(2)])


def _tangents(ball: Ball) -> tuple[Array, Array]:
    """Faces that stand for a ball in the design. Each set is then scaled to the ball itself."""
    H = np.vstack([directions(ball.dimension), -directions(ball.dimension)])
    return H, H @ ball.center + ball.radius


def _limits(scenario: Scenario, thrust: Obstacle) -> Limits:
    """`thrust` limits the inputs that are not pinned."""
    free = ~pinned(scenario.input)
    H, K = (Box(*extent(thrust)) if isinstance(thrust, Ball) else thrust).faces()
    input_H = np.zeros((len(K), len(free)))
    input_H[:, free] = H
    center = scenario.input.low.copy() if isinstance(scenario.input, Box) else np.zeros(len(free))
    center[free] = thrust.center if isinstance(thrust, Ball) else chebyshev(H, K)[0]
    none = np.zeros((0, len(scenario.model.A))), np.zeros(0)
    return Limits(
        input_H,
        K,
        center,
        *(scenario.state.faces() if scenario.state else none),
        scenario.radius,
        scenario.disturbance,
        scenario.navigation,
        input_radius=thrust.radius if isinstance(thrust, Ball) else 0.0,
        pinned=tuple(np.flatnonzero(~free).tolist()),
        speed_limits=list(scenario.speed_limit),
    )
