"""Where a moving obstacle is predicted to be. Times are in seconds from its time 0."""

import functools
import math

import numpy as np
from numpy.typing import ArrayLike

from onboard._arrays import Array
from onboard._bank.tables import Model
from onboard._limits import MAX_NUMBER
from onboard._sets.checks import check_size
from onboard._sets.polytopes import bounds
from onboard._sets.shapes import Ball, Box, Moving, Obstacle, translated

_LONGEST = 1e8  # a side that carries the centre further off than this stands for an open one


def check_motion(moving: Moving, model: Model, where: str) -> None:
    """Raise ValueError unless the motion can be predicted. `check_obstacle` checks the shape.

    It runs in flight, where a first call of NumPy takes longer than the whole request.
    """
    parts = [part for part in (moving.velocity, *(moving.track or ())) if part is not None]
    largest = [max(map(abs, part.ravel().tolist())) for part in parts]
    check_size([*largest, moving.spread, moving.margin, moving.until or 0.0], where)
    if not moving.coasting:
        return
    if not has_velocity(model):
        raise ValueError(
            f"{where} is coasting, which needs a continuous model whose state is fixed by the "
            "output and its velocity; give a velocity alone, or a track"
        )
    middle = [abs(value) for value in center(moving.shape).tolist()]
    if not all(map(math.isfinite, middle)):
        raise ValueError(f"{where} is coasting, so it needs a centre; close it on all sides")
    if max(middle) > _LONGEST and not coasts_straight(model):
        sides = np.where(np.array(middle) > _LONGEST, np.ptp(extent(moving.shape), axis=0), 0.0)
        if sides.max() > _LONGEST:
            raise ValueError(
                f"{where} is coasting, so it needs a centre, but a side of {sides.max():g} puts "
                "that far away; give its real size"
            )
    if moving.until is None:
        if model.kind == "linear" or model.offset_c is not None:
            raise ValueError(
                f"{where} is coasting, and this model's drift cannot be bounded for all time; "
                "give `until`, the seconds for which it matters"
            )
    elif model.kind == "linear" and not _stays_small(
        model, max(*largest, *middle, 1.0), moving.until
    ):
        with np.errstate(all="ignore"):
            if not np.abs(offsets(moving, model, [moving.until])).max() <= MAX_NUMBER:
                raise ValueError(f"{where} coasts beyond {MAX_NUMBER:g}; shorten `until`")


def prepare_checks(model: Model) -> None:
    """Find now what `check_motion` needs to know of the model."""
    if has_velocity(model):
        coasts_straight(model)
        _growth(model)


def _stays_small(model: Model, size: float, seconds: float) -> bool:
    """A quick test by Van Loan's bound: |exp(G t)| <= exp(a t) (1 + |G| t)^n."""
    growth, norm, scale = _growth(model)
    power = growth * seconds + (len(model.A) + 1) * math.log1p(norm * seconds)
    return power + math.log(scale * size) < math.log(MAX_NUMBER)


@functools.lru_cache(maxsize=32)
def _growth(model: Model) -> tuple[float, float, float]:
    G, S = drift(model)
    scale = 2 * len(G) * np.linalg.cond(S)
    return max(float(np.linalg.eigvals(G).real.max()), 0.0), float(np.linalg.norm(G)), float(scale)


@functools.lru_cache(maxsize=32)
def has_velocity(model: Model) -> bool:
    C, Ac, Bc = model.C, model.Ac, model.Bc
    if Ac is None or Bc is None or 2 * len(C) != len(Ac):
        return False
    if (np.abs(C @ Bc) > 1e-12 * np.abs(C) @ np.abs(Bc)).any():
        return False
    seen = np.r_[C, C @ Ac]
    for axis in (1, 0):  # so that units do not decide the rank
        seen = seen / np.maximum(np.abs(seen).max(axis=axis, keepdims=True), 1e-300)
    return bool(np.linalg.matrix_rank(seen, tol=1e-10) == len(Ac))


