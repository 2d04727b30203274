"""The semidefinite program by Newton's method on its barrier, for models with many states.

A general solver factors a matrix with a row for each entry of each cone. This one has a row for
each entry of Z alone. It minimises, for ever larger t,
    -t log det X - log det Z - log det (X - M Z M') - sum of log (1 - g' Z g).
"""

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from onboard._arrays import Array

_GAP = 0.02  # in log det X, for each state
_GROWTH = 8.0  # of t
_MOST_STEPS = 40  # for one t
Block = list[tuple[float, Array]]  # the matrix that is the sum of sign A Z A'


def maximise(motion: Array, rows: Array, longest: float) -> Array | None:
    """Return Z, or None unless `motion` contracts the unit ball. `longest` bounds trace X."""
    nx, size = motion.shape
    spare = 1 - np.linalg.norm(motion[:, :nx], 2) ** 2
    if not spare > 0:
        return None
    states = np.eye(nx, size)
    blocks = [[(1.0, states)], [(1.0, np.eye(size))], [(1.0, states), (-1.0, motion)]]
    limits = np.concatenate([rows[:, :, None] * rows[:, None], [states.T @ states / longest]])
    Z = np.diag(np.where(np.arange(size) < nx, 1.0, spare / (2 * np.sum(motion**2))))
    Z /= 2 * np.tensordot(limits, Z).max()
    t = 1.0
    try:
        while t < _GROWTH * (size + nx + len(limits)) / (_GAP * nx):
            Z = _centre(Z, blocks, np.array([t, 1.0, 1.0]), limits)
            t *= _GROWTH
    except np.linalg.LinAlgError:  # as far as the arithmetic goes
        pass
    return Z


def _centre(Z: Array, blocks: list[Block], weights: Array, limits: Array) -> Array:
    a, b = np.triu_indices(len(Z))
    twice = np.where(a == b, 1.0, 2.0)
    for _ in range(_MOST_STEPS):
        pulls = limits[:, a, b] * twice / (1 - np.tensordot(limits, Z))[:, None]
        gradient, curvature = pulls.sum(axis=0), np.zeros((len(a), len(a)))
        for weight, block in zip(weights, blocks, strict=True):
            inverse = np.linalg.inv(_value(block, Z))
            for sign, A in block:
                gradient -= weight * sign * (A.T @ inverse @ A)[a, b] * twice
                for other, B in block:
                    W = A.T @ inverse @ B
                    Wa, Wb = weight * sign * other * W[a], W[b]
                    curvature += Wa[:, a] * Wb[:, b] + Wa[:, b] * Wb[:, a]
        hessian = curvature * np.outer(twice, twice / 2) + pulls.T @ pulls
        move = -cho_solve(cho_factor(hessian, check_finite=False), gradient, check_finite=False)
        gain = -gradient @ move
        if not gain > 0.1:
            break
        step, before = np.zeros_like(Z), _barrier(Z, blocks, weights, limits)
        step[a, b] = step[b, a] = move
        for length in 0.6 ** np.arange(50):
            if _barrier(Z + length * step, blocks, weights, limits) < before - 0.1 * length * gain:
                Z = Z + length * step
                break
        else:
            break
    return Z


def _value(block: Block, Z: Array) -> Array:
    return np.asarray(sum(sign * A @ Z @ A.T for sign, A in block))


def _barrier(Z: Array, blocks: list[Block], weights: Array, limits: Array) -> float:
    positive = [*(np.linalg.eigvalsh(_value(b, Z)) for b in blocks), 1 - np.tensordot(limits, Z)]
    if not min(part.min() for part in positive) > 0:
        return np.inf
    return float(-np.r_[weights, 1.0] @ [np.log(part).sum() for part in positive])
