"""The output between two samples, and the claims about it: sweep, pad, hull and bulge.

With v = dx/dt at the sample, y(t) = C x + G(t) v and G(t) = C integral(exp(Ac s), 0..t).
G is sampled in pieces of length h. On each piece a function is within h^2 / 8 times its largest
second derivative of its chord, and a norm along a chord is largest at one end. The pieces are
cut finer until a claim is proved, or a sample refutes it.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache, partial

import numpy as np
from scipy.linalg import expm

from ground._verify.frames import Frames, Index, batches, gains
from ground._verify.result import Check, judge, judge_bound
from onboard import Bank
from onboard._arrays import Array

_PIECES = (32, 128, 512, 2048, 8192, 32768)


@dataclass(frozen=True)
class _Arc:
    Ac: Array
    Bc: Array
    G: Array  # pieces + 1, y, x
    slope: Array  # pieces + 1, y, x: dG/dt
    growth: Array  # x x: h^2 / 8 times a bound on |exp(Ac s)| for s up to h

    def sag(self, order: int) -> Array:
        """On each piece, how far that derivative of G can be from its chord, entry by entry."""
        return np.abs(self.slope[:-1] @ np.linalg.matrix_power(self.Ac, order + 1)) @ self.growth


def check_arcs(bank: Bank, frames: Frames) -> Iterator[Check]:
    model, shapes = bank.model, bank.shapes
    unswept = np.linalg.inv(np.linalg.cholesky(shapes.sweep))
    ones, meaning = np.ones(len(unswept)), "sweep, the outputs that its set covers"
    if model.Ac is None or model.Bc is None:
        yield judge_bound("sweep", ones, gains(unswept @ model.C @ frames.out), meaning)
        chord = np.arange(1, 4)[:, None, None] / 3 * model.C
        error = np.abs(bank.manoeuvres.hull - chord) @ frames.widths
        yield _judge_hull(0.0 - (error / (np.abs(model.C) @ frames.widths)).max())
        return
    arcs = cache(partial(_sample, model.Ac, model.Bc, model.C, model.step))
    sweep = _tighten(arcs, partial(_sweep, bank, frames, unswept), ones)
    yield judge_bound("sweep", ones, sweep, meaning)
    pad = _tighten(arcs, partial(_pad, bank, frames.E), shapes.pad)
    yield judge_bound("pad", shapes.pad, pad, "pad, what errors add between samples")
    for pieces in _PIECES:
        sampled, proved = _hull_margins(bank, arcs(pieces), frames.widths)
        if _judge_hull(proved).passed or not _judge_hull(sampled).passed:
            break
    yield _judge_hull(proved)


def _sample(Ac: Array, Bc: Array, C: Array, step: float, pieces: int) -> _Arc:
    """[dG/dt, G] = [C, 0] exp([[Ac, I], [0, 0]] t), at twice as many times in each round."""
    nx, h = len(Ac), step / pieces
    Z = np.block([[Ac, np.eye(nx)], [np.zeros((nx, 2 * nx))]])
    both = np.hstack([C, 0 * C])[None]
    while len(both) <= pieces:
        later = both[: pieces + 1 - len(both)] @ expm(Z * (h * len(both)))
        both = np.concatenate([both, later])
    # |exp(Ac s)| <= exp(M s) if M is at least Ac on the diagonal and |Ac| off it.
    M = np.where(np.eye(nx, dtype=bool), np.maximum(Ac, 0.0), np.abs(Ac))
    return _Arc(Ac, Bc, both[:, :, nx:], both[:, :, :nx], h * h / 8 * np.abs(expm(M * h)))


def _tighten(
    arcs: Callable[[int], _Arc],
    measure: Callable[[_Arc, Array, Index], tuple[Array, Array]],
    claimed: Array,
) -> Array:
    """Bound a norm over the step. `measure` gives its samples and each piece's remainder."""
    upper, lower = np.empty(len(claimed)), np.empty(len(claimed))
    live = np.arange(len(claimed))
    for pieces in _PIECES:
        arc = arcs(pieces)
        sag = arc.sag(0)
        for run in batches(len(live), arc.G.size):
            samples, remainders = measure(arc, sag, live[run])
            lower[live[run]] = samples.max(axis=0)
            upper[live[run]] = (np.maximum(samples[:-1], samples[1:]) + remainders).max(axis=0)
        live = np.flatnonzero((lower <= claimed) & ~(upper <= claimed))
        if not len(live):
            break
    return upper


def _sweep(
    bank: Bank, frames: Frames, unswept: Array, arc: _Arc, sag: Array, s: Index
) -> tuple[Array, Array]:
    """The arc from the unit set, in the frame where the claimed sweep is the unit ball."""
    v = (arc.Ac + arc.Bc @ bank.shapes.F[s]) @ frames.out[s]
    outputs = bank.model.C @ frames.out[s] + arc.G[:, None] @ v
    remainders = np.abs(unswept[s]) @ sag[:, None] @ np.abs(v)
    return gains(unswept[s] @ outputs), np.linalg.norm(remainders, axis=(2, 3))


def _pad(bank: Bank, E: Array, arc: _Arc, sag: Array, s: Index) -> tuple[Array, Array]:
    """| |G Bc| D + |G Bc F| E |"""
    D, F = bank.limits.disturbance, bank.shapes.F[s]
    held = arc.G @ arc.Bc
    outputs = (np.abs(held) @ D)[:, None] + np.abs(held[:, None] @ F) @ E
    v = np.abs(arc.Bc) @ D + np.abs(arc.Bc @ F) @ E
    return np.linalg.norm(outputs, axis=2), np.linalg.norm(sag @ v.T, axis=1)


def _hull_margins(bank: Bank, arc: _Arc, widths: Array) -> tuple[float, float]:
    """bulge - |G - Bezier curve| in natural units: at the samples, and proved over the step.

    The curve's control points are 0 and the hull's, so the curve times v stays in their hull.
    """
    (p, q, r), step, pieces = bank.manoeuvres.hull, bank.model.step, len(arc.G) - 1
    t = np.linspace(0, 1, pieces + 1)[:, None, None]
    miss = np.abs(arc.G - 3 * t * (1 - t) * ((1 - t) * p + t * q) - t**3 * r)
    curve = 6 * ((1 - t) * (q - 2 * p) + t * (r - 2 * q + p))  # its second derivative
    bend = np.abs(step**2 * arc.slope @ arc.Ac - curve)
    together = (np.maximum(bend[:-1], bend[1:]) + step**2 * arc.sag(2)) / (8 * pieces**2)
    apart = arc.sag(0) + np.abs(curve).max(axis=0) / (8 * pieces**2)  # less for a stiff model
    bound = np.maximum(miss[:-1], miss[1:]) + np.minimum(together, apart)
    unit = widths / (np.abs(arc.G).max(axis=0) @ widths)[:, None]
    bulge = bank.manoeuvres.bulge
    return ((bulge - miss) * unit).min(), ((bulge - bound) * unit).min()


def _judge_hull(margin: float) -> Check:
    fault = "with its bulge does not hold the path over a step"
    return judge("hull", "relative", margin, lambda _: "manoeuvres.hull", fault, 1e-11)
