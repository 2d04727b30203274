"""The gains and bounds with which the supervisor makes and checks manoeuvres of its own."""

import numpy as np

from ground._design import errors, lqr
from ground._design.arcs import hull_and_bulge
from ground._design.library import Sketch
from ground._design.lqr import Controller
from ground._design.problem import Problem
from onboard._arrays import Array
from onboard._bank import tubes
from onboard._bank.tables import Manoeuvres
from onboard._limits import MAX_HORIZON

_THRIFTIER = (30.0, 1000.0)  # multiples of R
_TRACKING_SHARE = 0.1  # of the input


def design_manoeuvres(problem: Problem, rungs: list[Sketch], tuned: list[Controller]) -> Manoeuvres:
    model, cost, rest = problem.model, problem.cost, problem.equilibria
    horizon = int(np.clip(6 / (1 - rungs[0].rate), 64, MAX_HORIZON))
    firm = [problem.lqr, *tuned, *(rung.guess for rung in rungs)]
    firm = [(problem.whole(F), P) for F, P in firm]
    gentle = [lqr.lqr(problem.plant, cost.Q, k * problem.R, problem.inputs) for k in _THRIFTIER]
    pilots = [firm[0][0], *(problem.whole(F) for F, _ in gentle), *(F for F, _ in firm[1:5])]
    pilots.append(_best_brake(problem, np.array([F for F, _ in firm]), rungs[0].guess[1], horizon))
    hull, bulge = hull_and_bulge(model, problem.arc)
    tracker = _best_tracker(problem, firm)
    return Manoeuvres(rest.rest_x, rest.rest_u, hull, bulge, np.array(pilots), tracker, horizon)


def _best_brake(problem: Problem, gains: Array, P: Array, horizon: int) -> Array:
    """The gain that, saturated, stops the vehicle in the least way from the widest set's rim."""
    model, limits = problem.model, problem.limits
    moving = np.eye(len(model.A)) - problem.equilibria.rest_x @ model.C
    X = np.linalg.inv(P)
    rim = 2 * X / np.sqrt(np.diag(X))  # columns: twice the extreme of each state
    z = np.repeat(moving @ np.hstack([rim, -rim])[None], len(gains), axis=0)
    room = tubes.input_room(limits)[:, None]
    way = np.zeros((len(gains), z.shape[2]))
    with np.errstate(all="ignore"):
        for k in range(horizon):
            u = gains @ z
            u /= np.maximum((limits.input_H @ u / room).max(axis=1, keepdims=True), 1.0)
            z = model.A @ z + model.B @ u
            way += np.linalg.norm(model.C @ z, axis=1) * (1 + 4 * k / horizon)
            z = moving @ z
    return np.asarray(gains[np.argmin(np.nan_to_num(way.sum(axis=1), nan=np.inf))])


def _best_tracker(problem: Problem, controllers: list[Controller]) -> Array:
    """The gain that strays least from a plan, of those that leave the plan most of the input."""
    model, limits = problem.model, problem.limits
    F, P = (np.array(part) for part in zip(*controllers, strict=True))
    E = problem.navigation
    pushes = model.B @ errors.error_inputs(tubes.disturbance(limits, roomy=True), E, F)
    L, closed = np.linalg.cholesky(P).mT, model.A + model.B @ F
    rate = np.minimum(np.linalg.norm(L @ closed @ np.linalg.inv(L), 2, axis=(1, 2)), 1 - 1e-12)
    HF = limits.input_H @ F
    stray = errors.settle(model.C, closed, pushes, L, rate).sum(axis=1)
    effort = errors.settle(HF, closed, pushes, L, rate) + np.abs(HF) @ E
    share = (effort / tubes.input_room(limits)).max(axis=1)
    allowed = share <= max(_TRACKING_SHARE, 1.2 * share.min())
    return np.asarray(F[np.argmin(np.where(allowed, stray, np.inf))])
