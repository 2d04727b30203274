"""The distance from the body to the nearest wall, at points and along arcs."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ground._flight.events import Event, worlds
from ground._flight.union import depth_in_union
from onboard import Bank, Box, _survey
from onboard._arrays import Array
from onboard._sets import Obstacle
from onboard._tables import World

_HALVINGS = 8  # of a piece of arc that could hide a wall


class Space:
    """The bank's keep-in sets, with these obstacles."""

    def __init__(self, bank: Bank, obstacles: dict[str, Obstacle]) -> None:
        self.obstacles = obstacles
        self._bank, self._radius = bank, bank.limits.radius
        self._world = replace(bank.world, keep_out=obstacles)
        self._memory = _survey.walls_of(self._world, self._radius)

    def clearances(self, outputs: Array) -> Array:
        """Negative exactly where the body does not fit. Near a join of keep-ins, a lower bound."""
        points = np.reshape(outputs, (-1, len(self._bank.model.C)))
        found = _survey.clearances(self._memory, points)
        if len(self._world.keep_in) > 1:  # a body that fits no one region may fit their union
            straddling = np.flatnonzero((found < 0) & (found >= -self._radius))
            if len(straddling):
                found[straddling] = self._in_union(points[straddling])
        return found

    def _in_union(self, points: Array) -> Array:
        regions = [region.faces() for region in self._world.keep_in.values()]
        far = self._radius + self._bank.mission.tolerance
        depths = [depth_in_union(regions, y, far) - self._radius for y in points]
        everywhere = Box(points.min(axis=0) - 2 * far, points.max(axis=0) + 2 * far)
        obstacles = _survey.walls_of(World({"": everywhere}, [], self.obstacles), self._radius)
        return np.minimum(depths, _survey.clearances(obstacles, points))

    def along(self, arc: Array, substeps: int) -> Array:
        """The clearance at each point of whole steps, lowered by any dip since the point before.

        Clearance changes no faster than the output, so a piece of arc is clear if the clearances
        at its ends add up to more than its length. Other pieces are halved until they are.
        """
        found = self.clearances(arc)
        if substeps < 2:
            return found
        length = np.linalg.norm(np.diff(arc, axis=0), axis=1)
        pieces = np.flatnonzero(_doubtful(found[:-1], found[1:], length))
        # The input is held over a step, so three points of one step give a piece's curvature.
        middle = np.where(pieces % substeps == 0, pieces + 1, pieces)
        bend = arc[middle - 1] - 2 * arc[middle] + arc[middle + 1]
        a, b, at_a, at_b = arc[pieces], arc[pieces + 1], found[pieces], found[pieces + 1]
        for _ in range(_HALVINGS):
            if not len(pieces):
                break
            c = (a + b) / 2 - bend / 8
            at_c = self.clearances(c)
            np.minimum.at(found, pieces + 1, at_c)
            a, b, at_a, at_b = np.r_[a, c], np.r_[c, b], np.r_[at_a, at_c], np.r_[at_c, at_b]
            keep = _doubtful(at_a, at_b, np.linalg.norm(b - a, axis=1))
            pieces, bend = np.r_[pieces, pieces][keep], np.r_[bend, bend][keep] / 4
            a, b, at_a, at_b = a[keep], b[keep], at_a[keep], at_b[keep]
        return found


def clearances_in_flight(
    bank: Bank,
    space: Space,
    events: Sequence[Event],
    arc: Array,
    substeps: int,
    smooth: bool = True,
) -> Array:
    """The clearance along a whole arc, each step against the obstacles that were there then.

    An arc that is not `smooth` may jump, so only its points count.
    """
    found = np.full(len(arc), np.inf)
    changes = [event for event in events if event.goal is None]
    cuts = [0, *(event.step(bank) * substeps for event in changes), len(arc) - 1]
    for k, obstacles in enumerate(worlds(space.obstacles, changes)):
        if cuts[k] < cuts[k + 1]:
            leg = slice(cuts[k], cuts[k + 1] + 1)
            then = Space(bank, obstacles) if k else space
            part = then.along(arc[leg], substeps) if smooth else then.clearances(arc[leg])
            found[leg] = np.minimum(found[leg], part)
    return np.where(np.isfinite(arc).all(axis=1), found, -np.inf)


def _doubtful(at_a: Array, at_b: Array, chord: Array) -> Array:
    """Twice the chord stands for the arc's length."""
    return np.asarray((np.minimum(at_a, at_b) >= 0) & (at_a + at_b < 2 * chord))
