"""The model is what its kind says, and the tables that depend on it alone agree with it."""

from collections.abc import Iterator

import numpy as np
from scipy.linalg import expm

from ground._verify.result import Check, judge
from onboard import Bank
from onboard._arrays import Array
from onboard._bank.tables import Model


def check_model(bank: Bank, widths: Array) -> Iterator[Check]:
    model = bank.model
    if model.Ac is not None or model.kind != "linear":
        yield _sampling(bank, widths)
    yield _rest(bank, widths)
    loop = model.A + model.B @ bank.manoeuvres.tracker
    radius = np.abs(np.linalg.eigvals(loop)).max() if np.isfinite(loop).all() else np.inf
    yield judge(
        "tracker", "relative", 1 - radius, lambda _: "the tracker", "does not stabilise the model"
    )


def changes(model: Model) -> list[tuple[Array, Array, Array]]:
    """M, N, c for which M x + N u + c is zero at rest, and about a step's motion elsewhere."""
    offset, offset_c = _offsets(model)
    found = [(model.A - np.eye(len(model.A)), model.B, offset)]
    if model.Ac is not None and model.Bc is not None:
        found.append((model.Ac * model.step, model.Bc * model.step, offset_c * model.step))
    return found


def _offsets(model: Model) -> list[Array]:
    return [np.zeros(len(model.A)) if c is None else c for c in (model.offset, model.offset_c)]


def _sampling(bank: Bank, widths: Array) -> Check:
    """[A B offset] is the top of exp([[Ac, Bc, offset_c], 0] step), in natural units."""
    model, limits = bank.model, bank.limits
    if model.Ac is None or model.Bc is None or not _is_its_kind(model, model.Ac, model.Bc):
        fault = f"does not have the Ac, Bc and C of the kind {model.kind}"
        return judge("model", "relative", -np.inf, lambda _: "the model", fault)
    nx, nu = model.B.shape
    offset, offset_c = _offsets(model)
    rates = np.column_stack([model.Ac, model.Bc, offset_c])
    held = expm(np.vstack([rates, np.zeros((nu + 1, nx + nu + 1))]) * model.step)[:nx]
    room = limits.input_K - limits.input_H @ limits.input_center
    thrust = (room[:, None] / np.abs(limits.input_H)).min(axis=0)
    pinned = list(limits.pinned)
    thrust[pinned] = (np.abs(limits.input_center) + limits.disturbance)[pinned]
    stored, units = (model.A, model.B, offset[:, None]), (widths, thrust, np.ones(1))
    errors = [
        (np.abs(own - due) @ unit / (np.abs(due) @ unit + widths)).max()
        for own, due, unit in zip(stored, np.hsplit(held, [nx, -1]), units, strict=True)
    ]
    return judge(
        "model",
        "relative",
        0.0 - np.array(errors),
        lambda i: f"model.{('A', 'B', 'offset')[i]}",
        "is not the zero-order hold of Ac and Bc",
        1e-10,
    )


def _is_its_kind(model: Model, Ac: Array, Bc: Array) -> bool:
    """y'' = u, plus for hcw the terms (3 n^2 y1 + 2 n y2', -2 n y1', -n^2 y3)."""
    if model.kind == "linear":
        return True
    axes, n = len(model.C), model.mean_motion
    if Bc.shape != (2 * axes, axes) or (model.kind == "hcw" and axes not in (2, 3)):
        return False
    one, zero = np.eye(axes), np.zeros((axes, axes))
    tide, coriolis = zero, zero
    if model.kind == "hcw":
        tide = n * n * np.diag([3.0, 0.0, -1.0])[:axes, :axes]
        coriolis = 2 * n * (np.outer(one[0], one[1]) - np.outer(one[1], one[0]))
    due = np.block([[zero, one, zero], [tide, coriolis, one], [one, zero, zero]])
    own = np.block([[Ac, Bc], [model.C, zero]])
    return bool(np.allclose(own, due, rtol=1e-14, atol=0))


def _rest(bank: Bank, widths: Array) -> Check:
    """Moving along rest_x and rest_u keeps an equilibrium, and C rest_x = I."""
    C, x, u = bank.model.C, bank.manoeuvres.rest_x, bank.manoeuvres.rest_u
    move = np.abs(C) @ widths
    errors = [np.abs(C @ x - np.eye(len(C))) @ move / move]
    for M, N, _ in changes(bank.model):
        terms = (np.abs(M) @ np.abs(x) + np.abs(N) @ np.abs(u)) @ move
        errors.append(np.abs(M @ x + N @ u) @ move / (terms + widths))
    return judge(
        "rest directions",
        "relative",
        0.0 - np.concatenate(errors).max(),
        lambda _: "manoeuvres.rest_x",
        "with rest_u does not move an equilibrium by one unit of output",
        1e-9,
    )
