"""From gains and ellipsoids to the bank's shapes. Every bound is computed here, never trusted."""

import itertools

import numpy as np

from ground._design.arcs import Arc
from onboard._arrays import Array
from onboard._tables import Cost, Limits, Model, Shapes
from onboard._tubes import rates

_UP = 1 + 1e-9  # covers round-off
_MOST_CORNERS = 12  # error bounds, as a power of 2
_MOST_TERMS = 4096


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
    rate = np.linalg.norm(L @ closed @ root, 2, axis=(1, 2)) * _UP
    errors = error_inputs(limits, F)
    push = _box_norm(L @ model.B @ errors)
    blur = _box_norm(L * limits.navigation)
    watched = np.vstack([np.eye(len(model.A)), model.C])
    settled = settle(watched, closed, model.B @ errors, L, np.minimum(rate, 1 - 1e-12))
    box, outputs = np.hsplit(settled, [len(model.A)])
    S = _cost_to_go(closed, cost.Q + F.mT @ cost.R @ F)
    sweep, pad = _sweep(model, arc, F, root), _pad(model, arc, errors)
    return Shapes(F, P, S, rate, push, blur, sweep, pad, box, np.linalg.norm(outputs, axis=1) * _UP)


def _symmetric(M: Array) -> Array:
    return np.asarray((M + M.mT) / 2)


def error_inputs(limits: Limits, F: Array) -> Array:
    """Columns whose sums with weights in [-1, 1] are all the errors of the input: d + F e."""
    pushed = np.broadcast_to(np.diag(limits.disturbance), (len(F), F.shape[1], F.shape[1]))
    return np.concatenate([pushed, F * limits.navigation], axis=2)


def _box_norm(columns: Array) -> Array:
    """The most that |columns w| can be for w in [-1, 1], or a bound on it."""
    columns = columns[:, :, columns.any(axis=(0, 1))]
    gram = columns.mT @ columns
    if not 0 < gram.shape[1] <= _MOST_CORNERS:
        return np.asarray(np.sqrt(np.abs(gram).sum(axis=(1, 2))) * _UP)
    signs = np.array(list(itertools.product((1.0, -1.0), repeat=gram.shape[1])))
    signs = signs[: len(signs) // 2]
    return np.array([np.sqrt((signs @ one * signs).sum(axis=1).max()) for one in gram]) * _UP


def settle(watched: Array, closed: Array, pushes: Array, L: Array, rate: Array) -> Array:
    """Bound |watched z| for z+ = closed z + pushes w from z = 0: a sum, and its tail under P."""
    total = np.zeros((len(closed), watched.shape[-2]))
    widths = np.linalg.norm(watched @ np.linalg.inv(L), axis=2) / (1 - rate[:, None])
    for k in range(_MOST_TERMS + 1):
        if k % 8 == 0:
            tail = widths * np.linalg.norm(L @ pushes, axis=1).sum(axis=1, keepdims=True)
            if k == _MOST_TERMS or (tail <= 1e-4 * total).all():
                break
        total += np.abs(watched @ pushes).sum(axis=2)
        pushes = closed @ pushes
    return np.asarray((total + tail) * (1 + 1e-4))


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
        return W * _UP
    white = np.linalg.inv(np.linalg.cholesky(W))[:, None]
    speed = ((Av + Bv @ F) @ root)[:, None]
    moved = white @ (outline[:, None] + arc.J @ speed)
    sampled = np.sqrt(np.linalg.eigvalsh(moved @ moved.mT)[..., -1].max(axis=1))
    between = np.linalg.norm(arc.remainder(white, speed), axis=(2, 3)).max(axis=1)
    return np.asarray(W * (1.001 * (sampled + between))[:, None, None] ** 2)


def _pad(model: Model, arc: Arc, errors: Array) -> Array:
    speed = (rates(model)[1] @ errors)[:, None]
    sampled = np.linalg.norm(np.abs(arc.J @ speed).sum(axis=3), axis=2).max(axis=1)
    between = arc.remainder(np.eye(len(model.C)), speed).sum(axis=3)
    return np.asarray(1.01 * (sampled + np.linalg.norm(between, axis=2).max(axis=1)))
