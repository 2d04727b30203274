"""A map of free and blocked cells."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from onboard._arrays import Array, Indices, real_vector
from onboard._limits import MAX_MAP_BOXES, MAX_MAP_CELLS, MAX_NUMBER
from onboard._sets.shapes import Box, Fixed, Polytope, Region

_PLAIN = {"shape", "cells", "resolution", "origin", "yaw"}


class Occupancy(Fixed):
    """An occupancy grid in 2D or 3D: `blocked[y, x]` or `blocked[z, y, x]` is true in a wall.

    Cell (r, c) covers [c, c + 1] x [r, r + 1] times `resolution`, so row 0 has the least y. That
    is turned by `yaw` radians about the z axis, and then moved by `origin`.
    """

    def __init__(
        self,
        blocked: ArrayLike,
        resolution: float = 1.0,
        origin: ArrayLike | None = None,
        yaw: float = 0.0,
    ) -> None:
        self.blocked = _cells(blocked)
        n = self.blocked.ndim
        self.resolution = float(_finite(resolution, 1, "a map's resolution")[0])
        self.origin = _finite(np.zeros(n) if origin is None else origin, n, "a map's origin")
        self.yaw = float(_finite(yaw, 1, "a map's yaw")[0])
        if self.resolution <= 0:
            raise ValueError(f"a map's resolution is {self.resolution:g}, but must be above 0")
        if self.resolution < max(1e-9 * np.abs(self.origin).max(), 1 / MAX_NUMBER):
            raise ValueError("a map's cells are lost in round-off; raise its resolution")
        if self.size.max() > MAX_NUMBER:
            raise ValueError(f"a map is wider than the limit of {MAX_NUMBER:g}; use larger units")
        self._corners = _merged(self.blocked)

    @property
    def dimension(self) -> int:
        return self.blocked.ndim

    @property
    def size(self) -> Array:
        """The lengths of the map's sides, x first."""
        return self.resolution * np.array(self.blocked.shape[::-1], float)

    @property
    def rotation(self) -> Array:
        """A point p in the map's own frame is the output origin + rotation @ p."""
        rotation, cos, sin = np.eye(self.dimension), math.cos(self.yaw), math.sin(self.yaw)
        rotation[:2, :2] = [[cos, 0.0 - sin], [sin, cos]]
        return rotation

    def boxes(self) -> tuple[Array, Array]:
        """Return the low and the high corners of boxes that tile the blocked cells, in the map's
        own frame."""
        low, high = self._corners
        return self.resolution * low.astype(np.float64), self.resolution * high.astype(np.float64)

    def placed(self, low: Array, high: Array) -> Region:
        """Return a box in the map's own frame as a set of outputs."""
        if self.yaw == 0:
            return Box(self.origin + low, self.origin + high)
        H = np.r_[self.rotation.T, -self.rotation.T]
        return Polytope(H, np.r_[high, -low] + H @ self.origin)

    def outline(self) -> Region:
        """Return the whole map's rectangle, as a set of outputs."""
        return self.placed(np.zeros(self.dimension), self.size)

    def to_plain(self) -> dict[str, Any]:
        """Return the map as a bank holds it: the cells row by row, the first in the highest bit."""
        cells = {"shape": list(self.blocked.shape), "cells": np.packbits(self.blocked).tobytes()}
        return cells | {
            "resolution": self.resolution,
            "origin": self.origin.tolist(),
            "yaw": self.yaw,
        }

    @classmethod
    def from_plain(cls, plain: object) -> "Occupancy":
        """Undo `to_plain`. Raises ValueError for anything else."""
        if not isinstance(plain, dict) or plain.keys() != _PLAIN:
            raise ValueError("a map must have exactly shape, cells, resolution, origin and yaw")
        shape, cells = plain["shape"], plain["cells"]
        if not isinstance(shape, list | tuple) or any(type(side) is not int for side in shape):
            raise ValueError("a map's shape must be a list of whole numbers")
        check_shape(tuple(shape))
        count = math.prod(shape)
        if not isinstance(cells, bytes) or len(cells) != (count + 7) // 8:
            raise ValueError(f"a map of {count} cells needs {(count + 7) // 8} bytes of them")
        blocked = np.unpackbits(np.frombuffer(cells, np.uint8), count=count).view(bool)
        return cls(blocked.reshape(shape), plain["resolution"], plain["origin"], plain["yaw"])

    def __repr__(self) -> str:
        cells = " by ".join(map(str, self.blocked.shape[::-1]))
        return f"<Occupancy of {cells} cells of {self.resolution:g}, from {self.origin.tolist()}>"


def check_shape(shape: tuple[int, ...]) -> None:
    """Raise ValueError unless a map may have this shape. Readers ask before they decode."""
    if len(shape) not in (2, 3):
        raise ValueError(f"a map must have 2 or 3 axes, but has {len(shape)}")
    cells = " by ".join(map(str, shape[::-1]))
    if min(shape) < 1:
        raise ValueError(f"a map of {cells} cells is empty")
    if math.prod(shape) > MAX_MAP_CELLS:
        raise ValueError(
            f"a map of {cells} cells is past the limit of {MAX_MAP_CELLS:,}; crop it, or use "
            "larger cells"
        )


def _cells(value: ArrayLike) -> NDArray[np.bool_]:
    try:
        given = np.asarray(value)
    except ValueError:
        raise ValueError("a map must be an array with rows of equal length") from None
    check_shape(given.shape)
    numeric = given.dtype.kind in "iuf"
    if given.dtype != bool and not (numeric and ((given == 0) | (given == 1)).all()):
        raise ValueError(
            "a map's cells must be true where blocked and false where free; compare the array "
            "with a threshold, as in cells != 0"
        )
    blocked = np.array(given != 0, order="C")
    if isinstance(value, np.ma.MaskedArray):  # unknown cells are blocked
        blocked |= np.ma.getmaskarray(value)
    blocked.flags.writeable = False
    return blocked


def _finite(value: ArrayLike, length: int, what: str) -> Array:
    array = real_vector(value, length, what) + 0.0
    if not (np.abs(array) <= MAX_NUMBER).all():
        raise ValueError(f"{what} holds NaN, an infinity or a number beyond {MAX_NUMBER:g}")
    array.flags.writeable = False
    return array


def _merged(blocked: NDArray[np.bool_]) -> tuple[Indices, Indices]:
    """Tile the blocked cells with boxes: runs along x, joined along y and then z where equal."""
    rims = np.diff(blocked, axis=-1, prepend=False, append=False)
    _check_count(int(np.count_nonzero(rims)) // 2, 32 * MAX_MAP_BOXES)
    ends = np.argwhere(rims)[:, ::-1].astype(np.int32)
    low, high = ends[::2].copy(), ends[1::2].copy()
    high[:, 1:] += 1
    for axis in range(1, blocked.ndim if len(low) else 0):
        section = np.c_[np.delete(low, axis, 1), np.delete(high, axis, 1)]
        order = np.lexsort((low[:, axis], *section.T))
        low, high, section = low[order], high[order], section[order]
        apart = (section[1:] != section[:-1]).any(axis=1) | (low[1:, axis] != high[:-1, axis])
        low, high = low[np.r_[True, apart]], high[np.r_[apart, True]]
    _check_count(len(low), MAX_MAP_BOXES)
    return low, high


def _check_count(count: int, most: int) -> None:
    if count > most:
        raise ValueError(
            f"the map's blocked cells are too scattered to merge into the limit of "
            f"{MAX_MAP_BOXES:,} boxes; crop it, clear its specks, or use larger cells"
        )
