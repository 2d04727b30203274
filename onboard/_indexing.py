"""The tables by which the kernels find a node's neighbours. `berth` is the last node in memory."""

import numpy as np

from onboard._arrays import Array, Indices
from onboard._bank import Bank
from onboard._kernels.memory import PATCH

_BITS = 10  # of each axis in a node's place along the curve


def links(bank: Bank, berth: int) -> dict[str, Indices]:
    """The sources of each fixed node; then all nodes, as the sources of any other."""
    starts = bank.nodes.link_start[: len(bank) - bank.nodes.arrivals + 1]
    sources = np.r_[bank.nodes.link_source[: starts[-1]], np.arange(berth, dtype=np.int32)]
    return {"link_start": np.r_[starts, len(sources)], "link_source": sources}


def onward_links(bank: Bank, berth: int) -> dict[str, Indices]:
    """The fixed nodes that each node is a source of."""
    starts = bank.nodes.link_start[: len(bank) - bank.nodes.arrivals + 1]
    sources = bank.nodes.link_source[: starts[-1]].astype(np.int64)
    pairs = np.sort(sources << 32 | np.repeat(np.arange(len(starts) - 1), np.diff(starts)))
    return {
        "onward_start": np.r_[0, np.bincount(sources, minlength=berth).cumsum()],
        "onward_target": pairs & 0xFFFFFFFF,
    }


def patches(bank: Bank, berth: int) -> dict[str, Array | Indices]:
    """Cut a Z-order curve through the fixed nodes into patches. The other nodes come last."""
    fixed, outputs = len(bank) - bank.nodes.arrivals, bank.nodes.x @ bank.model.C.T
    offsets = outputs - outputs.min(axis=0)
    cells = (offsets[:fixed] / (offsets.max() or 1.0) * (2**_BITS - 1)).astype(np.int64)
    along = np.zeros(fixed, np.int64)
    for bit in reversed(range(_BITS)):
        for axis in cells.T:
            along = along << 1 | axis >> bit & 1
    members = np.r_[np.argsort(along, kind="stable"), fixed : berth + 1]
    points, firsts = outputs[members.clip(max=fixed)], np.arange(0, berth + 1, PATCH)
    low, high = np.minimum.reduceat(points, firsts), np.maximum.reduceat(points, firsts)
    return {
        "members": members,
        "member": np.argsort(members),
        "patch_center": (low + high) / 2,
    }
