"""How far errors can drive the state and the output from rest, over any number of steps.

Along a row h that is the sum over k of |h T^k G| 1, where T is the closed loop and G holds the
errors, both in the shape's frame. The terms from k on add at most
|h| (the lengths of the columns of T^k G) / (1 - |T|).
"""

from collections.abc import Iterator

import numpy as np

from ground._verify.frames import Frames, batches, box_lengths, gains
from ground._verify.result import Check, judge_bound
from ground._verify.shapes import kicks
from onboard import Bank
from onboard._arrays import Array

_DOUBLINGS = 6  # a block holds 2**6 steps
_MOST_BLOCKS = 1 << 14


def check_settling(bank: Bank, frames: Frames) -> Iterator[Check]:
    shapes, G = bank.shapes, kicks(bank, frames)
    claimed = np.column_stack([shapes.settle, shapes.accuracy])
    rows = np.concatenate([frames.out, bank.model.C @ frames.out], axis=1)
    needed = np.zeros_like(claimed)
    if G.size:
        for run in batches(len(G), rows.shape[1] * G.shape[2] << _DOUBLINGS):
            needed[run] = _sums(frames.loop[run], G[run], rows[run], claimed[run])
    meaning = "how far errors can drive the"
    yield judge_bound("settle", shapes.settle, needed[:, :-1], f"settle, {meaning} state")
    yield judge_bound("accuracy", shapes.accuracy, needed[:, -1], f"accuracy, {meaning} output")
    if shapes.settle_norm is not None:
        needed = np.array([_settle_norms(bank, frames, G, i) for i in range(len(G))])
        meaning = f"settle_norm, {meaning} measurement"
        yield judge_bound("settle norm", shapes.settle_norm, needed, meaning)


def _settle_norms(bank: Bank, frames: Frames, G: Array, i: int) -> Array:
    """Bound |z + e| under every shape, for all z that errors drive shape i to, in three ways.

    z is in the box `settle`, and in the set of scale `floor`. And z + e is a sum of segments
    [-g, g], which lies in the ellipsoid W = (sum of |g|) (sum of g g' / |g|).
    """
    shapes, T, everyone = bank.shapes, frames.loop[i], np.arange(len(G))
    bounds = [box_lengths(shapes.P, everyone, np.tile(shapes.settle[i] + frames.E, (len(G), 1)))]
    seen, rate = frames.into @ frames.out[i], gains(T[None])[0]
    if shapes.floor is not None:
        bounds.append(gains(seen) * shapes.floor[i] + shapes.blur)
    if rate < 1:
        block, leap = _block(T, G[i])
        segments, length, moment = frames.into[i] * frames.E, 0.0, 0 * T
        for _ in range(_MOST_BLOCKS):
            sizes = np.linalg.norm(segments, axis=0)
            length += sizes.sum()
            moment += segments / np.maximum(sizes, 1e-300) @ segments.T
            tail = np.linalg.norm(block[:, : G.shape[2]], axis=0).sum() / (1 - rate)
            if not tail > 1e-9 * length:
                break
            segments, block = block, leap @ block
        W = (length + tail) * (moment + tail * np.eye(len(T)))
        bounds.append(np.sqrt(gains(seen @ W @ seen.mT)))
    return np.asarray(np.fmin.reduce(bounds))


def _block(T: Array, G: Array) -> tuple[Array, Array]:
    """[G, T G, T^2 G, ...] for a block of steps, and the power of T that leaps over it."""
    for _ in range(_DOUBLINGS):
        G, T = np.concatenate([G, T @ G], axis=-1), T @ T
    return G, T


def _sums(T: Array, G: Array, rows: Array, claimed: Array) -> Array:
    """Upper bounds, tightened until each shape's claims are proved or refuted."""
    nx, errors = G.shape[1:]
    rate = gains(T)
    leverage = np.linalg.norm(rows, axis=2) / (1 - rate[:, None])
    block, leap = _block(T, G)

    def as_claimed(sums: Array) -> Array:
        return np.column_stack([sums[:, :nx], np.linalg.norm(sums[:, nx:], axis=1)])

    upper, partial = np.full(claimed.shape, np.inf), np.zeros(rows.shape[:2])
    live = np.flatnonzero(rate < 1)
    block = block[live]
    for _ in range(_MOST_BLOCKS):
        partial[live] += np.abs(rows[live] @ block).sum(axis=2)
        block = leap[live] @ block
        tail = leverage[live] * np.linalg.norm(block[:, :, :errors], axis=1).sum(axis=1)[:, None]
        upper[live] = as_claimed(partial[live] + tail)
        doubt = (as_claimed(partial[live]) <= claimed[live]) & (claimed[live] < upper[live])
        undecided = doubt.any(axis=1)
        live, block = live[undecided], block[undecided]
        if not len(live):
            break
    return upper
