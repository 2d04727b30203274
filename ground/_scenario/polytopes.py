"""Questions about one polytope H y <= K. scipy.optimize is slow to import, so that is put off."""

import numpy as np

from onboard._arrays import Array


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
