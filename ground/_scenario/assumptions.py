"""What the paper assumes of a model: controllable, rank(C) = ny, and every output can be held."""

import numpy as np
from numpy.typing import NDArray

from ground._errors import ScenarioError
from ground._scenario.balance import NEGLIGIBLE, balance, rank, step_change
from ground._scenario.equilibria import rest_equations
from onboard._arrays import Array
from onboard._tables import Model

_SLOWEST = 1e-4  # a step's share of the longest time over which the inputs' effect is measured


def check_assumptions(model: Model) -> None:
    _check_controllable(model)
    (nx, nu), ny = model.B.shape, len(model.C)
    if (found := rank(model.C)) < ny:
        raise ScenarioError(
            f"model.C has rank {found} but {ny} rows; remove the outputs that are zero or that "
            "follow from the others"
        )
    if (found := rank(rest_equations(model)[0])) < nx + ny:
        fix = "choose outputs that can be held still, such as positions and not speeds"
        raise ScenarioError(
            f"not every output has an equilibrium: [[A - I, B], [C, 0]] has rank {found}, not "
            f"{nx + ny}; {fix if ny <= nu else f'{ny} outputs need at least {ny} inputs'}"
        )


def _check_controllable(model: Model) -> None:
    M, B = step_change(model)
    balanced = balance(M, B, _SLOWEST)
    stuck = ~_connected(M, B)
    if not stuck.any():
        stuck = np.linalg.norm(_unreachable(balanced.M, balanced.B)[0], axis=1) > 1e-3
    if stuck.any():
        states = ", ".join(str(i + 1) for i in np.flatnonzero(stuck))
        which = f"state {states}" if stuck.sum() == 1 else f"states {states} independently"
        raise ScenarioError(
            f"the model is not controllable: the inputs cannot steer {which}; check model.A and "
            "model.B, or leave out what cannot be steered"
        )
    # Sampling hides a mode only if some oscillation turns half a cycle or more in a step.
    if model.Ac is not None and np.linalg.eigvals(M).imag.max() > 3:
        x, u = balanced.state_unit, balanced.input_unit
        hidden = _unreachable(model.A * x / x[:, None], model.B * u / x[:, None])[1]
        if (np.abs(np.linalg.eigvals(hidden)) > 1e-3).any():  # the rest die within a step
            raise ScenarioError(
                f"the model is not controllable when sampled every {model.step:g} s, which is in "
                "time with one of its oscillations; shorten model.step"
            )


def _connected(M: Array, B: Array) -> NDArray[np.bool_]:
    """Mark the states to which a chain of non-zero entries leads from an input."""
    reached = B.any(axis=1)
    for _ in M:
        reached = reached | M[:, reached].any(axis=1)
    return np.asarray(reached)


def _unreachable(M: Array, B: Array) -> tuple[Array, Array]:
    """Return a basis of what the inputs cannot reach, and M on it, by the staircase reduction."""
    basis = np.eye(len(M))
    while len(M):
        U, gains, _ = np.linalg.svd(B)
        reached = int(np.sum(gains > NEGLIGIBLE))
        if not reached:
            break
        rest = U[:, reached:]
        M, B, basis = rest.T @ M @ rest, rest.T @ M @ U[:, :reached], basis @ rest
    return basis, M
