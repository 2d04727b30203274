"""The design methods. They differ only in how they make shapes, and which a node may take."""

import copy
import dataclasses
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ground._design import errors, library, lqr, margins, rules, sdp
from ground._design.library import Sketch
from ground._design.lqr import Controller
from ground._design.problem import Problem
from ground._errors import DesignError
from onboard._arrays import Array, Indices
from onboard._bank.tables import Shapes
from onboard._limits import MAX_ARRIVALS

Solver = Callable[[list[sdp.Program]], list[Controller]]
_SLOWEST = 0.999999  # the contraction that stands for 1
_ALIKE = 2.2  # the ratio of radii within which one shape serves for another
_MOST_WALLS = 12  # in one node's program; the closed form then holds the set to all the others


@dataclass(frozen=True)
class Options:
    """Shapes, and the range that each node may take. Arrival nodes follow those asked for."""

    shapes: Shapes
    first: Indices
    count: Indices


class Shared:
    """`fixed` and `library`: every node may take any of a few shapes."""

    node_budget = 40_000

    def __init__(self, problem: Problem, rungs: list[Sketch], solve: Solver) -> None:
        self._problem, self._rungs, self._solve = problem, rungs, solve
        self._tailored: list[Array] = []  # rows: each one's semi-axes in the output
        self._open = problem.scenario.method == "library"  # to more shapes
        if self._open:
            ladders = [
                rungs,
                *(library.ladder(problem, *part) for part in rules.elsewhere(problem)),
            ]
            sketches = [s for own in ladders for s in own + library.long_shapes(problem, own)]
            roomy = _grown(problem, sketches, solve)
            self._keep(_grown(problem, rungs, solve, damped=True), roomy)
        else:
            self._keep(_usable(problem, [problem.lqr]))
        self._damped = len(rungs) if self._open else 0  # the first shapes, for the goal alone
        # At the goal, the widest shape catches the vehicle and the damped ones settle it.
        self._arrivals = [self._damped, *range(self._damped)]

    def _keep(self, *parts: Shapes) -> None:
        problem, shapes = self._problem, margins.join(list(parts))
        norms = None
        if problem.uncertain:
            A, B, D = problem.model.A, problem.model.B, problem.limits.disturbance
            norms = errors.settle_norms(A, B, D, problem.navigation, shapes)
        self._parts, self._shapes = parts, dataclasses.replace(shapes, settle_norm=norms)

    def joined_by(self, wide: list[Controller], tight: list[Controller]) -> "Shared":
        """A copy with more shapes, which come first and last in the chain at the goal."""
        other, n = copy.copy(self), len(self._shapes.P)
        other._keep(*self._parts, _usable(self._problem, wide + tight))
        added = list(range(n, len(other._shapes.P)))
        own = self._arrivals[: MAX_ARRIVALS - len(added)]
        other._arrivals = added[: len(wide)] + own + added[len(wide) :]
        other._tailored = list(self._tailored)
        return other

    def replaced_by(self, controllers: list[Controller]) -> "Shared":
        """A copy with these shapes alone, so that no edge has to join two unlike ones."""
        other = copy.copy(self)
        other._keep(_usable(self._problem, controllers))
        other._open, other._damped, other._arrivals = False, 0, list(range(len(controllers)))
        return other

    def options(self, outputs: Array) -> Options:
        n, arrivals = len(outputs), np.array(self._arrivals)
        count = np.r_[np.full(n, len(self._shapes.P) - self._damped), np.ones_like(arrivals)]
        return Options(self._shapes, np.r_[np.full(n, self._damped), arrivals], count)

    def tailor(self, axes: Array, radii: Array) -> bool:
        """Add a shape for a long, narrow passage, unless one made earlier fits it."""
        problem = self._problem
        if not self._open:
            return False
        for outline in self._tailored:
            share = np.linalg.svd(outline @ axes.T / radii, compute_uv=False)
            if share[-1] > share[0] / _ALIKE and 1 / _ALIKE < share[0] < 4 * _ALIKE:
                return False
        self._tailored.append(radii[:, None] * axes)
        if thin := library.sketch(problem, axes, radii, self._rungs[-1].rules, self._rungs[-1]):
            self._keep(*self._parts, _grown(problem, [thin], self._solve))
        return True


