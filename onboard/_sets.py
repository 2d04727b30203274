"""The convex sets that describe limits, keep-in regions and obstacles."""

import functools
import math

import numpy as np
from numpy.typing import ArrayLike

from onboard._arrays import Array, real_array

_LARGEST = 1e100  # squares and products of coordinates must not overflow


def _frozen(value: ArrayLike, what: str, ndim: int, infinite: bool = False) -> Array:
    array = real_array(value, what)
    if array.ndim != ndim or array.size == 0:
        wanted = ("one number", "a list of numbers", "a matrix")[ndim]
        raise ValueError(f"{what} must be {wanted}, but has shape {array.shape}")
    if not all(abs(v) <= _LARGEST or (infinite and math.isinf(v)) for v in array.ravel().tolist()):
        raise ValueError(f"{what} holds NaN, an infinity or a number beyond {_LARGEST:g}")
    array.flags.writeable = False
    return array


@functools.lru_cache(maxsize=16)
def _box_normals(dimension: int) -> Array:
    return np.vstack([np.eye(dimension), 0.0 - np.eye(dimension)])


class _Fixed:
    """A set is checked when it is made, so it must not change."""

    def __setattr__(self, name: str, value: object) -> None:
        if name in self.__dict__:
            raise AttributeError(f"a {type(self).__name__} cannot change; make a new one")
        self.__dict__[name] = value


class Box(_Fixed):
    """The points with low <= y <= high on every axis. A side may be infinite."""

    def __init__(self, low: ArrayLike, high: ArrayLike) -> None:
        self.low = _frozen(low, "a box's low corner", 1, infinite=True)
        self.high = _frozen(high, "a box's high corner", 1, infinite=True)
        if len(self.low) != len(self.high):
            raise ValueError(f"a box's corners have {len(self.low)} and {len(self.high)} numbers")
        for axis, (a, b) in enumerate(zip(self.low.tolist(), self.high.tolist(), strict=True)):
            if a > b or a == math.inf or b == -math.inf:
                raise ValueError(
                    f"the box is empty: axis {axis + 1} runs from {a:g} to {b:g}; "
                    "give the low corner first"
                )

    @property
    def dimension(self) -> int:
        return len(self.low)

    def faces(self) -> tuple[Array, Array]:
        """Return H, K with H y <= K. Rows of H have unit length; infinite sides are left out."""
        K = np.concatenate((self.high, -self.low))
        if math.inf not in K.tolist():
            return _box_normals(len(self.low)).copy(), K
        finite = np.isfinite(K)
        return _box_normals(len(self.low))[finite], K[finite]

    def __repr__(self) -> str:
        return f"Box({self.low.tolist()}, {self.high.tolist()})"


class Polytope(_Fixed):
    """The points with H y <= K."""

    def __init__(self, H: ArrayLike, K: ArrayLike) -> None:
        self.H = _frozen(H, "a polytope's H", 2)
        self.K = _frozen(K, "a polytope's K", 1)
        if len(self.H) != len(self.K):
            raise ValueError(f"a polytope has {len(self.H)} rows in H but {len(self.K)} in K")
        zero = np.linalg.norm(self.H, axis=1) < 1 / _LARGEST
        if zero.any():
            raise ValueError(f"row {int(np.argmax(zero)) + 1} of a polytope's H is zero; remove it")

    @property
    def dimension(self) -> int:
        return int(self.H.shape[1])

    def faces(self) -> tuple[Array, Array]:
        """Return H, K with H y <= K and rows of H of unit length."""
        norms = np.linalg.norm(self.H, axis=1)
        return self.H / norms[:, None], self.K / norms

    def __repr__(self) -> str:
        return f"Polytope({self.H.tolist()}, {self.K.tolist()})"


class Ball(_Fixed):
    """The points with |y - center| <= radius."""

    def __init__(self, center: ArrayLike, radius: float) -> None:
        self.center = _frozen(center, "a ball's center", 1)
        self.radius = float(_frozen(radius, "a ball's radius", 0))
        if self.radius < 0:
            raise ValueError(f"a ball's radius is {self.radius:g}; it must not be negative")

    @property
    def dimension(self) -> int:
        return len(self.center)

    def __repr__(self) -> str:
        return f"Ball({self.center.tolist()}, {self.radius})"


Region = Box | Polytope
Obstacle = Box | Polytope | Ball


def describe(shape: Obstacle) -> dict[str, object]:
    """Return a set as plain lists under a scenario's keys, for banks, packets and logs."""
    if isinstance(shape, Box):
        return {"min": shape.low.tolist(), "max": shape.high.tolist()}
    if isinstance(shape, Ball):
        return {"center": shape.center.tolist(), "radius": shape.radius}
    return {"H": shape.H.tolist(), "K": shape.K.tolist()}


def from_description(keys: object) -> Obstacle:
    """Undo `describe`. Raises ValueError for anything else."""
    if isinstance(keys, dict):
        if keys.keys() == {"min", "max"}:
            return Box(keys["min"], keys["max"])
        if keys.keys() == {"center", "radius"}:
            return Ball(keys["center"], keys["radius"])
        if keys.keys() == {"H", "K"}:
            return Polytope(keys["H"], keys["K"])
    raise ValueError("a set must have exactly min and max, or center and radius, or H and K")
