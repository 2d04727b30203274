"""Whether an output can be held still strictly inside the limits."""

import numpy as np
from scipy.linalg import block_diag

from ground._errors import ScenarioError
from ground._scenario.balance import NEGLIGIBLE, balance, equilibrate, step_change
from ground._scenario.numbers import listed
from onboard._arrays import Array
from onboard._polytopes import chebyshev
from onboard._sets import Region
from onboard._tables import Model


def rest_equations(model: Model) -> tuple[Array, Array, Array]:
    """Return E, unit, Y such that (x, u) = unit * z holds the output y exactly when E z = Y y.

    E is [[A - I, B], [C, 0]], balanced.
    """
    (nx, nu), ny = model.B.shape, len(model.C)
    balanced = balance(*step_change(model), slowest=1.0)
    E = np.block([[balanced.M, balanced.B], [model.C * balanced.state_unit, np.zeros((ny, nu))]])
    rows, columns = equilibrate(E)
    unit = np.r_[balanced.state_unit, balanced.input_unit] / columns
    return E / rows[:, None] / columns, unit, np.eye(nx + ny)[:, nx:] / rows[:, None]


def solve_rest(E: Array, right: Array) -> tuple[Array, Array, Array]:
    """Return the least z with E z = right, the pseudoinverse of E, and a basis of its kernel."""
    inverse = np.asarray(np.linalg.pinv(E), float)
    z = inverse @ right
    z += inverse @ (right - E @ z)  # refined, so that what should be 0 is far below round-off
    return z, inverse, np.linalg.svd(E)[2][len(E) :].T


def check_holdable(model: Model, input: Region, state: Region | None, y: Array, where: str) -> None:
    E, unit, Y = rest_equations(model)
    z, inverse, free = solve_rest(E, Y @ y)
    nx = len(model.A)
    noise = 1e-14 * (np.abs(inverse) @ np.abs(E) @ np.abs(z)) + 1e-26 * np.abs(z).max()
    input_H, input_K = input.faces()
    state_H, state_K = state.faces() if state else (np.zeros((0, nx)), np.zeros(0))
    H, K = block_diag(state_H, input_H) * unit, np.r_[state_K, input_K]
    slack = K - H @ z - np.abs(H) @ noise - 1e-12 * np.abs(K)
    if _fits(H, slack, free):
        return
    rest, split = unit * np.where(np.abs(z) > noise, z, 0.0), len(state_K)
    if not _fits(H[split:], slack[split:], free):
        limits, need = "limits.input", f"the input {listed(rest[nx:])}"
    elif not _fits(H[:split], slack[:split], free):
        limits, need = "limits.state", f"the state {listed(rest[:nx])}"
    else:
        limits, need = "limits.input and limits.state together", ""
    detail = f" (holding it takes {need})" if need and not free.size else ""
    raise ScenarioError(
        f"{where} {listed(y)} has no equilibrium strictly inside {limits}{detail}; move it, or "
        "widen the limits"
    )


def _fits(H: Array, slack: Array, free: Array) -> bool:
    """Tell whether some w has H free w < slack."""
    norms = np.abs(H).max(axis=1)
    H, slack = H / norms[:, None], slack / norms
    if not np.isfinite(slack).all():
        return False
    moves = np.linalg.norm(H @ free, axis=1) > NEGLIGIBLE
    if (slack > 0).all() or not (slack[~moves] > 0).all():
        return bool((slack > 0).all())
    w, radius = chebyshev(H[moves] @ free, slack[moves])
    return bool(radius > 1e-12 * np.abs(w).max())
