"""From gains and ellipsoids to the bank's shapes. Every bound is computed here, never trusted."""

import numpy as np

from ground._design import errors
from ground._design.arcs import Arc
from ground._design.errors import UP
from onboard._arrays import Array
from onboard._bank.tables import Cost, Limits, Model, Shapes
from onboard._bank.tubes import navigation, rates


def measure(model: Model, limits: Limits, cost: Cost, arc: Arc, F: Array, P: Array) -> Shapes:
    """F and P hold one matrix a shape. A rate of 1 or more marks a shape that is of no use."""
    batch = max(1, 2_000_000 // arc.J.size)
    parts = [
        _measure(model, limits, cost, arc, F[at : at + batch], P[at : at + batch])
        for at in range(0, len(F), batch)
    ]
    return join(parts)


def join(parts: list[Shapes]) -> Shapes:
    return Shapes(**{k: np.concatenate([vars(part)[k] for part in parts]) for k in _held(parts[0])})


def select(shapes: Shapes, which: object) -> Shapes:
    return Shapes(**{name: vars(shapes)[name][which] for name in _held(shapes)})


def _held(shapes: Shapes) -> list[str]:
    return [name for name, column in vars(shapes).items() if column is not None]


def _measure(model: Model, limits: Limits, cost: Cost, arc: Arc, F: Array, P: Array) -> Shapes:
    P = _symmetric(P)
    L: Array = np.asarray(np.linalg.cholesky(P).mT, np.float64)  # P = L' L
    root, closed = np.asarray(np.linalg.inv(L), np.float64), model.A + model.B @ F
    rate = np.linalg.norm(L @ closed @ root, 2, axis=(1, 2)) * UP
    D, E = limits.disturbance, navigation(model, limits)
    inputs = errors.error_inputs(D, E, F)
    push, blur = errors.kick(L @ model.B, inputs), errors.box_norm(L * E)
    floor = errors.floor(L @ closed @ root, L @ model.B, inputs) if D.any() or E.any() else None
    watched = np.vstack([np.eye(len(model.A)), model.C])
    settled = errors.settle(watched, closed, model.B @ inputs, L, np.minimum(rate, 1 - 1e-12))
    box, outputs = np.hsplit(settled, [len(model.A)])
    S = _cost_to_go(closed, cost.Q + F.mT @ cost.R @ F)
    sweep, pad = _sweep(model, arc, F, root), _pad(model, arc, inputs)
    accuracy = np.linalg.norm(outputs, axis=1) * UP
    return Shapes(F, P, S, rate, push, blur, sweep, pad, box, accuracy, floor)


def _symmetric(M: Array) -> Array:
    return np.asarray((M + M.mT) / 2)


def _cost_to_go(closed: Array, stage: Array) -> Array:
    """S = stage + closed' S closed, summed by doubling."""
    with np.errstate(all="ignore"):
        for _ in range(40):
            stage, closed = stage + closed.mT @ stage @ closed, closed @ closed
    return _symmetric(stage)


def _sweep(model: Model, arc: Arc, F: Array, root: Array) -> Array:
    """The set's own outline, C P^-1 C', grown until it holds the whole arc."""
    Av, Bv = rates(model)
    outline = model.C @ root
    W = _symmetric(outline @ outline.mT)
    if model.Ac is None:
        return W * UP
    white = np.linalg.inv(np.linalg.cholesky(W))[:, None]
    speed = ((Av + Bv @ F) @ root)[:, None]
    moved = white @ (outline[:, None] + arc.J @ speed)
    sampled = np.sqrt(np.linalg.eigvalsh(moved @ moved.mT)[..., -1].max(axis=1))
    between = np.linalg.norm(arc.remainder(white, speed), axis=(2, 3)).max(axis=1)
    return np.asarray(W * (1.001 * (sampled + between))[:, None, None] ** 2)


def _pad(model: Model, arc: Arc, inputs: Array) -> Array:
    speed = (rates(model)[1] @ inputs)[:, None]
    sampled = np.linalg.norm(np.abs(arc.J @ speed).sum(axis=3), axis=2).max(axis=1)
    between = arc.remainder(np.eye(len(model.C)), speed).sum(axis=3)
    return np.asarray(1.01 * (sampled + np.linalg.norm(between, axis=2).max(axis=1)))
