"""A small bank whose every bound comes from brute force, and a way to plant defects in banks."""

import dataclasses
import itertools

import numpy as np
import pytest
from scipy.linalg import expm, solve_discrete_are

from ground._scenario.models import double_integrator, hcw, linear
from onboard import Bank, Box
from onboard._bank.tables import Cost, Limits, Manoeuvres, Mission, Nodes, Shapes, World

ROOM = 1 + 1e-6  # each bound is this much above the brute-force figure
POINT = double_integrator(2, 0.5)
LAGGED = np.eye(6, k=2) - 200 * np.diag([0, 0, 0, 0, 1, 1])  # thrust follows its command in 5 ms
MODELS = {
    "point": POINT,
    "orbit": hcw(2, 0.05, 2.0),
    "stiff": linear(LAGGED, 200 * np.eye(6, 2, -4), np.eye(2, 6), step=0.5, time="continuous"),
    "discrete": linear(POINT.A, POINT.B, POINT.C, step=0.5, time="discrete"),
}


def corners(half_widths):
    return np.array(list(itertools.product([-1, 1], repeat=len(half_widths)))) * half_widths


def arc(model, samples=1201):
    """C integral(exp(Ac s), 0..t), for t from 0 to the step."""
    nx = len(model.A)
    Z = np.block([[model.Ac, np.eye(nx)], [np.zeros((nx, 2 * nx))]])
    return model.C @ expm(Z * np.linspace(0, model.step, samples)[:, None, None])[:, :nx, nx:]


def shape_of(model, G, D, E):
    A, B, C = model.A, model.B, model.C
    P = solve_discrete_are(A, B, np.eye(len(A)), np.eye(2))
    P = (P + P.T) / 2
    F = -np.linalg.solve(np.eye(2) + B.T @ P @ B, B.T @ P @ A)
    loop, kicks, W = A + B @ F, np.hstack([B, B @ F]), np.linalg.inv(P)
    settle = sum(np.abs(np.linalg.matrix_power(loop, k) @ kicks) @ np.r_[D, E] for k in range(400))
    sweep, pad = C @ W @ C.T, 0.0
    if G is not None:
        M, held = C + G @ (model.Ac + model.Bc @ F), G @ model.Bc
        sweep = sweep * np.linalg.eigvals(np.linalg.solve(sweep, M @ W @ M.mT)).real.max() * 1.0001
        pad = np.linalg.norm(np.abs(held) @ D + np.abs(held @ F) @ E, axis=1).max() * 1.001

    def largest(points):
        return np.sqrt((points @ P * points).sum(axis=1).max())

    bounds = {
        "rate": np.sqrt(np.linalg.eigvals(W @ loop.T @ P @ loop).real.max()),
        "push": largest(corners(np.r_[D, E]) @ kicks.T),
        "blur": largest(corners(E)),
        "sweep": (sweep + sweep.T) / 2,
        "pad": pad,
        "settle": settle,
        "accuracy": np.linalg.norm(C @ settle),
    }
    return Shapes(F[None], P[None], P[None], **{k: np.array([v]) * ROOM for k, v in bounds.items()})


def hull_of(model, G):
    if G is None:
        return np.array([model.C / 3, 2 * model.C / 3, model.C]), 0 * model.C
    t = np.linspace(0, 1, len(G))[:, None]
    basis = np.hstack([3 * t * (1 - t) ** 2, 3 * t * t * (1 - t), t**3])
    thirds = slice(len(G) // 3, None, len(G) // 3)
    hull = np.tensordot(np.linalg.inv(basis[thirds]), G[thirds], 1)
    return hull, 1.01 * np.abs(G - np.tensordot(basis, hull, 1)).max(axis=0)


def corridor(model):
    """Eleven controllers, from y = (0, 5) to the goal at the origin, with sets of scale 2."""
    nx, n = len(model.A), 11
    D, E = np.array([0.004, 0.002]), np.full(nx, 0.001)
    G = None if model.Ac is None else arc(model)
    shapes = shape_of(model, G, D, E)
    still = np.block([[model.A - np.eye(nx), model.B], [model.C, np.zeros((2, 2))]])
    rest = np.linalg.inv(still)[:, nx:]
    at = np.outer(np.linspace(5, 0, n), rest[:, 1])
    zero, onward = np.zeros(n, np.int32), np.minimum(np.arange(n) + 1, n - 1).astype(np.int32)
    links = np.r_[0, np.arange(n)].astype(np.int32), np.arange(n - 1, dtype=np.int32)
    thrust, states = Box([-3, -3], [3, 3]).faces(), Box([-20] * nx, [20] * nx).faces()
    return Bank(
        "corridor",
        "fixed",
        model,
        Limits(*thrust, np.zeros(2), *states, 0.1, D, E),
        World({"hall": Box([-9, -9], [9, 9])}, [], {}),
        Cost("quadratic", False, np.eye(nx), np.eye(2), shapes.P[0]),
        Mission(at[0, :nx], np.zeros(2), 0.1),
        shapes,
        Nodes(at[:, :nx], at[:, nx:], zero, zero + 1, zero, np.full(n, 2.0), onward, 1, *links),
        Manoeuvres(rest[:nx], rest[nx:], *hull_of(model, G), shapes.F, shapes.F[0], 50),
    )


@pytest.fixture(scope="session")
def corridors():
    return {name: corridor(model) for name, model in MODELS.items()}


@pytest.fixture(scope="session")
def plant():
    """plant(bank, "nodes", scale=...) is the changed bank, read back with a valid digest."""

    def planted(bank, section, **fields):
        changed = dataclasses.replace(getattr(bank, section), **fields)
        return Bank.from_bytes(dataclasses.replace(bank, **{section: changed}).to_bytes())

    return planted
