"""Functions of one number that never raise, so that Python, Numba and C agree on every argument."""

import math

import numpy as np

INT_LIMIT = 2**30


def sqrt(value: float) -> float:
    """NaN for a negative value."""
    return np.float64(math.sqrt(value) if value >= 0.0 else math.nan)


def squared(value: float) -> float:
    """`value ** 2` calls the C library's pow, which may round another way."""
    return value * value


def truncate(value: float) -> int:
    """Round towards zero. The result saturates at INT_LIMIT, either way, and NaN gives 0."""
    return 0 if math.isnan(value) else int(min(max(value, -INT_LIMIT), INT_LIMIT))