def extent(shape: Obstacle) -> tuple[Array, Array]:
    """Return the corners of the least box round a shape. They may be infinite."""
    if isinstance(shape, Ball):
        return shape.center - shape.radius, shape.center + shape.radius
    return (shape.low, shape.high) if isinstance(shape, Box) else bounds(*shape.faces())


def center(shape: Obstacle) -> Array:
    """Return the middle of the least box round a shape. It is not finite if there is none."""
    if isinstance(shape, Ball):
        return shape.center
    with np.errstate(invalid="ignore"):
        return np.asarray(np.add(*extent(shape)) / 2)


def drift(model: Model) -> tuple[Array, Array]:
    """Return G and S with d[x, 1]/dt = G [x, 1] and [y, dy/dt, 1] = S [x, 1], with no input."""
    assert model.Ac is not None
    nx = len(model.Ac)
    G, C = np.zeros((nx + 1, nx + 1)), np.c_[model.C, np.zeros(len(model.C))]
    G[:nx, :nx] = model.Ac
    if model.offset_c is not None:
        G[:nx, nx] = model.offset_c
    return G, np.r_[C, C @ G, np.eye(nx + 1)[nx:]]


@functools.lru_cache(maxsize=32)
def coasts_straight(model: Model) -> bool:
    G, S = drift(model)
    return not (S[: len(model.C)] @ G @ G).any()


def coasting_state(moving: Moving, model: Model) -> Array:
    """Return the model's state for the centre of a coasting obstacle, at time 0."""
    velocity = np.zeros(moving.dimension) if moving.velocity is None else moving.velocity
    return np.asarray(
        np.linalg.solve(drift(model)[1], np.r_[center(moving.shape), velocity, 1.0])[:-1]
    )


def _coasted(moving: Moving, model: Model, times: Array) -> Array:
    """Return the changes of the output and of its velocity, side by side, at each time."""
    G, S = drift(model)
    start = np.r_[coasting_state(moving, model), 1.0]
    return np.asarray(expm1(G * times[:, None, None]) @ start @ S[:-1].T)


def expm1(M: Array) -> Array:
    """Return exp(M) - I for a stack of matrices, by a Taylor series, scaling and squaring."""
    halvings = max(0, math.frexp(float(np.abs(M).sum(axis=-1).max(initial=0.0)))[1] + 2)
    M = M * 0.5**halvings
    E = np.zeros_like(M)
    for order in range(14, 0, -1):
        E = (M + M @ E) / order
    for _ in range(halvings):
        E = 2 * E + E @ E
    return E


def offsets(moving: Moving, model: Model, times: ArrayLike) -> Array:
    """Return how far the shape has moved, one row for each time. `until` is not applied."""
    t = np.asarray(times, float).reshape(-1)
    if moving.coasting:
        return _coasted(moving, model, t)[:, : moving.dimension]
    if moving.track is not None:
        known, moved = moving.track
        if known[0] > 0:
            known, moved = np.r_[0.0, known], np.r_[np.zeros_like(moved[:1]), moved]
        return np.column_stack([np.interp(t, known, axis) for axis in moved.T])
    return np.outer(t, np.zeros(moving.dimension) if moving.velocity is None else moving.velocity)


def advanced(moving: Moving, model: Model, seconds: float) -> Moving | None:
    """Return the same prediction with its time 0 so much later, or None if it is gone by then."""
    if moving.until is not None and seconds >= moving.until:
        return None
    if seconds == 0:
        return moving
    velocity, track = moving.velocity, None
    if moving.coasting:
        moved, gained = np.split(_coasted(moving, model, np.array([seconds]))[0], 2)
        velocity = gained if velocity is None else velocity + gained
    else:
        moved = offsets(moving, model, [seconds])[0]
    if moving.track is not None and (left := moving.track[0] > seconds).any():
        track = moving.track[0][left] - seconds, moving.track[1][left] - moved
    return Moving(
        translated(moving.shape, moved),
        velocity,
        coasting=moving.coasting,
        track=track,
        spread=moving.spread,
        margin=moving.margin + moving.spread * seconds,
        until=None if moving.until is None else moving.until - seconds,
    )
