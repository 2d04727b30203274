"""Shapes designed against the stated errors.

For a gain F, a rate squared a and any Q > 0, let X = T X T' / a + Q with T = A + B F. By the
S-procedure the set z' X^-1 z <= r^2 is invariant once r^2 >= g' Q^-1 g / (1 - a) for every kick g.
The kicks grow with F, which passes on the navigation errors, so the design is not convex. It
descends on F, a and Q together from the best LQR at hand. Nothing rests on its figures: each
margin is measured afterwards from F and P.
"""

import contextlib
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ground._design import lqr
from ground._design.descent import minimise
from ground._design.library import FILL
from ground._design.lqr import Controller
from ground._design.problem import Problem
from onboard._arrays import Array

_SHARP = 80  # the power in the norm that stands for a maximum
_STEPS = 150
_STARTS = 2
_MOST_DOUBLINGS = 24
_MOST_RESPONSE = 10  # doublings of the steps over which the accuracy is summed
_SLACKER = (1.3, 2.0, 4.0, 16.0, 1e3)  # factors on walls and tolerance that cannot be met


@dataclass(frozen=True)
class Aim:
    limits: Array  # each is |row [x; u]| <= 1
    walls: Array  # the same, for walls at a distance
    accuracy: float  # that the output must be held to; infinite for a shape that need not arrive

    def slackened(self, factor: float) -> "Aim":
        return Aim(self.limits, self.walls / factor, self.accuracy * factor)


class _Figures(NamedTuple):
    """Of many designs, one a row."""

    F: Array
    P: Array
    loads: Array  # the share of each limit, each wall and then the accuracy that errors take
    norms: Array  # what a unit of scale takes from each limit and wall
    pace: Array  # the logarithm of 1 - rate, and of the hop that a unit of scale allows


def tuned(problem: Problem, aim: Aim, gains: list[Array]) -> list[Controller]:
    """The fastest shape that meets the aim. If none is found, the ones that come nearest."""
    with np.errstate(all="ignore"):
        families = []
        for gain in gains:
            with contextlib.suppress(np.linalg.LinAlgError):  # too slow, or too lopsided
                families.append(_Family(problem, gain))
        loads = [_load(f.figures(f.first[None], aim))[0] for f in families]
        starts = [families[k] for k in np.argsort(loads)[:_STARTS] if np.isfinite(loads[k])]
        best: tuple[float, _Family, Array] | None = None
        for family in starts:
            x = family.least_load(family.first, aim)
            load = _load(family.figures(x[None], aim))[0]
            best = (load, family, x) if best is None or load < best[0] else best
            if load < -0.2:
                break
        if best is None:
            return []
        load, family, x = best
        if load < 0:
            x = minimise(lambda xs: _slowness(family.figures(xs, aim)), x, _STEPS, 0.01)
            return [family.controller(x, aim)]
        found = [family.controller(x, aim)]
        for factor in _SLACKER:
            if family.figures(x[None], aim).loads[0, : len(aim.limits)].max() < 0.97:
                break
            x = family.least_load(x, aim.slackened(factor))
        return [*found, family.controller(x, aim)]


def _soft_maximum(values: Array) -> Array:
    top = values.max(axis=1, keepdims=True)
    return np.asarray(top[:, 0] * ((values / top) ** _SHARP).sum(axis=1) ** (1 / _SHARP))


def _load(figures: _Figures) -> Array:
    return np.nan_to_num(np.log(_soft_maximum(figures.loads)), nan=np.inf, posinf=np.inf)


def _slowness(figures: _Figures) -> Array:
    """The library's figure of speed, on the scale that the errors leave for a hop."""
    left = 1 - figures.loads
    hop = 1 / _soft_maximum(figures.norms / left[:, :-1])
    speed = figures.pace + FILL * np.log(hop) + 0.2 * np.log(left[:, -1])
    return np.where((left > 0).all(axis=1) & np.isfinite(speed), -speed, np.inf)


