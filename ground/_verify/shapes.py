"""What a shape claims about one step: its contraction, and the size of the errors under P."""

from collections.abc import Iterator

import numpy as np

from ground._verify.frames import Frames, batches, gains
from ground._verify.result import Check, judge_bound
from onboard import Bank
from onboard._arrays import Array

_MOST_SIDES = 16  # of a box whose corners are all tried


def check_shapes(bank: Bank, frames: Frames) -> Iterator[Check]:
    shapes, E = bank.shapes, bank.limits.navigation
    yield judge_bound("contraction", shapes.rate, gains(frames.loop), "its rate of contraction")
    push = _farthest_corner(kicks(bank, frames))
    yield judge_bound("push", shapes.push, push, "push, the most that errors add in a step")
    blur = _farthest_corner((frames.into * E)[:, :, E > 0])
    yield judge_bound("blur", shapes.blur, blur, "blur, the size of a navigation error")


def kicks(bank: Bank, frames: Frames) -> Array:
    """into [B D, B F E]: a column for each error that is not zero, at its bound."""
    B, D, E = bank.model.B, bank.limits.disturbance, bank.limits.navigation
    pushed = frames.into @ B
    return np.concatenate([(pushed * D)[:, :, D > 0], (pushed @ bank.shapes.F * E)[:, :, E > 0]], 2)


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
