"""Regions and obstacles, written as planes into the kernels' memory."""

from typing import Any, NamedTuple

import numpy as np

from onboard._arrays import Array
from onboard._kernels.memory import Memory
from onboard._limits import MAX_FACES
from onboard._sets import Ball, Obstacle
from onboard._tables import World


class Planes(NamedTuple):
    """An obstacle as the kernels hold it. A ball has no faces; H and K are centre and radius."""

    faces: int
    H: Array
    K: Array | float


def load(world: World, radius: float) -> Memory:
    """Return memory that holds a world alone, to measure clearances in."""
    lengths = sizes(world, 0)
    m = Memory(lengths, ny=lengths["ny"], radius=radius, **region_tables(world))
    return with_obstacles(m, world)


def planes_of(shape: Obstacle) -> Planes:
    if isinstance(shape, Ball):
        return Planes(0, shape.center, shape.radius)
    H, K = shape.faces()
    return Planes(len(K), H, K)


def write_obstacle(m: Memory, slot: int, planes: Planes) -> None:
    m.obstacle_faces[slot], rows = planes.faces, m.obstacle_planes[slot, : planes.faces or 1]
    rows[:, :-1], rows[:, -1] = planes.H, planes.K


def with_obstacles(m: Memory, world: World) -> Memory:
    for slot, shape in enumerate(world.keep_out.values()):
        write_obstacle(m, slot, planes_of(shape))
    m.obstacles = len(world.keep_out)
    return m


def sizes(world: World, room: int) -> dict[str, int]:
    regions = world.regions
    return {
        "ny": regions[0].dimension,
        "plane": regions[0].dimension + 1,
        "regions+1": len(regions) + 1,
        "region_planes": sum(len(region.faces()[1]) for region in regions),
        "obstacles": len(world.keep_out) + room + 1,  # the last holds one that has just gone
        "faces": MAX_FACES,
    }


def region_tables(world: World) -> dict[str, Any]:
    planes = [np.column_stack(region.faces()) for region in world.regions]
    return {"region_start": np.cumsum([0, *map(len, planes)]), "region_planes": np.vstack(planes)}
