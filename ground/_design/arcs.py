"""The output between two samples: y(t) = C x + J(t) v, with v = Ac x + Bc u held at its start.

J(t) = C int_0^t exp(Ac s) ds is sampled. Between two samples d apart, a function departs from its
chord by at most d^2 / 8 times its second derivative, which here is C Ac exp(Ac t).
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import expm

from ground._errors import ScenarioError
from ground._scenario.models import zero_order_hold
from onboard._arrays import Array
from onboard._bank.tables import Model

_ROOM = 1.01
_THIRDS = np.array([1, 2, 3]) / 3


@dataclass(frozen=True)
class Arc:
    J: Array  # samples x ny x nx; for a discrete model, the start alone
    bend: Array  # the same shape: d^2 / 8 J''
    growth: Array  # bounds |exp(Ac s)| entry by entry, for s up to d

    def remainder(self, left: Array, right: Array) -> Array:
        """Bound, entry by entry, how far left J(t) right strays from its chord after a sample."""
        return np.asarray(np.abs(left @ self.bend) @ (self.growth @ np.abs(right)))


def sample_arc(model: Model) -> Arc:
    if model.Ac is None:
        none = np.zeros((1, *model.C.shape))
        return Arc(none, none, np.eye(len(model.A)))
    speed = np.abs(np.linalg.eigvals(np.abs(model.Ac))).max() * model.step
    count = int(np.clip(32 * speed, 64, 8192))
    d, nx = model.step / count, len(model.A)
    one, flows = _flow(model.Ac, d), [np.hstack([np.eye(nx), np.zeros((nx, nx))])]
    for _ in range(count):
        flows.append(flows[-1] @ one)
    flow = np.array(flows)
    spread = np.abs(model.Ac)
    np.fill_diagonal(spread, np.maximum(np.diag(model.Ac), 0))
    with np.errstate(all="ignore"):
        growth = np.abs(expm(spread * d))
    if not np.isfinite(growth).all():
        raise ScenarioError("the model moves too fast to bound between samples; shorten model.step")
    return Arc(model.C @ flow[:, :, nx:], d * d / 8 * model.C @ model.Ac @ flow[:, :, :nx], growth)


def _flow(Ac: Array, t: float) -> Array:
    """[[exp(Ac t), its integral], [0, I]]."""
    return zero_order_hold(Ac, np.eye(len(Ac)), t)


def hull_and_bulge(model: Model, arc: Arc) -> tuple[Array, Array]:
    """The Bezier points of the cubic through J at each third of the step, and its error."""
    if model.Ac is None:
        return _THIRDS[:, None, None] * model.C, 0 * model.C
    nx = len(model.A)
    through = np.array([model.C @ _flow(model.Ac, t * model.step)[:nx, nx:] for t in _THIRDS])
    hull = np.tensordot(np.linalg.inv(_bernstein(_THIRDS)), through, 1)
    count = len(arc.J) - 1
    error = np.abs(arc.J - np.tensordot(_bernstein(np.arange(count + 1) / count), hull, 1))
    own_bend = 6 * np.abs(np.diff([0 * hull[0], *hull], 2, axis=0)).max(axis=0) / (8 * count**2)
    error += arc.remainder(np.eye(len(model.C)), np.eye(nx)) + own_bend
    return hull, _ROOM * error.max(axis=0) + 1e-12 * np.abs(arc.J).max(axis=0)


def _bernstein(t: Array) -> Array:
    """The weights of the last three points of a cubic; the first point is 0."""
    return np.column_stack([3 * t * (1 - t) ** 2, 3 * t * t * (1 - t), t**3])
