"""What a shape claims about one step: its contraction, and the size of the errors under P."""

from collections.abc import Iterator

import numpy as np

from ground._verify.frames import Frames, Index, batches, gains
from ground._verify.result import Check, judge_bound
from onboard import Bank
from onboard._arrays import Array

_MOST_SIDES = 16  # of a box whose corners are all tried
_THIRDS = 50
_ALL = slice(None)


def check_shapes(bank: Bank, frames: Frames) -> Iterator[Check]:
    shapes, E = bank.shapes, frames.E
    yield judge_bound("contraction", shapes.rate, gains(frames.loop), "its rate of contraction")
    push = _largest_kick(bank, frames, frames.into)
    yield judge_bound("push", shapes.push, push, "push, the most that errors add in a step")
    blur = _farthest_corner((frames.into * E)[:, :, E > 0])
    yield judge_bound("blur", shapes.blur, blur, "blur, the size of a navigation error")
    if shapes.floor is not None:
        floor = _least_invariant(bank, frames, shapes.floor)
        yield judge_bound("floor", shapes.floor, floor, "floor, the least invariant scale")


def kicks(bank: Bank, frames: Frames) -> Array:
    """into [B D, B F E]: a column for each error that is not zero, at its bound."""
    B, D, E = bank.model.B, bank.limits.disturbance, frames.E
    pushed = frames.into @ B
    return np.concatenate([(pushed * D)[:, :, D > 0], (pushed @ bank.shapes.F * E)[:, :, E > 0]], 2)


def _largest_kick(bank: Bank, frames: Frames, into: Array, s: Index | slice = _ALL) -> Array:
    """Bound |into B (d + F e)|: by the corners of the errors, or of a box that holds d + F e."""
    D, E, F = bank.limits.disturbance, frames.E, bank.shapes.F[s]
    pushed = into @ bank.model.B
    each = np.concatenate([(pushed * D)[:, :, D > 0], (pushed @ F * E)[:, :, E > 0]], axis=2)
    boxed = pushed * (D + np.abs(F) @ E)[:, None]
    return np.asarray(np.fmin(_farthest_corner(each), _farthest_corner(boxed)))


def _least_invariant(bank: Bank, frames: Frames, claimed: Array) -> Array:
    """By the S-procedure: for any a between rate^2 and 1, and a kick g, the unit loop T keeps
    |T z + g| <= r on |z| <= r once r^2 >= g' (I - T T' / a)^-1 g / (1 - a).

    That bound has one minimum in a, which is sought by thirds until the claim is proved.
    """
    least, rate = np.full(len(claimed), np.inf), gains(frames.loop)
    live = np.flatnonzero(rate < 1)
    squares, axes = np.zeros(frames.loop.shape[:2]), np.zeros_like(frames.loop)
    squares[live], axes[live] = np.linalg.eigh(frames.loop[live] @ frames.loop[live].mT)
    low, high = squares[:, -1].copy(), np.ones(len(claimed))

    def bound(a: Array) -> Array:
        stretch = ((1 - squares[live] / a[:, None]) * (1 - a[:, None])) ** -0.5
        into = stretch[:, :, None] * axes[live].mT @ frames.into[live]
        return _largest_kick(bank, frames, into, live)

    for _ in range(_THIRDS):
        third = (high - low)[live] / 3
        left, right = bound(low[live] + third), bound(high[live] - third)
        least[live] = np.fmin(least[live], np.fmin(left, right))
        low[live] += np.where(left < right, 0.0, third)
        high[live] -= np.where(left < right, third, 0.0)
        live = live[~(least[live] <= claimed[live])]
        if not len(live):
            break
    return least


def _farthest_corner(G: Array) -> Array:
    """An upper bound on |G c| over |c| <= 1, exact unless there are too many corners."""
    sides = G.shape[2]
    if sides > _MOST_SIDES:
        return np.asarray(np.sqrt(np.abs(G.mT @ G).sum(axis=(1, 2))))
    # A corner is a + b, one from each half of the columns, and |a + b|^2 = |a|^2 + 2 a'b + |b|^2.
    half, farthest = sides // 2, np.empty(len(G))
    left, right = _signs(half), _signs(sides - half)
    for run in batches(len(G), 2**sides + G.shape[1] * right.shape[1]):
        a, b = G[run, :, :half] @ left, G[run, :, half:] @ right
        squares = 2 * a.mT @ b
        squares += (a * a).sum(axis=1)[:, :, None]
        squares += (b * b).sum(axis=1)[:, None, :]
        farthest[run] = np.sqrt(squares.max(axis=(1, 2)))
    return farthest


def _signs(sides: int) -> Array:
    """The corners of a cube, one a column."""
    return np.asarray(1.0 - 2.0 * (np.arange(2**sides) >> np.arange(sides)[:, None] & 1))
