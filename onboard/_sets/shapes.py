"""The convex sets that describe limits, keep-in regions and obstacles."""

import functools
import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from onboard._arrays import Array, real_array
from onboard._limits import MAX_NUMBER, MAX_OPEN_ROW, MAX_TRACK

_LARGEST = 1e100  # squares and products of coordinates must not overflow


def _frozen(value: ArrayLike, what: str, ndim: int, open_side: float = 0.0) -> Array:
    """With `open_side` 1 or -1 these are upper or lower bounds, and one too large is infinite."""
    array = real_array(value, what)
    if array.ndim != ndim or array.size == 0:
        wanted = ("one number", "a list of numbers", "a matrix")[ndim]
        raise ValueError(f"{what} must be {wanted}, but has shape {array.shape}")
    if not all(abs(v) <= MAX_NUMBER for v in array.ravel().tolist()):
        if open_side:
            array = np.where(open_side * array > MAX_NUMBER, open_side * math.inf, array)
        if not ((np.abs(array) <= _LARGEST) | (np.isinf(array) & bool(open_side))).all():
            raise ValueError(f"{what} holds NaN, an infinity or a number beyond {_LARGEST:g}")
    array.setflags(write=False)
    return array


@functools.lru_cache(maxsize=16)
def _box_normals(dimension: int) -> Array:
    return np.vstack([np.eye(dimension), 0.0 - np.eye(dimension)])


class Fixed:
    """A set is checked when it is made, so it must not change."""

    def __setattr__(self, name: str, value: object) -> None:
        if name in self.__dict__:
            raise AttributeError(f"a {type(self).__name__} cannot change; make a new one")
        self.__dict__[name] = value


class Box(Fixed):
    """The points with low <= y <= high on every axis. A side past 1e30 is infinite."""

    def __init__(self, low: ArrayLike, high: ArrayLike) -> None:
        self.low = _frozen(low, "a box's low corner", 1, open_side=-1.0)
        self.high = _frozen(high, "a box's high corner", 1, open_side=1.0)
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


class Polytope(Fixed):
    """The points with H y <= K. A row whose K is infinite, or past 1e30, is left out."""

    def __init__(self, H: ArrayLike, K: ArrayLike) -> None:
        H, K = _frozen(H, "a polytope's H", 2), _frozen(K, "a polytope's K", 1, open_side=1.0)
        if len(H) != len(K):
            raise ValueError(f"a polytope has {len(H)} rows in H but {len(K)} in K")
        zero = np.linalg.norm(H, axis=1) < 1 / _LARGEST
        if zero.any():
            raise ValueError(f"row {int(np.argmax(zero)) + 1} of a polytope's H is zero; remove it")
        if not (binds := np.isfinite(K)).all():
            H, K = _without_open_rows(H, K, binds)
        self.H, self.K = H, K

    @property
    def dimension(self) -> int:
        return int(self.H.shape[1])

    def faces(self) -> tuple[Array, Array]:
        """Return H, K with H y <= K and rows of H of unit length."""
        norms = np.linalg.norm(self.H, axis=1)
        return self.H / norms[:, None], self.K / norms

    def __repr__(self) -> str:
        return f"Polytope({self.H.tolist()}, {self.K.tolist()})"


def _without_open_rows(H: Array, K: Array, binds: NDArray[np.bool_]) -> tuple[Array, Array]:
    if K.min() == -math.inf:
        raise ValueError("the polytope is empty: its K holds minus infinity; check the signs")
    if not binds.any():
        raise ValueError("the polytope covers all of space; give it at least one finite K")
    if np.abs(H[~binds]).max() > MAX_OPEN_ROW:
        raise ValueError(
            f"a polytope's K is beyond {MAX_NUMBER:g} in a row where H is huge too; scale it down"
        )
    return _frozen(H[binds], "a polytope's H", 2), _frozen(K[binds], "a polytope's K", 1)


class Ball(Fixed):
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


