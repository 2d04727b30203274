"""Regions and obstacles as planes. Slots hold the keep-outs, room for more, the map, and movers."""

import weakref

import numpy as np

from onboard._arrays import Array, Indices
from onboard._bank.tables import World
from onboard._kernels.geometry.planes import BALL, EMPTY
from onboard._limits import MAX_FACES
from onboard._loading.values import Sizes, Values
from onboard._sets.motion import extent
from onboard._sets.shapes import Ball, Obstacle

_TIGHT: weakref.WeakKeyDictionary[World, tuple[Sizes, Values]] = weakref.WeakKeyDictionary()


def tables(world: World, more: int = 0, faces: int = 0, movers: int = 0) -> tuple[Sizes, Values]:
    """Leave room for `more` obstacles, and in every slot for so many faces."""
    if more or faces:
        return _tables(world, more, faces, movers)
    if world not in _TIGHT:  # a builder sizes many drafts in one world
        _TIGHT[world] = _tables(world, 0, 0, 0)
    sizes, values = _TIGHT[world]
    return dict(sizes), dict(values)


def _tables(world: World, more: int, faces: int, movers: int) -> tuple[Sizes, Values]:
    regions = [np.column_stack(region.faces()) for region in world.regions]
    corners = np.array([extent(region) for region in world.keep_in.values()])
    ny, own = corners.shape[2], list(world.keep_out.values())
    rows, cells = list(map(_rows, own)), _map_planes(world, ny)
    counts = [BALL if isinstance(o, Ball) else len(r) for o, r in zip(own, rows, strict=True)]
    counts += [EMPTY] * more + [2 * ny] * len(cells) + [EMPTY] * movers
    widest = max([faces, *(len(_rows(moving.shape)) for moving in world.moving.values())])
    room = [max(len(r), faces) for r in rows] + [faces] * more + [2 * ny] * len(cells)
    start: Indices = np.r_[0, np.cumsum(room + [widest] * movers)].astype(np.int64)
    planes = np.zeros((start[-1], ny + 1))
    for first, block in zip(start, rows, strict=False):
        planes[first : first + len(block)] = block
    planes[start[len(own) + more] : start[len(room)]] = cells.reshape(-1, ny + 1)
    sizes = {
        "ny": ny,
        "plane": ny + 1,
        "sides": 2,
        "corners": 3,
        "faces": MAX_FACES,
        "regions+1": len(regions) + 1,
        "region_planes": sum(map(len, regions)),
        "obstacles": len(counts),
        "obstacles+1": len(counts) + 1,
        "obstacle_planes": len(planes),
        "tree": 2 * len(counts),
    }
    return sizes, {
        "ny": ny,
        "region_start": np.cumsum([0, *map(len, regions)]),
        "region_planes": np.vstack(regions),
        "frame_low": corners[:, 0].min(axis=0),
        "frame_high": corners[:, 1].max(axis=0),
        "still_slots": len(room),
        "slots": len(own) + more,
        "obstacle_faces": counts,
        "obstacle_start": start,
        "obstacle_planes": planes,
    }


def _rows(shape: Obstacle) -> Array:
    if isinstance(shape, Ball):
        return np.append(shape.center, shape.radius)[None]
    return np.column_stack(shape.faces())


def _map_planes(world: World, ny: int) -> Array:
    """The faces of each box of blocked cells."""
    if world.map is None:
        return np.zeros((0, 2 * ny, ny + 1))
    low, high = world.map.boxes()
    H = np.vstack([world.map.rotation.T, 0.0 - world.map.rotation.T])
    K = np.hstack([high, -low]) + H @ world.map.origin
    return np.dstack([np.broadcast_to(H, (len(K), *H.shape)), K])
