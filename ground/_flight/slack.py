"""States and inputs against their limits."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from onboard._arrays import Array
from onboard._bank.tables import Limits

ROUND_OFF = 1e-9


def size_in_use(limits: ArrayLike, values: Array) -> float:
    """The size of the numbers that round-off works on. A limit that is never neared adds none."""
    reached = np.abs(values[np.isfinite(values)]).max(initial=0.0)
    return float(min(np.abs(limits).max(initial=0.0), reached))


def slack(H: Array, K: Array, rows: Array) -> Array:
    """Each row's distance inside the nearest face of H v <= K, whose normals have unit length."""
    return np.asarray((K - rows @ H.T).min(axis=-1, initial=np.inf))


def beyond(H: Array, K: Array, rows: Array) -> NDArray[np.bool_]:
    """Tell for each row whether it breaks H v <= K by more than round-off. NaN does."""
    allowed = K + ROUND_OFF * np.abs(K) + 1e-15 * size_in_use(K, rows)
    return np.asarray(~(rows @ H.T <= allowed).all(axis=-1))


def input_slack(limits: Limits, inputs: Array) -> Array:
    """Each input's distance inside the bank's limits. A pinned axis counts only if it strays."""
    found = slack(limits.input_H, limits.input_K, inputs)
    away = inputs - limits.input_center
    if limits.input_radius:
        found = np.minimum(found, limits.input_radius - np.linalg.norm(away, axis=1))
    strayed = np.abs(away[:, list(limits.pinned)]).max(axis=1, initial=0.0)
    return np.where(strayed > 0, np.minimum(found, -strayed), found)


def inputs_beyond(limits: Limits, inputs: Array, low: Array, high: Array) -> NDArray[np.bool_]:
    """Tell for each input whether it breaks the bank's limits, or the box in force at its step."""
    center, pinned = limits.input_center, list(limits.pinned)
    grace = ROUND_OFF * size_in_use(np.r_[limits.input_K, center], inputs)
    broken = beyond(limits.input_H, limits.input_K, inputs)
    broken |= (np.maximum(low - inputs, inputs - high) > grace).any(axis=1)
    broken |= (np.abs(inputs[:, pinned] - center[pinned]) > grace).any(axis=1)
    if limits.input_radius:
        broken |= np.linalg.norm(inputs - center, axis=1) > limits.input_radius + grace
    return broken
