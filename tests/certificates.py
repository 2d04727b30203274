"""What a controller claims, checked from x_bar, u_bar, F, P and the model alone."""

import itertools

import numpy as np
from free_space import depth, directions, in_keep_in, nearest_points
from plant import substeps

from onboard import Ball


def check_certificates(bank, obstacles, controllers):
    x, u, F, P = map(np.array, zip(*controllers, strict=True))
    A, B, limits = bank.model.A, bank.model.B, bank.limits
    L = np.linalg.cholesky(P).swapaxes(1, 2)
    root = np.linalg.inv(L)  # the set is x_bar + root v, for |v| <= 1

    drift = np.linalg.norm(L @ (x @ A.T + u @ B.T - x)[..., None], axis=(1, 2))
    assert drift.max() < 1e-6, "a node is no equilibrium"

    rate = np.linalg.norm(L @ (A + B @ F) @ root, 2, axis=(1, 2))
    bounds = np.r_[limits.disturbance, limits.navigation]
    corners = np.array(list(itertools.product(*({-b, b} for b in bounds)))).T
    pushes = B @ (corners[: u.shape[1]] + F @ corners[u.shape[1] :])
    assert rate.max() < 1, "a set does not contract"
    loop, kicks = L @ (A + B @ F) @ root, L @ pushes
    tight = rate + np.linalg.norm(kicks, axis=1).max(axis=1) > 1
    assert (farthest_step(loop[tight], kicks[tight]) <= 1).all(), "errors escape"

    HF = limits.input_H @ F
    most = u @ limits.input_H.T + np.linalg.norm(HF @ root, axis=2) + np.abs(HF) @ limits.navigation
    assert (most <= limits.input_K).all(), "a set breaks an input limit"
    most = x @ limits.state_H.T + np.linalg.norm(limits.state_H @ root, axis=2)
    assert (most <= limits.state_K).all(), "a set breaks a state limit"
    _check_clearance(bank, obstacles, x @ bank.model.C.T, F, root)


def farthest_step(T, kicks):
    """The most of |T v + g| over |v| <= 1, for each loop T and each column g of its kicks.

    Its square is the least of k + |g|^2 + g' T (k - T' T)^-1 T' g, for k above those eigenvalues.
    """
    squares, axes = np.linalg.eigh(T.mT @ T)
    pull = ((T @ axes).mT @ kicks) ** 2
    low = squares[:, -1:] + 0 * pull[:, 0]
    high = low + np.sqrt(pull.sum(axis=1)) + 1e-12
    for _ in range(30):
        k = (low + high) / 2
        falling = (pull / (k[:, None] - squares[..., None] + 1e-150) ** 2).sum(axis=1) > 1
        low, high = np.where(falling, k, low), np.where(falling, high, k)
    rest = (pull / (high[:, None] - squares[..., None] + 1e-150)).sum(axis=1)
    return np.sqrt(high + (kicks**2).sum(axis=1) + rest)


def _check_clearance(bank, obstacles, y, F, root):
    """At times across a step, the body's farthest point in many directions must be free."""
    C, limits = bank.model.C, bank.limits
    walls = [
        s for s in (*bank.world.keep_in.values(), *obstacles.values()) if not isinstance(s, Ball)
    ]
    normals = np.vstack([shape.faces()[0] for shape in walls])
    h = np.unique(np.vstack([directions(len(C), 12), normals, -normals]), axis=0)
    for Phi, Gamma in zip(*substeps(bank.model, 3), strict=True):
        spread, steer = C @ (Phi + Gamma @ F) @ root, C @ Gamma @ F
        v = h @ spread
        reach = v / np.linalg.norm(v, axis=2, keepdims=True) @ spread.swapaxes(1, 2)
        reach += np.sign(h @ steer) * limits.navigation @ steer.swapaxes(1, 2)
        reach += np.sign(h @ C @ Gamma) * limits.disturbance @ (C @ Gamma).T + limits.radius * h
        points = (y[:, None] + reach).reshape(-1, len(C))
        assert in_keep_in(bank, points).all(), "a set leaves the keep-in sets"
        for name, shape in obstacles.items():
            assert depth(shape, points).max() <= 0, f"a set's rim is in {name}"
    shadow = np.linalg.inv(C @ root @ (C @ root).swapaxes(1, 2))
    for name, shape in obstacles.items():
        d = nearest_points(shape, y) - y
        assert np.einsum("na,nab,nb->n", d, shadow, d).min() >= 1, f"{name} is inside a set"
