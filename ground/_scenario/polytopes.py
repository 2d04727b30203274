"""Questions about one polytope H y <= K. scipy.optimize is slow to import, so that is put off."""

import numpy as np

from ground._errors import ScenarioError
from onboard._arrays import Array

_FAR = 1e6  # units; the solver fails on a wider range, so further faces are drawn in to here


def chebyshev(H: Array, K: Array) -> tuple[Array, float]:
    """Return the centre and radius of a largest ball in H y <= K. No row of H may be zero.

    The radius is measured at the centre returned, and is negative for an empty set. If balls of
    every size fit it is infinite, and the centre is some point inside. A box gives its midpoint.
    """
    norms = np.linalg.norm(H, axis=1)
    H, K = H / norms[:, None], K / norms
    center = _box_center(H, K)
    if center is not None:
        return center, float(np.min(K - H @ center))
    center = np.zeros(H.shape[1])
    if not len(K):
        return center, np.inf
    # The solver's tolerances are absolute, so each pass starts from the last one's centre and
    # measures in units of its radius.
    excess = K - K.min()
    unit = float(np.median(excess[excess > 0]) if excess.any() else abs(K[0]) or 1.0)
    for _ in range(12):
        slack = K - H @ center
        room = (slack - slack.min()) / unit
        move, pressure = _deepest(H, np.minimum(room, _FAR))
        if pressure is None:
            return center + (unit + max(0.0, -slack.min())) * move, np.inf
        center = center + unit * move
        radius = float(np.min(K - H @ center))
        if (pressure[room > _FAR] > 1e-12).any():  # a face that was drawn in is in the way
            unit *= 1e4
        elif abs(radius) > 1e-2 * unit or unit < 1e-10 * np.abs(center).max():
            break
        else:
            unit = max(abs(radius), 1e-4 * unit)
    return center, radius


def _box_center(H: Array, K: Array) -> Array | None:
    if np.count_nonzero(H) != len(H) or not ((H > 0).any(axis=0) & (H < 0).any(axis=0)).all():
        return None
    high, below = (np.where(side, K[:, None], np.inf).min(axis=0) for side in (H > 0, H < 0))
    return (high - below) / 2


def _deepest(H: Array, K: Array) -> tuple[Array, Array | None]:
    """Maximise r with H y + r <= K, for K >= 0, and return y and the faces' multipliers.

    If r has no bound, return a y with H y <= -1, and None.
    """
    from scipy.optimize import linprog

    rows, n = H.shape
    cost, lifted = np.r_[np.zeros(n), -1.0], np.c_[H, np.ones(rows)]
    best = linprog(cost, lifted, K, bounds=(None, None), options={"presolve": False})
    if best.status == 0:
        return best.x[:n], -best.ineqlin.marginals
    ray = linprog(np.zeros(n), H, -np.ones(rows), bounds=(None, None))
    if ray.status == 0:
        return ray.x, None
    raise ScenarioError("a set's faces are too nearly parallel or too far apart to compute with")


def interior(H: Array, K: Array) -> int:
    """Return 1 if the set has an interior, 0 if it is flat and -1 if it is empty. Rows are unit."""
    # The point most nearly equidistant from all faces is inside most sets, and needs no LP.
    center = np.linalg.lstsq(np.c_[H, np.ones(len(H))], K)[0][:-1]
    if np.min(K - H @ center) > 1e-9 * np.abs(K).max():
        return 1
    center, radius = chebyshev(H, K)
    slack, noise = K - H @ center, 1e-12 * (np.abs(H) @ np.abs(center))
    if radius == np.inf or (slack > noise).all():
        return 1
    return 0 if (slack >= -noise.max()).all() else -1


def bounded(H: Array) -> bool:
    """Tell whether the normals span the space, and cancel with weights that are all positive."""
    from scipy.optimize import nnls

    widths = np.abs(H).max(axis=0)
    if not widths.all():
        return False
    H = H / widths
    H = H / np.linalg.norm(H, axis=1, keepdims=True)
    if np.linalg.matrix_rank(H, rtol=1e-12) < H.shape[1]:
        return False
    extra = nnls(H.T, -H.sum(axis=0), maxiter=100 * len(H))[0]
    return bool(extra.max() < 1e12 and np.linalg.norm((1 + extra) @ H) < 1e-12 * (1 + extra.max()))


def within(H: Array, K: Array, y: Array, reach: float) -> bool:
    """Tell whether y is no further than `reach` from the set. Rows are unit."""
    beyond = H @ y - K
    least = beyond.max()
    if least <= 0 or least > reach:
        return bool(least <= 0)
    near = beyond >= -reach  # faces with more slack cannot matter
    residual = least_distance(np.column_stack([-H[near], beyond[near] / reach]))
    return bool(residual @ residual >= 0.5)  # it is 1 / (1 + |d|^2), with d in units of `reach`


def least_distance(faces: Array) -> Array:
    """[d, -1] / (1 + |d|^2) for the shortest d with h d >= k for each row (h, k); 0 if none has.

    That is the residual of Lawson and Hanson's non-negative least squares problem.
    """
    from scipy.optimize import nnls

    target = np.eye(faces.shape[1])[-1]
    return np.asarray(faces.T @ nnls(faces.T, target, maxiter=100 * len(faces))[0] - target)
