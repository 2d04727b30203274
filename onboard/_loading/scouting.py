"""The search for ways on board: its memory, its resolution, and what it promises."""

import math
from typing import NamedTuple

import numpy as np

from onboard._arrays import Array
from onboard._bank.bank import Bank
from onboard._kernels.search.cells import DEPTHS, FREE
from onboard._kernels.search.exploring import LEAST_VISITS
from onboard._loading.values import Sizes, Values

_EDGES = 1.3  # times the margin of an edge: a scale at which hops have some length
_FINEST = 16  # depth
_THINNEST = 0.01  # of the body with its errors: the least room that is sought


class Promise(NamedTuple):
    clearance: float
    steps: int


def default_cells(bank: Bank) -> int:
    return (1_024, 65_536, 131_072)[min(len(bank.model.C), 3) - 1] + 4 * min(len(bank), 65_536)


def default_nodes(bank: Bank) -> int:
    return int(np.clip(200_000 // len(bank.shapes.P), 64, 1_024))


def tables(bank: Bank, loaded: Values, ring: int, cells: int) -> tuple[Sizes, Values]:
    """`loaded` holds the tables of the world and the shapes."""
    ny, half = len(bank.model.C), (loaded["frame_high"] - loaded["frame_low"]).max() / 2
    room, fence = _errors_need(bank, loaded)
    body = bank.limits.radius + room
    full = max(int(math.log2(cells * (1 - 0.5**ny)) / ny), 1)  # the deepest tree that always fits

    def depth_for(side: float, most: int) -> int:
        return min(max(math.ceil(math.log2(2 * half / side)), least), most) if side else most

    least = min(full, (4, 4, 3, 2, 1, 1)[ny - 1])
    sizes = {"cells": cells, "ring": ring, "way": max(cells // 16, 8), "depths": DEPTHS + 1}
    return sizes | {"descent": DEPTHS * 2**ny + 1, "fence_faces": len(fence)}, {
        "scouts": 1,
        "error_room": room,
        "fence": fence,
        "cell_half": half * (1 + 1e-9) / 2.0 ** np.arange(DEPTHS + 1),
        "least_depth": least,
        "shortcut_depth": depth_for(0.55 * body, _FINEST if body else max(full, least)),
        "finest_depth": max(depth_for(_THINNEST * body, _FINEST), min(full, _FINEST)),
    }


def promise(ny: int, cells: int, cell_half: Array) -> Promise:
    """The room of a way that is found whatever the map, and the steps that this may take.

    At this depth a whole tree fits in memory. With twice the room that makes a cube free, the ends
    of the way split none further. All passes together visit fewer cubes than twice that tree's.
    """
    depth = min(max(int(math.log2(cells * (1 - 0.5**ny)) / ny), 1), _FINEST)
    clearance = 2 * (1 + FREE) * cell_half[depth] * math.sqrt(ny)
    return Promise(float(clearance), math.ceil(2 * 2 ** (ny * depth) / LEAST_VISITS) + 8)


def _errors_need(bank: Bank, loaded: Values) -> tuple[float, Array]:
    """The least clearance at which a shape has edges, and the planes within which it has inputs."""
    limits, moves, x, u = bank.limits, bank.manoeuvres, bank.nodes.x[-1], bank.nodes.u[-1]
    scale = np.maximum(loaded["least_level"], _EDGES * loaded["entry_margin"])
    faces = len(limits.input_K)
    slack = np.r_[limits.input_K - limits.input_H @ u, limits.state_K - limits.state_H @ x]
    inputs = (scale * loaded["input_norm"] + loaded["input_noise"])[:faces]
    taken = np.vstack([inputs, scale * loaded["state_norm"]])
    fits = (taken <= slack[:, None]).all(axis=0)
    needs = (bank.shapes.pad + loaded["span"] * scale)[fits]
    reserve = taken[:, fits].min(axis=1) if fits.any() else 0.0
    slopes = np.vstack([limits.input_H @ moves.rest_u, limits.state_H @ moves.rest_x])
    offsets = slack - reserve + slopes @ bank.model.C @ x
    norms = np.linalg.norm(slopes, axis=1)
    felt = norms * (loaded["frame_high"] - loaded["frame_low"]).sum() > slack - reserve
    felt &= norms > 0
    fence = np.column_stack([slopes, offsets])[felt] / norms[felt, None]
    return float(1.02 * needs.min()) if len(needs) else 0.0, fence
