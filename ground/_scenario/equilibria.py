"""Whether an output can be held still strictly inside the limits."""

import numpy as np
from scipy.linalg import block_diag

from ground._errors import ScenarioError
from ground._scenario.balance import NEGLIGIBLE, balance, equilibrate, step_change
from ground._scenario.models import stated_offset
from ground._scenario.numbers import listed
from onboard._arrays import Array
from onboard._bank.tables import Model
from onboard._sets.polytopes import chebyshev
from onboard._sets.shapes import Ball, Obstacle, Region

_MOST_TANGENTS = 200


def rest_equations(model: Model) -> tuple[Array, Array, Array]:
    """Return E, unit, Y such that (x, u) = unit * z holds the output y exactly when E z = Y y.

    E is [[A - I, B], [C, 0]], balanced. With an offset, add `rest_offset` to the right side.
    """
    E, unit, rows = _balanced_rest(model)
    return E, unit, np.diag(rows)[:, len(model.A) :]


def rest_offset(model: Model) -> Array:
    offset, right = stated_offset(model), np.zeros(len(model.A) + len(model.C))
    if offset is not None:
        right[: len(offset)] = -offset * (1.0 if model.Ac is None else model.step)
    return right * _balanced_rest(model)[2]


def _balanced_rest(model: Model) -> tuple[Array, Array, Array]:
    """Return E, and what its columns and its rows were multiplied by."""
    nu, ny = model.B.shape[1], len(model.C)
    balanced = balance(*step_change(model), slowest=1.0)
    E = np.block([[balanced.M, balanced.B], [model.C * balanced.state_unit, np.zeros((ny, nu))]])
    rows, columns = equilibrate(E)
    unit = np.r_[balanced.state_unit, balanced.input_unit] / columns
    before = np.r_[balanced.state_unit * balanced.rate, np.ones(ny)]
    return E / rows[:, None] / columns, unit, 1 / (rows * before)


def solve_rest(E: Array, right: Array) -> tuple[Array, Array, Array]:
    """Return the least z with E z = right, the pseudoinverse of E, and a basis of its kernel."""
    inverse = np.asarray(np.linalg.pinv(E), float)
    z = inverse @ right
    z += inverse @ (right - E @ z)  # refined, so that what should be 0 is far below round-off
    return z, inverse, np.linalg.svd(E)[2][len(E) :].T


def rest_state(model: Model, y: Array) -> Array:
    E, unit, Y = rest_equations(model)
    return (unit * solve_rest(E, Y @ y + rest_offset(model))[0])[: len(model.A)]


def check_holdable(
    model: Model, input: Obstacle, state: Region | None, y: Array, where: str
) -> None:
    """`input` has an interior: pinned inputs have been taken out of it, and of the model."""
    E, unit, Y = rest_equations(model)
    z, inverse, free = solve_rest(E, Y @ y + rest_offset(model))
    nx = len(model.A)
    noise = 1e-14 * (np.abs(inverse) @ np.abs(E) @ np.abs(z)) + 1e-26 * np.abs(z).max()
    state_H, state_K = state.faces() if state else (np.zeros((0, nx)), np.zeros(0))

    def fits(states: int, inputs: bool) -> bool:
        """A ball is closed in on by tangents, each at the equilibrium that the last ones gave."""
        input_H, input_K = np.zeros((0, len(z) - nx)), np.zeros(0)
        if inputs and not isinstance(input, Ball):
            input_H, input_K = input.faces()
        for _ in range(_MOST_TANGENTS):
            H, K = block_diag(state_H[:states], input_H) * unit, np.r_[state_K[:states], input_K]
            w = _inside(H, K - H @ z - np.abs(H) @ noise - 1e-12 * np.abs(K), free)
            if w is None or not (inputs and isinstance(input, Ball)):
                return w is not None
            away = (unit * (z + free @ w))[nx:] - input.center
            if (length := np.linalg.norm(away)) < (1 - 1e-12) * input.radius:
                return True
            input_H = np.vstack([input_H, away / length])
            input_K = input_H @ input.center + input.radius
        return False

    if fits(len(state_K), True):
        return
    rest = unit * np.where(np.abs(z) > noise, z, 0.0)
    if not fits(0, True):
        limits, need = "limits.input", f"the input {listed(rest[nx:])}"
    elif not fits(len(state_K), False):
        limits, need = "limits.state", f"the state {listed(rest[:nx])}"
    else:
        limits, need = "limits.input and limits.state together", ""
    detail = f" (holding it takes {need})" if need and not free.size else ""
    raise ScenarioError(
        f"{where} {listed(y)} has no equilibrium strictly inside {limits}{detail}; move it, or "
        "widen the limits"
    )


def _inside(H: Array, slack: Array, free: Array) -> Array | None:
    """Return a w with H free w < slack, if there is one."""
    norms = np.abs(H).max(axis=1)
    H, slack = H / norms[:, None], slack / norms
    moves = np.linalg.norm(H @ free, axis=1) > NEGLIGIBLE
    if not (np.isfinite(slack).all() and (slack[~moves] > 0).all()):
        return None
    if (slack > 0).all():
        return np.zeros(free.shape[1])
    w, radius = chebyshev(H[moves] @ free, slack[moves])
    return w if radius > 1e-12 * np.abs(w).max() else None
