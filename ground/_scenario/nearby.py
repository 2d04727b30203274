"""Where to look for a place of rest, if the body does not quite fit at the goal."""

import itertools

import numpy as np

from onboard._arrays import Array

_RINGS = 8  # that would reach the rim of the tolerance, where no set has room
_SCATTERED = 24  # directions for each axis but the first


def places_near(goal: Array, tolerance: float) -> Array:
    """Outputs on rings about the goal, the nearest first, out to 7/8 of the tolerance."""
    ny = len(goal)
    compass = [v for v in itertools.product((0, 1, -1), repeat=ny) if 0 < np.count_nonzero(v) < 4]
    rays = np.vstack([compass, np.random.default_rng(0).normal(size=(_SCATTERED * (ny - 1), ny))])
    rays /= np.linalg.norm(rays, axis=1, keepdims=True)
    lengths = tolerance * np.arange(1, _RINGS) / _RINGS
    return np.asarray(goal + (lengths[:, None, None] * rays).reshape(-1, ny))
