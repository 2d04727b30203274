"""The linear programs that one polytope H y <= K calls for, in NumPy alone."""

import numpy as np

from onboard._arrays import Array

_PARALLEL = 1e-10  # the sine of an angle that counts as none
_FAR = 1e6  # units; further faces are drawn in to here, to keep the range of numbers narrow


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
    # Round-off grows with the distance moved, so each pass starts from the last one's centre and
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
    rows, n = H.shape
    best, pressure = _maximise(np.eye(n + 1)[n], np.c_[H, np.ones(rows)], K)
    return best[:n] / (best[n] if pressure is None else 1.0), pressure


def _maximise(c: Array, A: Array, b: Array) -> tuple[Array, Array | None]:
    """Maximise c z with A z <= b, for b >= 0, and return z and the rows' multipliers.

    If there is no bound, return a ray along which c z grows, and None. This is an active-set
    method from z = 0. Ties go to the first row, which is Bland's rule against cycling.
    """
    z, active = np.zeros(len(c)), list[int]()
    for _ in range(100 * (len(b) + len(c))):
        Q, R = np.linalg.qr(A[active].T, mode="complete")
        spanned, free = Q[:, : len(active)], Q[:, len(active) :]
        direction = free @ (c @ free)
        if (slope := np.linalg.norm(direction)) > _PARALLEL:
            rates = A @ direction / slope
            if not len(ahead := np.flatnonzero(rates > _PARALLEL / 100)):
                return direction, None
            room = np.maximum(b - A @ z, 0.0)[ahead] / rates[ahead]
            z = z + room.min() / slope * direction
            active = sorted([*active, int(ahead[room.argmin()])])
            continue
        pressure = np.zeros(len(b))
        pressure[active] = np.linalg.solve(R[: len(active)], c @ spanned)
        if not len(pulling := np.flatnonzero(pressure < -_PARALLEL)):
            return z, pressure
        active.remove(int(pulling[0]))
    raise ValueError("a set's faces are too nearly parallel or too far apart to compute with")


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


def bounds(H: Array, K: Array) -> tuple[Array, Array]:
    """Return the corners of the least box round a set with an interior. They may be infinite."""
    inside, n = chebyshev(H, K)[0], H.shape[1]
    slack, reach = np.maximum(K - H @ inside, 0.0), np.empty(2 * n)
    for side, c in enumerate(np.r_[-np.eye(n), np.eye(n)]):
        z, pressure = _maximise(c, H, slack)
        reach[side] = np.inf if pressure is None else c @ z
    return inside - reach[:n], inside + reach[n:]