class Moving(Fixed):
    """An obstacle that moves without turning. `shape` is where it is at the next step, time 0.

    It goes straight on at `velocity`; or, with `coasting`, it sets off at `velocity` and follows
    the vehicle's own model with no input; or it follows `track=(times, offsets)`, straight from
    point to point, and then stays. At time t it may be anywhere within `margin + spread * t` of
    that prediction. After `until` seconds it is gone.
    """

    def __init__(
        self,
        shape: Obstacle,
        velocity: ArrayLike | None = None,
        *,
        coasting: bool = False,
        track: tuple[ArrayLike, ArrayLike] | None = None,
        spread: float = 0.0,
        margin: float = 0.0,
        until: float | None = None,
    ) -> None:
        if not isinstance(shape, Obstacle):
            raise TypeError("the shape that moves must be a Box, a Ball or a Polytope")
        if not isinstance(coasting, bool | np.bool_):
            raise ValueError("coasting must be true or false")
        if track is not None and (velocity is not None or coasting):
            raise ValueError("a track fixes the whole motion; give no velocity or coasting with it")
        self.shape, self.coasting = shape, bool(coasting)
        self.velocity = None if velocity is None else _velocity(velocity, shape.dimension)
        self.track = None if track is None else _track(track, shape.dimension)
        self.spread, self.margin = _size(spread, "spread"), _size(margin, "margin")
        self.until = None if until is None else float(_frozen(until, "until", 0))
        if self.until is not None and self.until <= 0:
            raise ValueError(f"until is {self.until:g} s; give a time above 0, or leave it out")

    @property
    def dimension(self) -> int:
        return self.shape.dimension

    def __repr__(self) -> str:
        motion = _motion_keys(self)
        if "track" in motion:
            motion["track"] = tuple(motion["track"].values())
        return f"Moving({self.shape}{''.join(f', {k}={v}' for k, v in motion.items())})"


MOTION_KEYS = ("velocity", "coasting", "track", "spread", "margin", "until")


def _velocity(value: ArrayLike, dimension: int) -> Array:
    velocity = _frozen(value, "velocity", 1)
    if len(velocity) != dimension:
        raise ValueError(
            f"velocity has {len(velocity)} numbers, but the shape has {dimension} axes"
        )
    return velocity


def _track(value: object, dimension: int) -> tuple[Array, Array]:
    if isinstance(value, dict) and value.keys() == {"times", "offsets"}:
        value = value["times"], value["offsets"]
    if not isinstance(value, tuple | list) or len(value) != 2:
        raise ValueError("a track must have exactly times and offsets")
    times = _frozen(value[0], "a track's times", 1)
    if len(times) > MAX_TRACK:
        raise ValueError(f"a track has {len(times)} points; the limit is {MAX_TRACK}")
    offsets = _frozen(value[1], "a track's offsets", 2)
    if offsets.shape != (len(times), dimension):
        raise ValueError(
            f"a track's offsets have shape {offsets.shape}; give one row of {dimension} numbers "
            f"for each of its {len(times)} times"
        )
    if times[0] < 0:
        raise ValueError(f"a track's times start at {times[0]:g}; count them from the next step, 0")
    if len(late := np.flatnonzero(np.diff(times) <= 0)):
        a, b = times[late[0] : late[0] + 2]
        raise ValueError(f"a track's times must increase, but {b:g} follows {a:g}")
    return times, offsets


def _size(value: float, what: str) -> float:
    size = float(_frozen(value, what, 0))
    if size < 0:
        raise ValueError(f"{what} is {size:g}; it must not be negative")
    return size


def _motion_keys(moving: Moving) -> dict[str, Any]:
    keys = {key: getattr(moving, key) for key in MOTION_KEYS}
    if moving.velocity is not None:
        keys["velocity"] = moving.velocity.tolist()
    if moving.track is not None:
        keys["track"] = {"times": moving.track[0].tolist(), "offsets": moving.track[1].tolist()}
    return {key: value for key, value in keys.items() if value}


def translated(shape: Obstacle, offset: Array) -> Obstacle:
    if isinstance(shape, Box):
        return Box(shape.low + offset, shape.high + offset)
    if isinstance(shape, Ball):
        return Ball(shape.center + offset, shape.radius)
    return Polytope(shape.H, shape.K + shape.H @ offset)


def describe(shape: Obstacle | Moving) -> dict[str, object]:
    """Return a set as plain lists under a scenario's keys, for banks, packets and logs."""
    if isinstance(shape, Moving):  # one key at least, so that it reads back as a Moving
        return describe(shape.shape) | (_motion_keys(shape) or {"spread": 0.0})
    if isinstance(shape, Box):
        return {"min": shape.low.tolist(), "max": shape.high.tolist()}
    if isinstance(shape, Ball):
        return {"center": shape.center.tolist(), "radius": shape.radius}
    return {"H": shape.H.tolist(), "K": shape.K.tolist()}


def from_description(keys: object) -> Any:
    """Undo `describe`: a Box, a Ball, a Polytope or a Moving. Raises ValueError for all else."""
    if isinstance(keys, dict):
        if motion := {key: keys[key] for key in MOTION_KEYS if key in keys}:
            return Moving(from_description({k: keys[k] for k in keys if k not in motion}), **motion)
        if keys.keys() == {"min", "max"}:
            return Box(keys["min"], keys["max"])
        if keys.keys() == {"center", "radius"}:
            return Ball(keys["center"], keys["radius"])
        if keys.keys() == {"H", "K"}:
            return Polytope(keys["H"], keys["K"])
    raise ValueError("a set must have exactly min and max, or center and radius, or H and K")