class _Family:
    """Designs near one gain, in the frame where its own least set is the unit ball.

    The unknowns are the change of F, the logit of a, and the logarithms of the weights in
    Q = sum of weight v v', over the inputs, the moves from rest to rest, the errors and the axes.
    """

    def __init__(self, problem: Problem, gain: Array) -> None:
        plant, E, D = problem.plant, problem.navigation, problem.limits.disturbance
        T = plant.A + plant.B @ gain
        self._slowest = problem.scenario.contraction or 1.0
        fastest = np.abs(np.linalg.eigvals(T)).max() ** 2
        a = fastest + 0.45 * (self._slowest - fastest)
        pushes = problem.model.B * np.maximum(D + np.abs(problem.whole(gain)) @ E, 1e-3 * D.max())
        least = _sum((T / np.sqrt(a))[None], (pushes @ pushes.T / (1 - a) + np.diag(E**2))[None])[0]
        unit = lqr.reach(plant, problem.inputs, 1 / (1 - min(a, 0.999)))
        least += 1e-6 * (np.diag(least) / unit**2).max() * np.diag(unit**2)
        self._out = out = np.linalg.cholesky(least)
        self._into = into = np.linalg.inv(out)
        self._problem, self._gain, self._E = problem, gain @ out, E
        self._A, self._B, self._C = into @ plant.A @ out, into @ problem.model.B, plant.C @ out
        self._rest = into @ problem.equilibria.rest_x
        self._inputs = np.linalg.norm(self._gain, axis=1, keepdims=True) * 0.3
        self._inputs += (
            0.1 * problem.inputs[:, None] * (self._inputs / problem.inputs[:, None]).max()
        )
        small = np.hstack([self._rest / np.linalg.norm(self._rest, axis=0), np.eye(len(T))])
        columns = np.hstack(
            [into @ pushes / np.sqrt(1 - a), into * E, 0.2 * np.sqrt(1 - a) * small]
        )
        self._columns = columns[:, columns.any(axis=0)]
        logit = np.log(a / (self._slowest - a))
        self.first = np.r_[np.zeros(gain.size), logit, np.zeros(self._columns.shape[1])]

    def least_load(self, x: Array, aim: Aim) -> Array:
        return minimise(lambda xs: _load(self.figures(xs, aim)), x, _STEPS, 0.003)

    def controller(self, x: Array, aim: Aim) -> Controller:
        F, P = (part[0] for part in self.figures(x[None], aim)[:2])
        found = F @ self._into, self._into.T @ P @ self._into
        return lqr.tightened(found, np.vstack([aim.limits, aim.walls])) or found

    def figures(self, xs: Array, aim: Aim) -> _Figures:
        problem, E, (nu, nx) = self._problem, self._E, self._gain.shape
        F = self._gain + self._inputs * xs[:, : nu * nx].reshape(-1, nu, nx)
        a = self._slowest / (1 + np.exp(-xs[:, nu * nx]))
        columns = self._columns * np.exp(np.clip(xs[:, None, nu * nx + 1 :], -8, 8))
        Q, T = columns @ columns.mT, self._A + self._B[:, problem.free] @ F
        X = _sum(T / np.sqrt(a)[:, None, None], Q)
        lost = ~np.isfinite(X.sum(axis=(1, 2)))
        X[lost] = Q[lost] = np.eye(nx)
        Q += 1e-13 * np.trace(Q, axis1=1, axis2=2)[:, None, None] * np.eye(nx)
        P, noise = np.asarray(np.linalg.inv(X), float), F @ self._into * E
        kicks = (
            problem.limits.disturbance + problem.whole(_size(noise).sum(axis=2)[..., None])[..., 0]
        )
        floor = np.sqrt(_over_box(self._B.T @ np.linalg.inv(Q) @ self._B, kicks) / (1 - a))
        entry = floor + 2 * np.sqrt(_over_box(self._into.T @ P @ self._into, E))
        rows = np.vstack([aim.limits, aim.walls])
        seen = rows[:, :nx] @ self._out + rows[:, nx:] @ F
        norms = np.sqrt((seen @ X * seen).sum(axis=2))
        loads = entry[:, None] * norms + _size(rows[:, nx:] @ noise).sum(axis=2)
        loads[:, len(aim.limits) :] += (
            np.abs(aim.walls[:, nx:]) @ problem.limits.disturbance[problem.free]
        )
        missed = np.zeros(len(xs))
        if np.isfinite(aim.accuracy):
            missed = self._accuracy(np.where(lost[:, None, None], 0.0, T), noise, X, floor)
        loads = np.column_stack([loads, missed / aim.accuracy])
        loads[lost] = np.nan
        hops = (self._rest * (P @ self._rest)).sum(axis=1) ** -0.5
        return _Figures(
            F, P, loads, norms, np.log(1 - np.sqrt(a)) + FILL * np.log(hops).mean(axis=1)
        )

    def _accuracy(self, T: Array, noise: Array, X: Array, floor: Array) -> Array:
        """The sum of the responses over many steps, and the set's own bound on the rest."""
        problem, seen = self._problem, np.repeat(self._C[None, None], len(T), axis=0)
        for _ in range(_MOST_RESPONSE):
            seen, T = np.concatenate([seen, seen @ T[:, None]], axis=1), T @ T
            if np.abs(T).max() < 0.02:
                break
        pushed = seen.reshape(len(T), -1, len(self._A)) @ self._B
        each = np.abs(pushed) @ problem.limits.disturbance
        each += np.abs(pushed[:, :, problem.free] @ noise).sum(axis=2)
        tail = np.sqrt((self._C @ T @ X * (self._C @ T)).sum(axis=2)) * floor[:, None]
        return np.asarray(np.linalg.norm(each.reshape(seen.shape[:3]).sum(axis=1) + tail, axis=1))


def _sum(T: Array, Q: Array) -> Array:
    """X = T X T' + Q, by doubling. NaN where T is not stable."""
    for _ in range(_MOST_DOUBLINGS):
        Q, T = Q + T @ Q @ T.mT, T @ T
        size = np.abs(T).max(axis=(1, 2))
        if not ((size > 1e-8) & (size < 1e30)).any():
            break
    return np.where((size <= 1e-8)[:, None, None], (Q + Q.mT) / 2, np.nan)


def _size(values: Array) -> Array:
    """The absolute value, rounded at 0 on the scale of its row."""
    return np.asarray(np.sqrt(values**2 + 1e-5 * (values**2).sum(axis=-1, keepdims=True)))


def _over_box(M: Array, half_widths: Array) -> Array:
    """Bound v' M v over a box."""
    terms = M * half_widths[..., None] * half_widths[..., None, :]
    return np.asarray(_size(terms).sum(axis=(1, 2)))
