"""The models, sampled with a zero-order hold."""

import dataclasses
import sys
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import expm

from ground._errors import ScenarioError
from ground._scenario.numbers import frozen, matrix, numbers, positive, vector, whole
from ground._scenario.words import choice, shown
from onboard._arrays import Array
from onboard._bank.tables import KINDS, Model
from onboard._limits import MAX_DELAY, MAX_INPUTS, MAX_NUMBER, MAX_OUTPUTS, MAX_STATES

_TIMES = ("continuous", "discrete")


def hcw(
    axes: int, mean_motion: float, step: float, *, offset: ArrayLike | None = None, delay: int = 0
) -> Model:
    """Motion near a circular orbit: radial x, along-track y and, with three axes, cross-track z.

    x'' = 3 n^2 x + 2 n y' + u1,  y'' = -2 n x' + u2,  z'' = -n^2 z + u3,  with n in rad/s.
    `offset` and `delay` are as for `linear`.
    """
    k, n = whole(axes, 2, 3, "model.axes"), positive(mean_motion, "model.mean_motion")
    Ac, Bc, C = _point_mass(k)
    Ac[k, 0], Ac[k, k + 1], Ac[k + 1, k] = 3 * n * n, 2 * n, -2 * n
    if k == 3:
        Ac[5, 2] = -n * n
    return restated(_sampled("hcw", Ac, Bc, C, step, n), offset, delay)


def double_integrator(
    axes: int, step: float, *, offset: ArrayLike | None = None, delay: int = 0
) -> Model:
    """y'' = u on each axis. The states are the positions, then the velocities.

    `offset` and `delay` are as for `linear`.
    """
    matrices = _point_mass(whole(axes, 1, MAX_OUTPUTS, "model.axes"))
    return restated(_sampled("double-integrator", *matrices, step), offset, delay)


def linear(
    A: ArrayLike,
    B: ArrayLike,
    C: ArrayLike,
    *,
    step: float,
    time: str,
    offset: ArrayLike | None = None,
    delay: int = 0,
) -> Model:
    """dx/dt = A x + B u + offset if `time` is "continuous", or x+ if it is "discrete"; y = C x.

    An input acts `delay` whole steps after it is chosen.
    """
    a, b, c = matrix(A, "model.A"), matrix(B, "model.B"), matrix(C, "model.C")
    _check_shapes(a, b, c)
    if choice(time, _TIMES, "model.time") == "continuous":
        return restated(_sampled("linear", a, b, c, step), offset, delay)
    model = Model("linear", positive(step, "model.step"), 0.0, a, b, c, None, None)
    return restated(model, offset, delay)


def restated(model: Model, offset: object, delay: object) -> Model:
    """Return the model with this offset, stated in its own kind of time, and this delay."""
    nx, steps = len(model.A), whole(0 if delay is None else delay, 0, MAX_DELAY, "model.delay")
    stated = vector(np.zeros(nx) if offset is None else offset, nx, "model.offset")
    if not stated.any():
        return dataclasses.replace(model, offset=None, offset_c=None, delay=steps)
    if model.Ac is None:
        return dataclasses.replace(model, offset=stated, offset_c=None, delay=steps)
    unit = np.abs(stated).max()
    held = frozen(unit * _held(model.Ac, stated[:, None] / unit, model.step)[:, nx])
    return dataclasses.replace(model, offset=held, offset_c=stated, delay=steps)


def stated_offset(model: Model) -> Array | None:
    return model.offset if model.Ac is None else model.offset_c


def from_state_space(system: Any, step: float | None = None) -> Model:
    """Take a python-control or SciPy system. `step` is needed unless it has a sample time."""
    if not all(hasattr(system, key) for key in "ABCD"):
        raise ScenarioError(
            f"model is {shown(system)}, but must be a Model or a state-space system with A, B, C "
            "and D; convert a transfer function to state space first"
        )
    if numbers(system.D, "model.D").any():
        raise ScenarioError("model.D must be zero: the output may not depend directly on the input")
    dt, time = getattr(system, "dt", None), _time_base(system)
    if time is None:
        raise ScenarioError(
            "the system does not say whether its time is continuous or discrete; give it dt=0 for "
            "continuous or its sample time for discrete, or pass its matrices to linear()"
        )
    if dt and not isinstance(dt, bool | np.bool_):
        _check_same_step(step, positive(dt, "model.dt"))
        step = dt
    if step is None:
        raise ScenarioError("the model has no sample time; give one as step=, in seconds")
    return linear(system.A, system.B, system.C, step=step, time=time)


