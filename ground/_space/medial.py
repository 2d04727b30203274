"""Points that fill free space as densely as it is tight, and lie on the middle of each passage.

A tree of cubes is split evenly near the walls, until it sees each wall. From there on only the
cubes that hold a passage are split. Each point is moved away from its nearest wall until another
is as near, which puts it on the medial axis.
"""

import itertools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from onboard._arrays import Array

Room = Callable[[Array], Array]  # a signed distance to the walls, at each row
Mask = NDArray[np.bool_]

_NARROW = 0.6  # the slope of the room along the axis, below which two walls form a passage
_HALVINGS = 7
_MOST_LEVELS = 40
_KEPT = 0.5  # the share of its room that a point keeps, as its line is pulled taut
_PULLS = 24


class Samples(NamedTuple):
    points: Array
    room: Array
    in_passage: Mask  # between walls that face each other, and not in a corner or beside one wall

    def at(self, which: NDArray) -> "Samples":
        return Samples(self.points[which], self.room[which], self.in_passage[which])


def joined(parts: list[Samples]) -> Samples:
    points, room, in_passage = zip(*parts, strict=True)
    return Samples(np.vstack(points), np.hstack(room), np.hstack(in_passage))


def sample(room: Room, box: Array, seen: float, least: float, budget: int) -> Samples:
    """Fill a box. No wall is smaller than `seen`, and no point has less room than `least`.

    A level of the tree has at most `budget` cubes, and the tightest passages give way first.
    """
    ny, side = box.shape[1], 1.0371 * np.ptp(box, axis=0).max()  # so no wall lies along a split
    corners = np.array([*itertools.product((-0.25, 0.25), repeat=ny)])
    centers = box.mean(axis=0)[None] + 0.01 * side * np.sin(1.0 + np.arange(ny))
    found, evenly = [], True
    for _ in range(_MOST_LEVELS):
        reach, own = side * np.sqrt(ny) / 2, room(centers)
        centers, own = centers[own > least - reach], own[own > least - reach]
        split = own < 2 * reach
        evenly = evenly and side > 1.5 * seen and split.sum() * len(corners) <= budget
        leaves = ~split if evenly else np.ones(len(centers), bool)
        points, there, slope = _retract(room, centers[leaves], own[leaves], 2 * reach)
        narrow = slope < _NARROW
        keep = there > np.where(narrow, least, max(least, side / 3))
        found.append(Samples(points, there, narrow).at(keep))
        if not evenly:
            split = (
                narrow & (there + slope * reach > least) & (side > 0.6 * np.maximum(there, least))
            )
            split &= np.abs(points - centers).max(axis=1) < 0.9 * side
            split &= _widest(np.where(split, there, -np.inf) / side, budget // len(corners))
        centers, side = (centers[split, None] + side * corners).reshape(-1, ny), side / 2
        if not len(centers):
            break
    samples = joined(found)
    return samples.at(best_in_cells(samples.points - box[0], 0.7 * samples.room, ranks(samples)))


def _widest(room: Array, most: int) -> Mask:
    """A long passage is kept or left out whole."""
    room = room.round(3)
    return room > (np.sort(room)[-most - 1] if len(room) > most else -np.inf)


def _retract(room: Room, points: Array, own: Array, most: float) -> tuple[Array, Array, Array]:
    """Return the points on the axis, their room, and its slope along the axis.

    A point that meets no other wall within `most` stays where it is, with a slope of 1.
    """
    moved, slope = points.copy(), np.ones(len(points))
    away = _gradient(room, points, own, 1e-5 * most)

    def alone(rows: NDArray, t: Array) -> Mask:
        return room(points[rows] + t[:, None] * away[rows]) > own[rows] + t - 2e-3 * most

    rows = np.flatnonzero(~alone(np.arange(len(points)), np.full(len(points), most)))
    t = np.full(len(rows), most)
    for halving in range(1, _HALVINGS + 1):
        nearer = t - most / 2**halving
        t = np.where(alone(rows, nearer), t, nearer)
    past = points[rows] + t[:, None] * away[rows]
    there = room(past)
    turn = (1 - (away[rows] * _gradient(room, past, there, 1e-5 * most)).sum(axis=1)).clip(0.02, 2)
    t = t - (own[rows] + t - there) / turn  # where the two walls' planes are equally near
    moved[rows] += t.clip(0, most)[:, None] * away[rows]
    slope[rows] = np.sqrt(1 - turn / 2)
    return moved, room(moved), slope


def _gradient(room: Room, points: Array, own: Array, step: float) -> Array:
    rises = np.column_stack([room(points + move) - own for move in step * np.eye(points.shape[1])])
    return rises / np.maximum(np.linalg.norm(rises, axis=1, keepdims=True), 1e-3 * step)


def ranks(samples: Samples) -> NDArray[np.intp]:
    """0 for the best point: passages first, then by room. Ties fall the same way in any units."""
    luck = np.random.default_rng(0).permutation(len(samples.room))
    room = np.log(samples.room / samples.room.max(initial=0.0)).round(2)
    return np.argsort(np.lexsort((luck, -room, ~samples.in_passage)))


def best_in_cells(points: Array, sizes: Array, rank: NDArray[np.intp]) -> NDArray[np.intp]:
    """The point of least rank in each cell of a grid that is about as fine as the point's size."""
    unit = 1.0437 * sizes.max(initial=0.0)
    level = np.floor(np.log2(sizes / unit))[:, None]
    cells = np.hstack([level, np.floor(points / (unit * 2**level) + 0.3183)])
    order = np.lexsort((rank, *cells.T))
    first = np.ones(len(order), bool)
    first[1:] = np.diff(cells[order], axis=0).any(axis=1)
    return np.sort(order[first])


def climb(room: Room, y: Array, enough: float) -> Array:
    """A line from an output, away from the walls, to the first point that has enough room."""
    moves = np.array([m for m in itertools.product((0, -1, 1), repeat=len(y)) if any(m)], float)
    moves /= np.linalg.norm(moves, axis=1, keepdims=True)
    line = [y]
    for _ in range(200):
        own = room(line[-1][None])[0]
        if not 0 < own < enough:
            break
        around = line[-1] + 0.5 * own * moves
        gains = ((room(around) - own) / own).round(9)
        if gains.max() <= 0:
            break
        line.append(around[gains.argmax()])
    return np.array(line)


def round_corners(room: Room, lines: list[Array]) -> list[Array]:
    """Pull lines towards the inside of their bends. Each point keeps a share of its room."""
    if not lines:
        return []
    points, ends = np.vstack(lines), np.cumsum(list(map(len, lines)))
    inner = np.setdiff1d(np.arange(1, len(points)), np.r_[ends, ends - 1])
    least = _KEPT * room(points)
    for turn in range(2 * _PULLS):
        rows = inner[inner % 2 == turn % 2]
        before, here, after = points[rows - 1], points[rows], points[rows + 1]
        a, b = (np.linalg.norm(other - here, axis=1, keepdims=True) for other in (before, after))
        moved = (here + (b * before + a * after) / (a + b + 1e-300)) / 2
        free = room(moved) > least[rows]
        points[rows[free]] = moved[free]
    return np.split(points, ends[:-1])