class Individual:
    """`sdp` and `sdp-fixed-gain`: one program a node. Nodes with equal slacks share a shape."""

    node_budget = 6_000

    def __init__(self, problem: Problem, rungs: list[Sketch], solve: Solver) -> None:
        self._problem, self._solve = problem, solve
        self._gain = problem.lqr[0] if problem.scenario.method == "sdp-fixed-gain" else None
        self._rate = self._choose_rate(rungs[0])
        self._index: dict[bytes, int] = {}  # shapes, by their limits
        self._at: dict[bytes, int] = {}  # and by output
        self._shapes: list[Shapes] = []
        self._guesses: dict[bytes, Controller | None] = {}
        # A set of most volume may be too slack to hold the tolerance against errors.
        firm = problem.uncertain and self._gain is None
        self._firm = [_grown(problem, rungs, solve, damped=True)] if firm else []

    def _choose_rate(self, widest: Sketch) -> float:
        model, contraction = self._problem.plant, self._problem.scenario.contraction
        if self._gain is None:
            return float(np.sqrt(min(contraction or 1 - 1.2 * (1 - widest.rate), _SLOWEST)))
        least = float(np.abs(np.linalg.eigvals(model.A + model.B @ self._gain)).max())
        if contraction and contraction <= least**2:
            raise DesignError(
                f"the LQR gain cannot contract faster than {least**2:.6g}, but design.contraction "
                f"is {contraction:g}; raise it, or choose the method sdp"
            )
        return float(np.sqrt(min(contraction, _SLOWEST))) if contraction else (1 + least) / 2

    def options(self, outputs: Array) -> Options:
        outputs = np.vstack([outputs, self._problem.ends[1]])
        unseen = [y for y in outputs if y.tobytes() not in self._at]
        if unseen:
            self._design(np.array(unseen))
        used, own = np.unique([self._at[y.tobytes()] for y in outputs], return_inverse=True)
        shapes = margins.join([margins.select(self._shapes[0], used), *self._firm])
        firm = np.arange(len(used), len(shapes.P))
        first = np.r_[own[:-1], 0, firm]  # the goal may move, so its node may take any shape
        return Options(shapes, first, np.r_[np.ones_like(own[1:]), len(used), np.ones_like(firm)])

    def _design(self, outputs: Array) -> None:
        problem, space = self._problem, self._problem.space
        slacks = np.maximum(problem.equilibria.slacks(outputs), 1e-30)
        speeds = np.maximum(rules.speed_allowed(problem, outputs), 1e-30)
        programs = []
        for y, (normals, gaps), slack, speed in zip(
            outputs, space.walls(outputs), slacks, speeds, strict=True
        ):
            near = np.argsort(gaps, kind="stable")[:_MOST_WALLS]
            gaps = np.maximum(gaps[near] - space.radius, space.tolerance)
            rows = _canonical(
                problem.rows(normals[near], gaps, slack, rules.speed_rows(problem, speed))
            )
            key = rows.astype(np.float32).tobytes()
            if key not in self._index:
                self._index[key] = len(self._index)
                programs.append(self._pose(rows))
            self._at[y.tobytes()] = self._index[key]
        if programs:
            self._shapes = [margins.join([*self._shapes, _usable(problem, self._solve(programs))])]

    def _pose(self, rows: Array) -> sdp.Program:
        """Programs whose limits agree to a factor of 4 share a guess."""
        problem, sizes = self._problem, np.linalg.norm(rows, axis=1, keepdims=True)
        rough = np.round(rows / sizes * 64) / 64 * 4 ** np.round(np.log2(sizes) / 2) + 0.0
        key = (np.round(np.log2(np.abs(rough).sum(axis=0) + 1e-300)) + 0.0).tobytes()
        if key not in self._guesses:
            self._guesses[key] = lqr.fitted(
                problem.plant, rows, self._rate, problem.inputs, self._gain
            )
        guess = lqr.tightened(self._guesses[key] or problem.lqr, rows) or problem.lqr
        model, fixed = problem.plant, self._gain is not None
        return sdp.Program(model.A, model.B, rows, self._rate, guess, fixed)

    def tailor(self, axes: Array, radii: Array) -> bool:
        """Each shape already fits its own place."""
        return False


Shaper = Shared | Individual


def _canonical(rows: Array) -> Array:
    """One order and one sign for the same limits."""
    leading = rows[np.arange(len(rows)), np.abs(rows).argmax(axis=1)]
    rows = rows * np.sign(leading)[:, None] + 0.0
    return np.asarray(rows[np.lexsort(rows.T)])


def _grown(problem: Problem, sketches: list[Sketch], solve: Solver, damped: bool = False) -> Shapes:
    """The gain of most volume swings past its node. A `damped` shape keeps its sketch's LQR."""
    A, B = problem.plant.A, problem.plant.B
    sketches = [library.paced(problem, s) for s in sketches]
    programs = [sdp.Program(A, B, s.rows, s.rate, s.guess, damped or s.held_back) for s in sketches]
    return _usable(problem, solve(programs))


def _usable(problem: Problem, controllers: list[Controller]) -> Shapes:
    shapes = problem.measure(controllers)
    if not (shapes.rate < 1).all():
        raise DesignError(
            "a controller contracts too slowly to certify; lower design.contraction, raise "
            "cost.Q, or lengthen model.step"
        )
    return shapes
