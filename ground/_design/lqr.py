"""Linear-quadratic regulators: the scenario's own, and ones that fit given limits. u = F x."""

import warnings

import numpy as np
from scipy.linalg import LinAlgWarning, solve_discrete_are, solve_discrete_lyapunov

from ground._errors import DesignError
from onboard._arrays import Array
from onboard._bank.tables import Model

Controller = tuple[Array, Array]  # F and P


def reach(model: Model, inputs: Array, steps: float) -> Array:
    """How far inputs of this size move each state in about so many steps: a unit for each."""
    A = model.A / max(1.0, np.abs(np.linalg.eigvals(model.A)).max())
    W = model.B * inputs**2 @ model.B.T
    for _ in range(int(np.ceil(np.log2(max(steps, len(A)))))):
        W, A = 2 * (W + A @ W @ A.T), A @ A
    unit = np.sqrt(np.diag(W))
    for _ in range(int((unit == 0).sum())):  # a state that no input moves, by its effect on those
        effect = (np.abs(model.A[unit > 0]) / unit[unit > 0, None]).max(axis=0) * max(steps, len(A))
        unit = np.divide(1.0, effect, out=unit, where=(unit == 0) & (effect > 0))
    return np.where(unit > 0, unit, 1.0)


def lqr(model: Model, Q: Array, R: Array, inputs: Array) -> Controller:
    """The gain and Riccati matrix. A singular Q gets a little weight on every state."""
    unit = reach(model, inputs, 1)
    weights = np.sqrt(np.diag(Q))
    if not weights.all() or np.linalg.eigvalsh(Q / weights / weights[:, None])[0] < 1e-9:
        effort = np.diag(R) @ inputs**2
        Q = Q + 1e-4 * np.diag(np.diag(Q) + min(effort, np.diag(Q) @ unit**2 or effort) / unit**2)
    for steps in (1, 16, 256):  # SciPy's solver can fail in one set of units, and not in the next
        if controller := _riccati(model.A, model.B, Q, R, reach(model, inputs, steps), inputs):
            return controller
    raise DesignError("the LQR for cost.Q and cost.R cannot be solved; use closer weights")


def _riccati(
    A: Array, B: Array, Q: Array, R: Array, unit: Array, inputs: Array
) -> Controller | None:
    A, B = A * unit / unit[:, None], B * inputs / unit[:, None]
    Q, R = Q * unit * unit[:, None], R * inputs * inputs[:, None]
    size = np.trace(R)
    try:
        with warnings.catch_warnings(action="ignore", category=LinAlgWarning):
            P = size * solve_discrete_are(A, B, (Q + Q.T) / (2 * size), (R + R.T) / (2 * size))
        np.linalg.cholesky(P)
    except (np.linalg.LinAlgError, ValueError):
        return None
    F = -np.linalg.solve(R + B.T @ P @ B, B.T @ P @ A)
    if not np.abs(np.linalg.eigvals(A + B @ F)).max() < 1:  # a mode that no input steers is slower
        return None
    return F * inputs[:, None] / unit, P / unit / unit[:, None]


def fitted(
    model: Model, rows: Array, rate: float, inputs: Array, gain: Array | None = None
) -> Controller | None:
    """A controller that contracts at this rate, with the largest set on which |rows [x; u]| <= 1.

    It is the LQR of the model sped up by 1 / rate, with each limit weighed by its own size.
    """
    nx, unit = len(model.A), reach(model, inputs, 1 / (1 - min(rate, 0.999)))
    weight = rows.T @ rows
    weight[:nx, :nx] += np.diag(1e-2 / unit**2)
    if gain is None:
        Q, R = weight[:nx, :nx], weight[nx:, nx:]
        controller = _riccati(model.A / rate, model.B / rate, Q, R, unit, inputs)
    else:
        both = np.vstack([np.eye(nx), gain]) * unit
        closed = (model.A + model.B @ gain) * unit / unit[:, None] / rate
        with warnings.catch_warnings(action="ignore", category=LinAlgWarning):
            P = solve_discrete_lyapunov(closed.T, both.T @ weight @ both)
        controller = gain, (P + P.T) / 2 / unit / unit[:, None]
    return controller and tightened(controller, rows)


def tightened(controller: Controller, rows: Array) -> Controller | None:
    """Scale P so that the set just keeps |rows [x; u]| <= 1. None if P is not positive definite."""
    F, P = controller
    try:
        root = np.linalg.inv(np.linalg.cholesky(P).T)
    except np.linalg.LinAlgError:
        return None
    worst = (np.linalg.norm(rows @ np.vstack([root, F @ root]), axis=1) ** 2).max()
    return (F, P * worst) if np.isfinite(worst) else None
