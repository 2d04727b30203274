"""The model's exact motion: with an input held, and with none."""

import functools

import numpy as np
from scipy.linalg import expm

from onboard._arrays import Array
from onboard._bank.tables import Model

SUBSTEPS = 10


def flow(model: Model, time: float) -> Array:
    """The map from [x, u, 1] to the state so much later. A discrete model has only whole steps."""
    nx, nu = model.B.shape
    if model.Ac is None or model.Bc is None or time == model.step:
        return np.c_[model.A, model.B, np.zeros(nx) if model.offset is None else model.offset]
    rates = np.c_[model.Ac, model.Bc, np.zeros(nx) if model.offset_c is None else model.offset_c]
    return np.asarray(expm(time * np.vstack([rates, np.zeros((nu + 1, nx + nu + 1))]))[:nx])


@functools.lru_cache(maxsize=8)
def held_motion(model: Model) -> Array:
    """The flows to each part of a step, stacked, with the whole step last."""
    parts = [model.step * k / SUBSTEPS for k in range(1, 1 if model.Ac is None else SUBSTEPS)]
    return np.vstack([flow(model, time) for time in (*parts, model.step)])


def drift(model: Model, spacing: float, count: int) -> Array:
    """count x ny x nx + 1: the maps from [x, 1] to the output, with no input, from time 0."""
    return _drift(model, spacing, (count - 1).bit_length())[:count]


@functools.lru_cache(maxsize=8)
def _drift(model: Model, spacing: float, doublings: int) -> Array:
    nx = len(model.A)
    leap = np.vstack([np.delete(flow(model, spacing), np.s_[nx:-1], axis=1), np.eye(nx + 1)[-1]])
    maps = np.pad(model.C, ((0, 0), (0, 1)))[None]
    for _ in range(doublings):
        maps, leap = np.concatenate([maps, maps @ leap]), leap @ leap
    return maps


def velocities(model: Model, states: Array) -> Array:
    """The output's velocity, for a continuous model whose inputs do not act on it directly."""
    assert model.Ac is not None
    rates = states @ model.Ac.T + (0.0 if model.offset_c is None else model.offset_c)
    return np.asarray(rates @ model.C.T)
