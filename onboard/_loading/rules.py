"""Speed limits and passive safety."""

import math

import numpy as np

from onboard._arrays import Array
from onboard._bank import tubes
from onboard._bank.bank import Bank
from onboard._bank.tables import Model
from onboard._loading.values import Sizes, Values
from onboard._sets.motion import expm1

_CHORDS_A_RADIAN = 24
_FEWEST_CHORDS, _MOST_CHORDS = 8, 4096


def speed_tables(bank: Bank) -> tuple[Sizes, Values]:
    model, rules, ny = bank.model, bank.limits.speed_limits, len(bank.model.C)
    velocity = model.C @ tubes.rates(model)[0]
    values: Values = {"velocity": velocity, "velocity_offset": model.C @ free_rate(model)[:, -1]}
    if not rules:
        return {}, values
    none = np.zeros((0, ny + 1))
    planes = [none if r.within is None else np.column_stack(r.within.faces()) for r in rules]
    sizes = {"speed_rules": len(rules), "speed_rules+1": len(rules) + 1}
    return sizes | {"speed_planes": sum(map(len, planes))}, values | {
        "speed_limits": 1,
        "speed_norm": np.linalg.norm(velocity @ _roots(bank), 2, axis=(1, 2)),
        **{f"speed_{k}": [getattr(r, k) for r in rules] for k in ("max", "slope", "origin")},
        "speed_start": np.cumsum([0, *map(len, planes)]),
        "speed_planes": np.vstack(planes),
    }


def drift_tables(bank: Bank) -> tuple[Sizes, Values]:
    model, passive = bank.model, bank.world.passive
    if not passive:
        return {}, {}
    drifts = [_drift(model, seconds) for seconds in passive.values()]
    roots, rate = _roots(bank), tubes.rates(model)[0]
    moved = [maps[:, None, :, :-1] @ roots for maps, _ in drifts]
    bends = np.array([bend for _, bend in drifts])
    maps = np.concatenate([maps for maps, _ in drifts])
    sizes = {"drifts": len(drifts), "drifts+1": len(drifts) + 1, "drift_points": len(maps)}
    return sizes, {
        "passive": 1,
        "drift_slot": [list(bank.world.keep_out).index(name) for name in passive],
        "drift_start": np.cumsum([0, *map(len, moved)]),
        "drift_map": maps[:, :, :-1],
        "drift_offset": maps[:, :, -1],
        "drift_sweep": np.concatenate([M @ M.swapaxes(2, 3) for M in moved]).transpose(0, 2, 3, 1),
        "drift_span": [np.linalg.norm(M, axis=(2, 3)).max(axis=0) for M in moved],
        "drift_widest": [np.abs(maps[:, :, :-1]).max(axis=0) for maps, _ in drifts],
        "drift_bend": bends,
        "drift_bend_norm": np.linalg.norm(bends @ np.linalg.norm(rate @ roots, axis=2).T, axis=1),
        "drift_bend_box": bends @ np.abs(rate),
    }


def _roots(bank: Bank) -> Array:
    """P^-1 = root root', for each shape."""
    return np.asarray(np.linalg.inv(np.linalg.cholesky(bank.shapes.P).swapaxes(1, 2)))


def free_rate(model: Model) -> Array:
    """[x, 1] to the state's rate with no input; for a discrete model, to its change."""
    offset = model.offset if model.Ac is None else model.offset_c
    rate = tubes.rates(model)[0]
    return np.column_stack([rate, np.zeros(len(rate)) if offset is None else offset])


def growth(Ac: Array, duration: float) -> Array:
    """Bound |exp(Ac t)|, entry by entry, for t up to the duration."""
    spread = np.abs(Ac)
    np.fill_diagonal(spread, np.maximum(np.diag(Ac), 0))
    with np.errstate(all="ignore"):
        return np.asarray(
            np.nan_to_num(np.eye(len(Ac)) + expm1(spread * duration), nan=1e200, posinf=1e200)
        )


def _drift(model: Model, seconds: float) -> tuple[Array, Array]:
    """The maps from [x, 1] to the ends of the drift's chords, and its bend away from them.

    A curve strays from a chord of duration d by at most d^2 / 8 times its second derivative, which
    is C Ac exp(Ac t) v. A discrete model has only its samples.
    """
    nx = len(model.A)
    G = np.vstack([free_rate(model), np.zeros(nx + 1)])
    if model.Ac is None:
        count, d, one = math.ceil(seconds / model.step), 0.0, np.eye(nx + 1) + G
    else:
        turn = np.abs(np.linalg.eigvals(model.Ac)).max() * seconds
        fewest = _FEWEST_CHORDS * (1 if not (model.C @ G[:nx] @ G).any() else 8)
        count = int(np.clip(math.ceil(_CHORDS_A_RADIAN * turn), fewest, _MOST_CHORDS))
        d = seconds / count
        one = np.eye(nx + 1) + expm1(G * d)
    flows = [np.eye(nx + 1)]
    for _ in range(count):
        flows.append(one @ flows[-1])
    states, rate = np.array(flows)[:, :nx], G[:nx, :nx]
    bend = d * d / 8 * np.abs(model.C @ rate @ states[:, :, :nx]).max(axis=0) @ growth(rate, d)
    return model.C @ states, bend * (1 + 1e-9)
