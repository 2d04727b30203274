"""The models, sampled with a zero-order hold."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import expm

from ground._errors import ScenarioError
from ground._scenario.numbers import frozen, matrix, numbers, positive, scalar
from ground._scenario.words import choice, shown
from onboard._arrays import Array
from onboard._limits import MAX_INPUTS, MAX_NUMBER, MAX_OUTPUTS, MAX_STATES
from onboard._tables import KINDS, Model


def hcw(axes: int, mean_motion: float, step: float) -> Model:
    """Motion near a circular orbit: radial x, along-track y and, with three axes, cross-track z.

    x'' = 3 n^2 x + 2 n y' + u1,  y'' = -2 n x' + u2,  z'' = -n^2 z + u3,  with n in rad/s.
    """
    k, n = _axes(axes, 2, 3), positive(mean_motion, "model.mean_motion")
    Ac, Bc, C = _point_mass(k)
    Ac[k, 0], Ac[k, k + 1], Ac[k + 1, k] = 3 * n * n, 2 * n, -2 * n
    if k == 3:
        Ac[5, 2] = -n * n
    return _sampled("hcw", Ac, Bc, C, step, n)


def double_integrator(axes: int, step: float) -> Model:
    """y'' = u on each axis. The states are the positions, then the velocities."""
    return _sampled("double-integrator", *_point_mass(_axes(axes, 1, MAX_OUTPUTS)), step)


def linear(A: ArrayLike, B: ArrayLike, C: ArrayLike, *, step: float, time: str) -> Model:
    """dx/dt = A x + B u if `time` is "continuous", x+ = A x + B u if "discrete"; y = C x."""
    a, b, c = matrix(A, "model.A"), matrix(B, "model.B"), matrix(C, "model.C")
    _check_shapes(a, b, c)
    if choice(time, ("continuous", "discrete"), "model.time") == "continuous":
        return _sampled("linear", a, b, c, step)
    return Model("linear", positive(step, "model.step"), 0.0, a, b, c, None, None)


def from_state_space(system: Any, step: float | None = None) -> Model:
    """Take a python-control or SciPy system. `step` is needed unless it has a sample time."""
    if not all(hasattr(system, key) for key in "ABCD"):
        raise ScenarioError(
            f"model is {shown(system)}, but must be a Model or a state-space system with A, B, C "
            "and D; convert a transfer function to state space first"
        )
    if numbers(system.D, "model.D").any():
        raise ScenarioError("model.D must be zero: the output may not depend directly on the input")
    dt = getattr(system, "dt", None)  # None or 0: continuous; True: discrete, with no sample time
    if dt and dt is not True:
        _check_same_step(step, positive(dt, "model.dt"))
        step = dt
    if step is None:
        raise ScenarioError("the model has no sample time; give one as step=, in seconds")
    return linear(system.A, system.B, system.C, step=step, time="discrete" if dt else "continuous")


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
    _check_same_step(step, made.step)
    for key in "ABC":
        own, due = matrix(getattr(model, key), f"model.{key}"), getattr(made, key)
        if own.shape != due.shape or np.abs(own - due).max() > 1e-9 * np.abs(due).max():
            raise ScenarioError(
                f"model.{key} does not agree with the rest of the model; make the model with hcw, "
                "double_integrator or linear"
            )
    return made


def _check_same_step(step: float | None, own: float) -> None:
    if step is not None and abs(positive(step, "step") - own) > 1e-9 * own:
        raise ScenarioError(f"step is {step:g}, but the model is sampled at {own:g}; leave it out")


def _axes(value: object, least: int, most: int) -> int:
    axes = scalar(value, "model.axes")
    if axes not in range(least, most + 1):
        raise ScenarioError(f"model.axes is {axes:g}; give a whole number from {least} to {most}")
    return int(axes)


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


def _sampled(kind: str, Ac: Array, Bc: Array, C: Array, step: float, n: float = 0.0) -> Model:
    step, nx = positive(step, "model.step"), len(Ac)
    with np.errstate(all="ignore"):
        held = zero_order_hold(Ac, Bc, step)[:nx]
    if not (np.abs(held) <= MAX_NUMBER).all():
        raise ScenarioError(
            f"the model overflows within one model.step of {step:g} s; shorten the step, or check "
            "the units of the model"
        )
    A, B = frozen(held[:, :nx]), frozen(held[:, nx:])
    return Model(kind, step, n, A, B, frozen(C), frozen(Ac), frozen(Bc))
