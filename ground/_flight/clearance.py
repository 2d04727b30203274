"""The distance from the body to the nearest wall, at points and along a flight."""

import copy
import functools
import math
from collections.abc import Mapping, Sequence

import numpy as np

from ground._flight import motion
from ground._flight.events import Event, KeepOut
from ground._flight.geometry import distances
from ground._flight.geometry.arcs import lowest_along
from ground._flight.geometry.union import depth_in_union
from ground._flight.stays import stays
from onboard import Bank
from onboard._arrays import Array
from onboard._sets import motion as _motion
from onboard._sets.shapes import Moving, Obstacle

_SOUGHT = 100  # radii: the most room that is looked for at a join, whose seam grows with it
_cells = functools.lru_cache(maxsize=2)(distances.Cells)


class Space:
    """The bank's keep-in sets and map, with those of these obstacles that stand still."""

    def __init__(self, bank: Bank, obstacles: Mapping[str, KeepOut]) -> None:
        self._bank, self._radius = bank, bank.limits.radius
        self._regions = distances.Faces(bank.world.regions)
        self._map = [] if bank.world.map is None else [_cells(bank.world.map)]
        self._furnish(obstacles)

    def _furnish(self, obstacles: Mapping[str, KeepOut]) -> None:
        self.obstacles = dict(obstacles)
        still = (shape for shape in obstacles.values() if not isinstance(shape, Moving))
        self._walls = [sets for sets in (*distances.grouped(still), *self._map) if len(sets)]

    def among(self, obstacles: Mapping[str, KeepOut]) -> "Space":
        """The same place with other obstacles."""
        other = copy.copy(self)
        other._furnish(obstacles)
        return other

    def clearances(self, outputs: Array) -> Array:
        """Negative exactly where the body does not fit. Near a join of keep-ins, a lower bound."""
        points = np.reshape(outputs, (-1, len(self._bank.model.C)))
        found = -distances.nearest(self._regions, points)
        if len(self._bank.world.keep_in) > 1:  # a body that fits no one region may fit their union
            straddling = np.flatnonzero((found < self._radius) & (found >= 0))
            if len(straddling):
                regions = [region.faces() for region in self._bank.world.keep_in.values()]
                far = self._radius + min(self._bank.mission.tolerance, _SOUGHT * self._radius)
                found[straddling] = [depth_in_union(regions, y, far) for y in points[straddling]]
        for sets in self._walls:
            np.minimum(found, distances.nearest(sets, points), out=found)
        return found - self._radius

    def along(self, arc: Array, smooth_for: int) -> Array:
        """The clearance at each point, lowered by any dip since the point before."""
        return lowest_along(lambda y, _: self.clearances(y), arc[None], 1.0, smooth_for)[0]


def clearances_in_flight(
    bank: Bank,
    space: Space,
    events: Sequence[Event],
    arc: Array,
    substeps: int,
    smooth: bool = True,
) -> Array:
    """The clearance along a whole arc, each moment against the obstacles as they were then.

    An arc that is not `smooth` may jump, so only its points count.
    """
    smooth_for, everything = substeps if smooth else 1, stays(space.obstacles, events, bank)
    lasting = {stay.name: stay.shape for stay in everything if stay.is_fixture}
    same = all(space.obstacles.get(name) is shape for name, shape in lasting.items())
    fixed = space if same and len(lasting) == len(space.obstacles) else space.among(lasting)
    found = fixed.along(arc, smooth_for)
    for stay in everything:
        leg = slice(stay.first * substeps, stay.end * substeps + 1)
        if not stay.is_fixture and len(arc[leg]) > 1:
            gaps = clear_of(bank, stay.shape, arc[leg], bank.model.step / substeps, smooth_for)
            np.minimum(found[leg], gaps, out=found[leg])
    return np.where(np.isfinite(arc).all(axis=1), found, -np.inf)


def clear_of(bank: Bank, obstacle: KeepOut, arc: Array, spacing: float, smooth_for: int) -> Array:
    """The clearance from one obstacle. One that moves counts wherever its doubt lets it be."""
    if not isinstance(obstacle, Moving):
        return clear_of_shape(bank, obstacle, arc[None], smooth_for)[0]
    (sets,), moving = distances.grouped([obstacle.shape]), obstacle
    grown, until = bank.limits.radius + moving.margin, moving.until or math.inf
    if moving.coasting:  # smooth, so the arc can be taken as the obstacle sees it
        arc = arc - _coast(bank, moving, spacing, len(arc))

    def measure(y: Array, times: Array) -> Array:
        y = y if moving.coasting else y - _motion.offsets(moving, bank.model, times)
        gaps = distances.nearest(sets, y) - grown - moving.spread * times
        return np.where(times <= until, gaps, np.inf)

    return lowest_along(measure, arc[None], spacing, smooth_for, _speed(moving) + moving.spread)[0]


def clear_of_shape(bank: Bank, shape: Obstacle, arcs: Array, smooth_for: int) -> Array:
    (sets,), radius = distances.grouped([shape]), bank.limits.radius
    return lowest_along(lambda y, _: distances.nearest(sets, y) - radius, arcs, 1.0, smooth_for)


def _coast(bank: Bank, moving: Moving, spacing: float, count: int) -> Array:
    start = np.r_[_motion.coasting_state(moving, bank.model), 1.0]
    outputs = motion.drift(bank.model, spacing, count) @ start
    return np.asarray(outputs - outputs[0])


def _speed(moving: Moving) -> float:
    """The greatest, along straight lines."""
    if moving.track is None:
        return 0.0 if moving.velocity is None or moving.coasting else math.hypot(*moving.velocity)
    times, offsets = moving.track
    spans, moves = np.diff(times, prepend=0.0), np.diff(offsets, axis=0, prepend=0.0)
    return float((np.linalg.norm(moves, axis=1)[spans > 0] / spans[spans > 0]).max(initial=0.0))