def _time_base(system: Any) -> str | None:
    """SciPy tells by the class, whatever dt is. To python-control, a dt of None is either."""
    signal = sys.modules.get("scipy.signal")
    if signal and isinstance(system, signal.lti | signal.dlti):
        return "discrete" if isinstance(system, signal.dlti) else "continuous"
    dt = getattr(system, "dt", None)
    return None if dt is None else "discrete" if dt else "continuous"


def checked_model(model: object, step: float | None) -> Model:
    """Return a Model made here, since one made by hand could hold anything."""
    if not isinstance(model, Model):
        return from_state_space(model, step)
    kind, axes = choice(model.kind, KINDS, "model.kind"), len(matrix(model.C, "model.C"))
    if kind == "hcw":
        made = hcw(axes, model.mean_motion, model.step)
    elif kind == "double-integrator":
        made = double_integrator(axes, model.step)
    elif model.Ac is None or model.Bc is None:
        made = linear(model.A, model.B, model.C, step=model.step, time="discrete")
    else:
        made = linear(model.Ac, model.Bc, model.C, step=model.step, time="continuous")
    made = restated(made, stated_offset(model), model.delay)
    _check_same_step(step, made.step)
    for key in ("A", "B", "C", "offset"):
        own, due = (
            numbers(0.0 if part is None else part, f"model.{key}")
            for part in (getattr(model, key), getattr(made, key))
        )
        if own.shape != due.shape or np.abs(own - due).max() > 1e-9 * np.abs(due).max():
            raise ScenarioError(
                f"model.{key} does not agree with the rest of the model; make the model with hcw, "
                "double_integrator or linear"
            )
    return made


def _check_same_step(step: float | None, own: float) -> None:
    if step is not None and abs(positive(step, "step") - own) > 1e-9 * own:
        raise ScenarioError(f"step is {step:g}, but the model is sampled at {own:g}; leave it out")


def _point_mass(k: int) -> tuple[Array, Array, Array]:
    return np.eye(2 * k, k=k), np.eye(2 * k, k, k=-k), np.eye(k, 2 * k)


def _check_shapes(A: Array, B: Array, C: Array) -> None:
    nx = len(A)
    if A.shape[1] != nx:
        raise ScenarioError(f"model.A is {nx} by {A.shape[1]}, but must be square")
    if len(B) != nx:
        raise ScenarioError(f"model.B has {len(B)} rows, but needs {nx}, one for each state")
    if C.shape[1] != nx:
        raise ScenarioError(f"model.C has {C.shape[1]} columns, but needs {nx}, one for each state")
    for key, count, what, most in (
        ("A", nx, "states", MAX_STATES),
        ("B", B.shape[1], "inputs", MAX_INPUTS),
        ("C", len(C), "outputs", MAX_OUTPUTS),
    ):
        if count > most:
            raise ScenarioError(f"model.{key} has {count} {what}; the limit is {most}")


def zero_order_hold(Ac: Array, Bc: Array, time: float) -> Array:
    """Return [[A, B], [0, I]] = exp([[Ac, Bc], [0, 0]] time)."""
    nx, nu = Bc.shape
    return np.asarray(expm(np.block([[Ac, Bc], [np.zeros((nu, nx + nu))]]) * time))


def _held(Ac: Array, Bc: Array, step: float) -> Array:
    with np.errstate(all="ignore"):
        held = zero_order_hold(Ac, Bc, step)[: len(Ac)]
    if not (np.abs(held) <= MAX_NUMBER).all():
        raise ScenarioError(
            f"the model overflows within one model.step of {step:g} s; shorten the step, or check "
            "the units of the model"
        )
    return held


def _sampled(kind: str, Ac: Array, Bc: Array, C: Array, step: float, n: float = 0.0) -> Model:
    step, nx = positive(step, "model.step"), len(Ac)
    held = _held(Ac, Bc, step)
    A, B = frozen(held[:, :nx]), frozen(held[:, nx:])
    return Model(kind, step, n, A, B, frozen(C), frozen(Ac), frozen(Bc))
