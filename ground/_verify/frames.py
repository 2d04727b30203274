"""Each shape in the coordinates where its ellipsoid is the unit ball, and norms of many vectors."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from onboard import Bank
from onboard._arrays import Array

Index = NDArray[np.integer]
ULPS = 16 * float(np.finfo(float).eps)  # the round-off of a short sum, as a share of its terms
_BATCH = 1 << 20  # numbers in one temporary array


@dataclass(frozen=True)
class Frames:
    into: Array  # s x x: |z|_P = |into z|
    out: Array  # s x x: its inverse, which maps the unit ball onto the ellipsoid
    loop: Array  # s x x: into (A + B F) out
    widths: Array  # x: the largest half-width of any set, a natural unit for each state
    E: Array  # x: the box of errors of the state from which an input is chosen

    @classmethod
    def of(cls, bank: Bank) -> "Frames":
        shapes, nodes = bank.shapes, bank.nodes
        into = np.asarray(np.linalg.cholesky(shapes.P), dtype=float).mT
        out = np.linalg.inv(into)
        largest = np.zeros(len(into))
        np.maximum.at(largest, nodes.shape, nodes.scale)
        widths = (largest[:, None] * np.linalg.norm(out, axis=2)).max(axis=0)
        loop = into @ (bank.model.A + bank.model.B @ shapes.F) @ out
        return cls(into, out, loop, widths, _foreseen_errors(bank))


def _foreseen_errors(bank: Bank) -> Array:
    """A prediction `delay` steps on is off by A^delay e, and by each disturbance on the way."""
    (A, B), limits = (bank.model.A, bank.model.B), bank.limits
    columns = np.diag(limits.navigation)
    for _ in range(bank.model.delay):
        columns = np.hstack([A @ columns, B * limits.disturbance])
    return np.asarray(np.abs(columns).sum(axis=1))


def batches(count: int, numbers_each: int, most: int = _BATCH) -> Iterator[slice]:
    """Cut `count` items into runs that keep the temporary arrays small."""
    size = max(1, most // max(1, numbers_each))
    return (slice(first, first + size) for first in range(0, count, size))


def apply(matrices: Array, which: Index, vectors: Array) -> Array:
    """Row i is matrices[which[i]] @ vectors[i]."""
    result = np.empty((len(which), matrices.shape[1]))
    for run in batches(len(which), matrices[0].size):
        result[run] = np.einsum("nab,nb->na", matrices[which[run]], vectors[run])
    return result


def lengths(frames: Frames, which: Index, vectors: Array) -> Array:
    """|v|_P for each vector, under its own shape."""
    return np.asarray(np.linalg.norm(apply(frames.into, which, vectors), axis=1))


def box_lengths(P: Array, which: Index, boxes: Array) -> Array:
    """sqrt(b' |P| b), which bounds |v|_P over the box |v| <= b."""
    return np.asarray(np.sqrt((apply(np.abs(P), which, boxes) * boxes).sum(axis=1)))


def gains(matrices: Array) -> Array:
    """The largest singular value of each matrix; infinite where it overflows."""
    squares = matrices @ matrices.mT
    finite = np.isfinite(squares).all(axis=(-2, -1))
    squares[~finite] = 0.0
    return np.where(finite, np.sqrt(np.linalg.eigvalsh(squares)[..., -1]), np.inf)
