"""From every state in a set, a drift with no input misses each passive keep-out for its time.

At time t the drifts from a set fill an ellipsoid of outputs. A piece of time is clear if one plane
parts the keep-out from the ellipsoids at both its ends, with room for the body and for the bend of
a drift between them. A piece that is not clear is halved, until it is or an instant in it fails.
"""

from collections.abc import Iterator

import numpy as np
from scipy.linalg import expm

from ground._verify.frames import ULPS, Frames, Index, batches
from ground._verify.partings import Ellipsoids, parting_margins
from ground._verify.result import Check, controller, judge
from onboard import Bank
from onboard._arrays import Array
from onboard._sets.shapes import Obstacle

_PIECES = 32
_HALVINGS = 20
_MOST_PIECES = 1 << 21  # in doubt at once, for one batch of controllers


def check_drifts(bank: Bank, frames: Frames) -> Check:
    passive, margins = bank.world.passive, []
    for name, seconds in passive.items():
        drift = _continuous if bank.model.Ac is not None else _discrete
        least = np.full(len(bank), np.inf)
        for i, found in drift(bank, frames, bank.world.keep_out[name], seconds):
            np.minimum.at(least, i, np.where(np.isnan(found), -np.inf, found))
        margins.append(least)
    names = np.array(list(passive))[np.argmin(margins, axis=0)].tolist()
    return judge(
        "passive safety",
        "output",
        np.min(margins, axis=0),
        controller,
        lambda i: f"holds a state that can drift into the keep-out set {names[i]!r}",
        _round_off(bank),
    )


def _round_off(bank: Bank) -> Array:
    return np.asarray(ULPS * np.abs(bank.nodes.x) @ np.abs(bank.model.C).sum(axis=0))


def _with_offset(M: Array, offset: Array | None, corner: float) -> Array:
    """The matrix that acts on [x, 1]."""
    column = np.zeros(len(M)) if offset is None else offset
    return np.block([[M, column[:, None]], [np.zeros(len(M)), corner]])


def _images(bank: Bank, frames: Frames, i: Index, maps: Array) -> Ellipsoids:
    """The sets of controllers i, each under its own map of [x, 1]."""
    nodes = bank.nodes
    centres = np.einsum("nab,nb->na", maps[:, :, :-1], nodes.x[i]) + maps[:, :, -1]
    return centres, maps[:, :, :-1] @ frames.out[nodes.shape[i]] * nodes.scale[i, None, None]


def _discrete(
    bank: Bank, frames: Frames, shape: Obstacle, seconds: float
) -> Iterator[tuple[Index, Array]]:
    model = bank.model
    maps, step = [np.c_[model.C, np.zeros(len(model.C))]], _with_offset(model.A, model.offset, 1.0)
    for _ in range(int(seconds / model.step * (1 + ULPS))):
        maps.append(maps[-1] @ step)
    for run in batches(len(bank), 4 * len(maps) * step.size):
        i, k = (a.ravel() for a in np.meshgrid(np.arange(len(bank))[run], np.arange(len(maps))))
        sets = _images(bank, frames, i, np.array(maps)[k])
        yield i, parting_margins(shape, sets, sets, np.full(len(i), bank.limits.radius))


def _continuous(
    bank: Bank, frames: Frames, shape: Obstacle, seconds: float
) -> Iterator[tuple[Index, Array]]:
    round_off = _round_off(bank)
    for run in batches(len(bank), _PIECES * len(frames.widths) ** 2):
        i, k = (a.ravel() for a in np.meshgrid(np.arange(len(bank))[run], np.arange(_PIECES)))
        for halving in range(_HALVINGS + 1):
            margins, refuted = np.empty(len(i)), np.empty(len(i), bool)
            for part in batches(len(i), len(frames.widths) ** 2):
                duration = seconds / (_PIECES << halving)
                margins[part], instant = _pieces(bank, frames, shape, i[part], k[part], duration)
                refuted[part] = ~(instant + round_off[i[part]] > 0)
                margins[part] = np.where(refuted[part], instant, margins[part])
            doubt = ~(margins + round_off[i] > 0)
            if halving == _HALVINGS or len(i) > _MOST_PIECES:
                refuted = doubt
            yield i[~doubt | refuted], margins[~doubt | refuted]
            doubt &= ~np.isin(i, i[refuted])
            i, k = np.repeat(i[doubt], 2), np.add.outer(2 * k[doubt], (0, 1)).ravel()
            if not len(i):
                break


def _pieces(
    bank: Bank, frames: Frames, shape: Obstacle, i: Index, k: Index, duration: float
) -> tuple[Array, Array]:
    """The margin over piece k for controller i; and if that fails, the margin at its end alone."""
    model, radius = bank.model, np.full(len(i), bank.limits.radius)
    assert model.Ac is not None
    G = _with_offset(model.Ac, model.offset_c, 0.0)
    distinct, which = np.unique(k, return_inverse=True)
    before = model.C @ expm(G * (distinct * duration)[:, None, None])[:, :-1]
    after = before @ expm(G * duration)
    # y'' = C exp(Ac t) Ac v, and |exp(Ac s)| <= exp(M s) if M is at least Ac's diagonal and |Ac|.
    M = np.where(np.eye(len(model.A), dtype=bool), np.maximum(model.Ac, 0.0), np.abs(model.Ac))
    curvature = np.abs(before[:, :, :-1] @ model.Ac) @ np.abs(expm(M * duration))
    middle, spread = _images(bank, frames, i, np.broadcast_to(G[:-1], (len(i), *G[:-1].shape)))
    v = np.abs(middle) + np.linalg.norm(spread, axis=2)
    bend = duration**2 / 8 * np.linalg.norm(np.einsum("nab,nb->na", curvature[which], v), axis=1)
    first, last = (_images(bank, frames, i, maps[which]) for maps in (before, after))
    margins = parting_margins(shape, first, last, radius + bend)
    instant, doubt = margins.copy(), ~(margins > 0)
    end = last[0][doubt], last[1][doubt]
    instant[doubt] = parting_margins(shape, end, end, radius[doubt])
    return margins, instant
