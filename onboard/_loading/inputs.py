"""The input limits, in the form that can be narrowed in flight, and the inputs that cancel."""

import dataclasses

import numpy as np

from onboard._arrays import Array
from onboard._bank import tubes
from onboard._bank.bank import Bank
from onboard._limits import MAX_FACES
from onboard._loading.values import Sizes, Values
from onboard._sets.polytopes import bounds


def with_axis_faces(bank: Bank) -> Bank:
    """Give each free input a face on either side. Those that are added do not bind."""
    limits = bank.limits
    free = np.setdiff1d(np.arange(len(limits.input_center)), limits.pinned)
    axes = np.eye(len(limits.input_center))[free]
    axes = np.vstack([axes, 0.0 - axes])
    lacking = ~(axes[:, None] == limits.input_H).all(axis=2).any(axis=1)
    if not lacking.any():
        return bank
    low, high = bounds(limits.input_H[:, free], limits.input_K)
    K = np.r_[high, -low] + 1e-6 * np.tile(high - low, 2)
    H, K = np.vstack([limits.input_H, axes[lacking]]), np.r_[limits.input_K, K[lacking]]
    return dataclasses.replace(bank, limits=dataclasses.replace(limits, input_H=H, input_K=K))


def tables(bank: Bank) -> tuple[Sizes, Values]:
    limits, (faces, nu) = bank.limits, bank.limits.input_H.shape
    pinned, null = np.isin(np.arange(nu), limits.pinned), _null_space(bank)
    along = np.stack([np.eye(nu), -np.eye(nu)], axis=1)[:, :, None] == limits.input_H
    offsets = np.where(along.all(axis=3), limits.input_K, np.inf)
    unit = tubes.input_range(limits)
    axis_face = np.where(pinned[:, None], -1, offsets.argmin(axis=2))
    oblique = np.setdiff1d(np.arange(faces), axis_face)
    sizes = {
        "oblique": len(oblique),
        "input_faces": faces,
        "input_limits": faces + bool(limits.input_radius),
        "null": null.shape[1],
        "lp_rows": max(faces + 2 * nu * bool(null.size), MAX_FACES + 1) + 1,
        "lp_columns": max(null.shape[1] + nu, len(bank.model.C)) + 2,
    }
    return sizes, {
        **{name: getattr(limits, name) for name in ("input_H", "input_K", "input_center")},
        "input_room": tubes.input_room(limits),
        "input_radius": limits.input_radius,
        "ball_center": limits.input_center,
        "bank_center": limits.input_center,
        "bank_K": limits.input_K,
        "pins": len(limits.pinned),
        "pinned": pinned,
        "bank_pinned": pinned,
        "axis_face": axis_face,
        "oblique": oblique,
        "input_high": np.where(pinned, limits.input_center, offsets[:, 0].min(axis=1)),
        "input_low": np.where(pinned, limits.input_center, -offsets[:, 1].min(axis=1)),
        "input_unit": unit,
        "widest_input": unit.max(),
        "redundant": bool(null.size),
        "null_space": null,
    }


def _null_space(bank: Bank) -> Array:
    """Columns: changes of the free inputs that move nothing, between samples too."""
    B = tubes.rates(bank.model)[1]
    free = np.setdiff1d(np.arange(B.shape[1]), bank.limits.pinned)
    unit = tubes.input_range(bank.limits)[free]
    unit = np.minimum(unit, 1e4 * unit.min())  # or a huge range hides what other inputs do
    effects = B[:, free] * unit
    effects = effects[effects.any(axis=1)]
    _, gains, directions = np.linalg.svd(effects / np.abs(effects).max(axis=1, keepdims=True))
    cancelling = directions[np.count_nonzero(gains > 1e-14 * gains.max(initial=0.0)) :].T
    null = np.zeros((B.shape[1], cancelling.shape[1]))
    null[free] = cancelling * unit[:, None] / unit.max()
    return null
