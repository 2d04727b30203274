"""Several numbers in one register, for loops that are too short for LLVM to vectorise.

These bodies say what the compiler makes of each call. Lanes also take + - * and /, and each rounds
exactly as scalar code would. A loop may run up to `LANES - 1` numbers past the end of a table:
every table in an arena is padded that far.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

LANES = 4
Lanes = NDArray[np.float64]


def load(row: NDArray[np.float64], at: int) -> Lanes:
    return _span(row, at).copy()


def store(row: NDArray[np.float64], at: int, lanes: Lanes) -> None:
    _span(row, at)[:] = lanes


def _span(row: NDArray[np.float64], at: int) -> Lanes:
    if at + LANES <= len(row):
        return row[at : at + LANES]
    return np.lib.stride_tricks.as_strided(row, (at + LANES,))[at:]


def splat(number: float) -> Lanes:
    return np.full(LANES, number)


def root(lanes: Lanes) -> Lanes:
    return np.sqrt(lanes)


def larger(a: Lanes, b: Lanes) -> Lanes:
    """b where it exceeds a; so a where b is NaN."""
    return np.where(a < b, b, a)


def below(a: Lanes, b: Lanes) -> int:
    """An integer with a bit set for each lane in which a < b."""
    return sum(1 << lane for lane in range(LANES) if a[lane] < b[lane])


def total(lanes: Lanes) -> float:
    return np.float64((lanes[0] + lanes[2]) + (lanes[1] + lanes[3]))


def prefetch(row: NDArray[Any], at: int) -> None:
    """Start to bring row[at] into the cache."""
