"""The cost's weight matrices."""

import numpy as np

from ground._errors import ScenarioError
from ground._scenario.numbers import frozen, numbers
from onboard._arrays import Array

_SINGLE = 5e-7  # the round-off of a product in float32


def weight(value: object, n: int, where: str, definite: bool) -> Array:
    """Return a symmetric n by n matrix from a matrix or its diagonal."""
    W = numbers(value, where)
    if W.size == n and W.squeeze().ndim <= 1:
        W = np.diag(W.reshape(n))
    if W.shape != (n, n):
        size = " by ".join(map(str, W.shape)) if W.ndim > 1 else f"of length {W.size}"
        raise ScenarioError(f"{where} is {size}; give a diagonal of {n} numbers, or {n} by {n}")
    # With a unit diagonal the tests below do not depend on units. The floor lets round-off stand
    # beside a zero on the diagonal.
    floor = 0.0 if definite else 1e-7 * np.abs(W).max()
    root = np.sqrt(np.maximum(np.abs(np.diag(W)), max(floor, 1e-200)))
    unit = W / root / root[:, None]
    skew = np.abs(unit - unit.T)
    if skew.max() > 1e-5:
        i, j = sorted(np.unravel_index(np.argmax(skew), skew.shape))
        raise ScenarioError(
            f"{where} is not symmetric: row {i + 1}, column {j + 1} is {W[i, j]:g} but row "
            f"{j + 1}, column {i + 1} is {W[j, i]:g}; make them equal"
        )
    values, vectors = np.linalg.eigh((unit + unit.T) / 2)
    least = 1e-12 if definite else -_SINGLE * n
    if values[0] <= least or np.diag(unit).min() <= -1e-9:
        kind, bound = ("definite", "above 0") if definite else ("semidefinite", "0 or more")
        raise ScenarioError(
            f"{where} is not positive {kind}; every eigenvalue, and so every number on the "
            f"diagonal, must be {bound}"
        )
    if values[0] <= -1e-9:
        W = (vectors * np.maximum(values, 0.0)) @ vectors.T * root * root[:, None]
    return frozen((W + W.T) / 2)
