"""BFGS for a function that is cheap to evaluate at many points at once, and infinite in places."""

from collections.abc import Callable

import numpy as np

from onboard._arrays import Array

_NUDGE = 1e-6
_LENGTHS = 3.0 * 0.5 ** np.arange(16)
_PATIENCE = 12  # steps over which the function must fall by `gain`


def minimise(f: Callable[[Array], Array], x: Array, steps: int, gain: float) -> Array:
    """`f` maps points, one a row, to values. The unknowns must be of order one."""
    inverse, values = np.eye(len(x)), []
    last: tuple[Array, Array] | None = None
    for _ in range(steps):
        near = f(np.vstack([x, x + _NUDGE * np.eye(len(x))]))
        values.append(near[0])
        if not np.isfinite(near).all():
            break
        if len(values) > _PATIENCE and values[-_PATIENCE] - values[-1] < gain:
            break
        gradient = (near[1:] - near[0]) / _NUDGE
        if last and (bend := (x - last[0]) @ (gradient - last[1])) > 0:
            turn = np.eye(len(x)) - np.outer(x - last[0], gradient - last[1]) / bend
            inverse = turn @ inverse @ turn.T + np.outer(x - last[0], x - last[0]) / bend
        move = -inverse @ gradient
        ahead = x + np.outer(_LENGTHS, move / max(1.0, np.abs(move).max()))
        found = f(ahead)
        if found.min() < near[0]:
            last, x = (x, gradient), ahead[found.argmin()]
        elif last is None:
            break
        else:
            last, inverse = None, np.eye(len(x))
    return x
