"""A scenario's map, with its joints bridged, and distances to its walls."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ground._scenario import Scenario
from ground._scenario.mission import start_output
from ground._scenario.polytopes import least_distance
from ground._scenario.words import label
from ground._space import solids
from ground._space.bridges import bridge_joints
from ground._space.corners import round_corners
from ground._space.junctions import bridge_junctions
from ground._space.pieces import Pieces
from onboard._arrays import Array
from onboard._bank.tables import World
from onboard._kernels.memory import Memory
from onboard._loading import survey
from onboard._sets.motion import extent
from onboard._sets.shapes import Ball, Box, Obstacle

_MAP = "the map's blocked cells"
_RESOLUTION = 5e-10  # of the map's extent
_GAP = 5e-7  # of the mission's tolerance: a wall between keep-in sets this thin is round-off


class FreeSpace:
    def __init__(self, scenario: Scenario) -> None:
        regions = list(scenario.keep_in.values())
        self.boxes = np.array([extent(region) for region in regions])  # regions x 2 x ny
        self.low, self.high = self.boxes[:, 0].min(axis=0), self.boxes[:, 1].max(axis=0)
        self.extent = float((self.high - self.low).max())
        self.tolerance = _RESOLUTION * self.extent
        self.frame = solids.box(self.low - 0.1 * self.extent, self.high + 0.1 * self.extent)
        round_off = 4 * np.spacing(np.abs(self.boxes).max())
        gap = max(min(self.tolerance, _GAP * scenario.tolerance), round_off)
        pieces = Pieces(regions, self.frame, self.tolerance, gap)
        bridge_joints(pieces)
        ends = [start_output(scenario), scenario.goal]
        if scenario.radius:
            round_corners(pieces, scenario.radius, ends)
        bridge_junctions(pieces, scenario.radius, ends)
        bridges, live = pieces.bridges()
        self.world = World(
            dict(scenario.keep_in),
            bridges,
            dict(scenario.keep_out),
            map=scenario.map,
            moving=dict(scenario.moving),
            passive=dict(scenario.passive),
        )
        self.maximal = [self.world.regions[r] for r in live]  # the regions that no other holds
        self.radius = scenario.radius
        self._blocks = (
            scenario.map.boxes() if scenario.map else tuple(np.zeros((2, 0, len(self.low))))
        )
        self._shapes = dict(enumerate(scenario.keep_out.values()))
        self.obstacle_count = len(scenario.keep_out) + len(self._blocks[0])

    def obstacle(self, index: int) -> Obstacle:
        """The keep-outs come first, then the boxes of the map's blocked cells."""
        if index not in self._shapes and self.world.map:
            block = index - len(self.world.keep_out)
            self._shapes[index] = self.world.map.placed(*(ends[block] for ends in self._blocks))
        return self._shapes[index]

    def obstacle_name(self, index: int) -> str:
        names = list(self.world.keep_out)
        return label("keep_out", names[index]) if index < len(names) else _MAP

    @cached_property
    def _memory(self) -> Memory:
        return survey.walls_of(self.world, self.radius)

    def clearance(self, outputs: ArrayLike) -> Array:
        """The distance from the body to the nearest wall; negative where it does not fit."""
        return survey.clearances(self._memory, outputs)

    def walls(self, outputs: Array) -> Iterator[tuple[Array, Array]]:
        """For each output, the unit normals and distances of planes that fence free space."""
        faces = [region.faces() for region in self.maximal]
        best = np.argmax([(K - outputs @ H.T).min(axis=1) for H, K in faces], axis=0)
        toward = np.zeros((len(outputs), len(self.world.keep_out), outputs.shape[1]))
        for o, shape in enumerate(self.world.keep_out.values()):
            toward[:, o] = nearest_points(shape, outputs) - outputs
        for y, r, vectors in zip(outputs, best, toward, strict=True):
            vectors = np.vstack([vectors, self._toward_map(y)])
            (H, K), gap = faces[r], np.linalg.norm(vectors, axis=1)
            normals = vectors / np.maximum(gap, 1e-300)[:, None]
            yield np.vstack([H, normals]), np.r_[K - H @ y, gap]

    def _toward_map(self, y: Array) -> Array:
        """Vectors to the nearest blocked cells, less those that a nearer one's plane hides."""
        if (grid := self.world.map) is None:
            return np.zeros((0, len(y)))
        p = (y - grid.origin) @ grid.rotation
        vectors, nearest = np.clip(p, *self._blocks) - p, list[Array]()
        while len(vectors) and len(nearest) < 4 * len(y):
            nearest.append(v := vectors[np.linalg.norm(vectors, axis=1).argmin()])
            vectors = vectors[vectors @ v < 0.9 * v @ v]
        return np.reshape(nearest, (-1, len(y))) @ grid.rotation.T

    def names_near(self, y: Array) -> str:
        """The sets whose walls are nearest to an output, as a phrase."""
        gaps = {
            label("keep_out", name): float(np.linalg.norm(nearest_points(shape, y[None]) - y))
            for name, shape in self.world.keep_out.items()
        }
        if len(vectors := self._toward_map(y)):
            gaps[_MAP] = float(np.linalg.norm(vectors[0]))
        depths = [float((K - H @ y).min()) for H, K in (r.faces() for r in self.world.regions)]
        name = list(self.world.keep_in)[int(np.argmax(depths[: len(self.world.keep_in)]))]
        gaps[f"the edge of {label('keep_in', name)}"] = max(max(depths), 0.0)
        nearest = sorted(gaps, key=gaps.__getitem__)[:2]
        return " and ".join(n for n in nearest if gaps[n] <= 1.5 * gaps[nearest[0]])


def nearest_points(shape: Obstacle, outputs: Array) -> Array:
    """The point of a set that is nearest to each output."""
    if isinstance(shape, Box):
        return np.clip(outputs, shape.low, shape.high)
    if isinstance(shape, Ball):
        offsets = outputs - shape.center
        lengths = np.maximum(np.linalg.norm(offsets, axis=1, keepdims=True), shape.radius)
        return np.asarray(shape.center + offsets * (shape.radius / lengths))
    H, K = shape.faces()
    nearest = outputs.copy()
    for y, beyond in zip(nearest, outputs @ H.T - K, strict=True):
        if (unit := beyond.max()) > 0:
            residual = least_distance(np.column_stack([-H, beyond / unit]))
            y -= unit * residual[:-1] / residual[-1]
    return nearest
