"""How far the stated errors drive the state under a gain, in the norms of shapes.

Each array has one entry a shape. L' L = P, and `loop` is the closed loop in the frame of L.
"""

import itertools

import numpy as np

from onboard._arrays import Array
from onboard._bank.tables import Shapes

UP = 1 + 1e-9  # covers round-off
_MOST_CORNERS = 12  # error bounds, as a power of 2
_MOST_TERMS = 4096
_GOLDEN = (np.sqrt(5) - 1) / 2


def error_inputs(D: Array, E: Array, F: Array) -> Array:
    """Columns whose sums with weights in [-1, 1] are all the errors of the input: d + F e."""
    pushed = np.broadcast_to(np.diag(D), (len(F), F.shape[1], F.shape[1]))
    return np.concatenate([pushed, F * E], axis=2)


def box_norm(columns: Array) -> Array:
    """The most that |columns w| can be for w in [-1, 1], or a bound on it."""
    columns = columns[:, :, columns.any(axis=(0, 1))]
    gram = columns.mT @ columns
    if not 0 < gram.shape[1] <= _MOST_CORNERS:
        return np.asarray(np.sqrt(np.abs(gram).sum(axis=(1, 2))) * UP)
    signs = np.array(list(itertools.product((1.0, -1.0), repeat=gram.shape[1])))
    signs = signs[: len(signs) // 2]
    return np.array([np.sqrt((signs @ one * signs).sum(axis=1).max()) for one in gram]) * UP


def kick(pushed: Array, errors: Array) -> Array:
    """Bound |pushed (d + F e)|. With many errors, the box round d + F e has far fewer corners."""
    return np.minimum(box_norm(pushed @ errors), box_norm(pushed * _box(errors)[:, None]))


def _box(errors: Array) -> Array:
    return np.asarray(np.abs(errors).sum(axis=2))


def floor(loop: Array, pushed: Array, errors: Array) -> Array:
    """The least invariant scale that the S-procedure proves with one multiplier a.

    The ball of radius r is invariant under a kick g if r^2 >= g' (I - T T' / a)^-1 g / (1 - a).
    Unlike push / (1 - rate), this sees that a kick need not point where the loop is slowest.
    """
    squares, axes = np.linalg.eigh(loop @ loop.mT)
    squares = np.minimum(squares, 1 - 1e-9)  # a shape that is slower is refused for its rate
    pushed = axes.mT @ pushed

    def weighed(a: Array) -> Array:
        return np.asarray(
            pushed / np.sqrt((1 - squares / a[:, None]) * (1 - a[:, None]))[..., None]
        )

    def guide(a: Array) -> Array:
        return box_norm(weighed(a) * _box(errors)[:, None])

    low, high = squares[:, -1], np.ones(len(loop))
    for _ in range(20):
        left, right = high - _GOLDEN * (high - low), low + _GOLDEN * (high - low)
        lower = guide(left) < guide(right)
        low, high = np.where(lower, low, left), np.where(lower, right, high)
    return kick(weighed((low + high) / 2), errors) * (1 + 1e-4)


def settle(watched: Array, closed: Array, pushes: Array, L: Array, rate: Array) -> Array:
    """Bound |watched z| for z+ = closed z + pushes w from z = 0: a sum, and its tail under P."""
    total = np.zeros((len(closed), watched.shape[-2]))
    widths = np.linalg.norm(watched @ np.linalg.inv(L), axis=2) / (1 - rate[:, None])
    for k in range(_MOST_TERMS + 1):
        if k % 8 == 0:
            tail = widths * np.linalg.norm(L @ pushes, axis=1).sum(axis=1, keepdims=True)
            if k == _MOST_TERMS or (tail <= 1e-4 * total).all():
                break
        total += np.abs(watched @ pushes).sum(axis=2)
        pushes = closed @ pushes
    return np.asarray((total + tail) * (1 + 1e-4))


def settle_norms(A: Array, B: Array, D: Array, E: Array, shapes: Shapes) -> Array:
    """[i, j] bounds, under shape j, the measured offset that errors drive shape i to.

    It is the least of three bounds: by the box `settle`, by the set of scale `floor`, and by an
    ellipsoid round all that the errors add up to.
    """
    assert shapes.floor is not None
    L = np.linalg.cholesky(shapes.P).mT
    root = np.linalg.inv(L)
    boxes = shapes.settle + E
    by_box = np.sqrt(np.einsum("ia,jab,ib->ij", boxes, np.abs(shapes.P), boxes))
    seen = L @ root[:, None]
    by_set = np.linalg.norm(seen, 2, axis=(2, 3)) * shapes.floor[:, None] + shapes.blur
    kicks = L @ B @ error_inputs(D, E, shapes.F)
    W = _enclosure(L * E, L @ (A + B @ shapes.F) @ root, kicks, shapes.rate)
    by_sum = np.sqrt(np.linalg.eigvalsh(seen @ W[:, None] @ seen.mT)[..., -1])
    return np.asarray(np.minimum.reduce([by_box, by_set, by_sum]) * (1 + 1e-6))


def _enclosure(first: Array, loop: Array, kicks: Array, rate: Array) -> Array:
    """A sum of segments [-g, g] lies in {W^1/2 v: |v| <= 1} for W = (sum |g|) (sum g g' / |g|)."""
    for _ in range(4):  # sixteen steps at a time
        kicks, loop = np.concatenate([kicks, loop @ kicks], axis=2), loop @ loop
    length, moment, segments = np.zeros(len(loop)), np.zeros_like(loop), first
    for _ in range(_MOST_TERMS // 8):
        sizes = np.linalg.norm(segments, axis=1)
        length += sizes.sum(axis=1)
        moment += segments / np.maximum(sizes, 1e-300)[:, None] @ segments.mT
        tail = np.linalg.norm(kicks, axis=1).sum(axis=1) / (1 - rate**16)
        if (tail <= 1e-5 * length).all():
            break
        segments, kicks = kicks, loop @ kicks
    tail = np.maximum(tail, 1e-5 * length)[:, None, None]
    return np.asarray((length[:, None, None] + tail) * (moment + tail * np.eye(loop.shape[1])))
