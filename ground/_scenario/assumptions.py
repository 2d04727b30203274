"""What the method assumes of a model: stabilisable, rank(C) = ny, and every output can be held."""

import warnings

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import schur

from ground._errors import ScenarioError
from ground._scenario.balance import NEGLIGIBLE, balance, rank, step_change
from ground._scenario.equilibria import rest_equations
from ground._scenario.words import numbered
from onboard._arrays import Array
from onboard._bank.tables import Model

_SLOWEST = 1e-4  # a step's share of the longest time over which the inputs' effect is measured
_LASTING = 1e-9  # a mode that shrinks by less than this in a step does not die away
_WILD = 3.0  # growth in one step
_FASTEST_ORBIT = 0.0025  # rad/s: sqrt(4 pi G density / 3), skimming a ball of the densest metal
_EARTH_ORBITS = 2e-6, 0.00125  # rad/s: from beyond the Moon down to the ground
_OTHER_RATES = {  # each in rad/s
    "revolutions a day": 2 * np.pi / 86_400,
    "degrees a second": np.pi / 180,
    "radians a minute": 1 / 60,
}


def warn_if_no_orbit(model: Model) -> None:
    """It is not refused, since a model may be in a unit of time of its own."""
    n = model.mean_motion
    if model.kind != "hcw" or n <= _FASTEST_ORBIT:
        return
    readings = {f"in {unit}": n * rate for unit, rate in _OTHER_RATES.items()}
    readings |= {"the period in minutes": np.pi / 30 / n, "the period in seconds": 2 * np.pi / n}
    low, high = _EARTH_ORBITS
    fixes = [f"if it is {how}, write {v:.6g}" for how, v in readings.items() if low < v < high]
    warnings.warn(
        f"model.mean_motion is in rad/s, so {n:g} is an orbit of {2 * np.pi / n:.3g} s, and no "
        f"planet has one so short (a low Earth orbit is about 0.0011); "
        f"{'; '.join(fixes) or 'write 2 pi over the period in seconds'}",
        stacklevel=4,
    )


def warn_if_not_discrete(model: Model) -> None:
    """A sampled A is near the identity. A rate matrix has a trace of 0 or less, as a rule."""
    if model.Ac is not None:
        return
    growth = np.abs(np.linalg.eigvals(model.A)).max()
    if growth > _WILD or (np.trace(model.A) <= 0 and model.A.any()):
        sign = f"the state grows {growth:.3g} times in each step"
        warnings.warn(
            'model.time is "discrete", but model.A looks like a continuous model\'s: '
            f"{sign if growth > _WILD else 'its diagonal is far from 1'}. If A gives dx/dt, set "
            'model.time to "continuous"',
            stacklevel=4,
        )


def check_assumptions(model: Model) -> None:
    _check_stabilisable(model)
    ny = len(model.C)
    if (found := rank(model.C)) < ny:
        raise ScenarioError(
            f"model.C has rank {found} but {ny} rows; remove the outputs that are zero or that "
            "follow from the others"
        )
    _check_equilibria(model)


def _check_equilibria(model: Model) -> None:
    (nx, nu), ny, E = model.B.shape, len(model.C), rest_equations(model)[0]
    if (found := rank(E)) == nx + ny:
        return
    ties = np.linalg.svd(E)[0][nx:, found:]  # blends of the outputs that are the same at any rest
    weights = np.linalg.norm(ties, axis=1)
    tied = np.flatnonzero(weights > 1e-6 * weights.max())
    if len(tied) > nx + ny - found:
        fault, which = "cannot be held still independently", f"{nx + ny - found} of them"
    else:
        fault, which = "can be held still at one value only", "them" if len(tied) > 1 else "it"
    why = f"{ny} outputs need at least {ny} inputs" if ny > nu else "positions can be, not speeds"
    raise ScenarioError(
        f"not every output has an equilibrium: {numbered('output', tied)} {fault} ({why}); take "
        f"{which} out of model.C and the sets, and bound the states with limits.state instead"
    )


def _check_stabilisable(model: Model) -> None:
    M, B = step_change(model)
    joined = _connected(M, B)
    stuck = np.zeros(len(M), bool)
    stuck[~joined] = _lasting(model, np.eye((~joined).sum()), M[~joined][:, ~joined])
    if not stuck.any() and joined.any():
        balanced = balance(M[joined][:, joined], B[joined], _SLOWEST)
        basis, rest = _unreachable(balanced.M, balanced.B)
        stuck[joined] = _lasting(model, basis, rest * balanced.rate)
    if stuck.any():
        which = numbered("state", np.flatnonzero(stuck)) + " independently" * bool(stuck.sum() > 1)
        raise ScenarioError(
            f"the model is not controllable: the inputs cannot steer {which}; that is allowed "
            "only of motion that dies away by itself. Check model.A and model.B, or state a "
            "constant force as model.offset"
        )
    # Sampling hides a mode only if some oscillation turns half a cycle or more in a step.
    if model.Ac is not None and np.linalg.eigvals(M).imag.max() > 3:
        balanced = balance(M, B, _SLOWEST)
        x, u = balanced.state_unit, balanced.input_unit
        hidden = _unreachable(model.A * x / x[:, None], model.B * u / x[:, None])[1]
        if (np.abs(np.linalg.eigvals(hidden)) > 1 - _LASTING).any():
            raise ScenarioError(
                f"the model is not controllable when sampled every {model.step:g} s, which is in "
                "time with one of its oscillations; shorten model.step"
            )


def _lasting(model: Model, basis: Array, M: Array) -> NDArray[np.bool_]:
    """Mark the states in the modes that do not die away, of a step's change M on this basis."""

    def lasts(change: complex) -> bool:
        return (abs(1 + change) - 1 if model.Ac is None else change.real) > -_LASTING

    if not len(M):
        return np.zeros(len(basis), bool)
    _, modes, count = schur(M.T, "complex", sort=lasts)
    return np.asarray(np.linalg.norm(basis @ modes[:, :count], axis=1) > 1e-3)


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
