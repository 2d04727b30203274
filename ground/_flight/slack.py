"""States and inputs against their limits."""

import numpy as np
from numpy.typing import NDArray

from onboard._arrays import Array

ROUND_OFF = 1e-9


def slack(H: Array, K: Array, rows: Array) -> Array:
    """Each row's distance inside the nearest face of H v <= K, whose normals have unit length."""
    return np.asarray((K - rows @ H.T).min(axis=-1, initial=np.inf))


def beyond(H: Array, K: Array, rows: Array) -> NDArray[np.bool_]:
    """Tell for each row whether it breaks H v <= K by more than round-off. NaN does."""
    allowed = K + ROUND_OFF * np.abs(K) + 1e-15 * np.abs(K).max(initial=0.0)
    return np.asarray(~(rows @ H.T <= allowed).all(axis=-1))
