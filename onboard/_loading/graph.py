"""Nodes, and the tables by which the kernels find their neighbours. `tail` is the last node."""

import numpy as np

from onboard._arrays import Array, Indices
from onboard._bank.bank import Bank
from onboard._kernels.core.model import EVERYTHING
from onboard._kernels.search.patches import PATCH
from onboard._loading.values import Values

_BITS = 10  # of each axis in a node's place along the curve


def tables(bank: Bank, approach: int, ring: int) -> Values:
    """After the bank's nodes come an approach to the goal, a ring, the spare node and the tail."""
    nodes, last = bank.nodes, ring + 2
    spare = approach + last + -(len(bank) + approach + last) % PATCH  # to fill the last patch
    tail = len(bank) + spare - 1
    options = np.r_[0, nodes.count, np.full(spare - 1, len(bank.shapes.P))]
    unset = np.full(len(bank) + spare, -1)
    return {
        "arrival": len(bank) - nodes.arrivals,
        "placed": len(bank),
        "ring": tail + 1 - last,
        "tail": tail,
        "spare": tail - 1,
        "node": tail,
        "node_x": np.pad(nodes.x, ((0, spare), (0, 0)), "edge"),  # every row is an equilibrium
        "node_u": np.pad(nodes.u, ((0, spare), (0, 0)), "edge"),
        "sized_edition": np.full(len(unset), EVERYTHING),
        "known_edition": EVERYTHING,
        "open_at": np.cumsum(options),
        "first": nodes.first,
        "count": nodes.count,
        **_links(bank, tail + 1 - last),
        **_patches(bank, tail),
        "reach": np.full(len(unset), -np.inf),
        "next": unset,
        "queue_at": unset,
        "cost": np.full(len(unset), np.inf),
    }


def _links(bank: Bank, ring: int) -> dict[str, Indices]:
    """The sources of each fixed node; then all before the ring, as the sources of any other."""
    starts = bank.nodes.link_start[: len(bank) - bank.nodes.arrivals + 1]
    sources = np.r_[bank.nodes.link_source[: starts[-1]], np.arange(ring, dtype=np.int32)]
    return {"link_start": np.r_[starts, len(sources)], "link_source": sources}


def onward_links(bank: Bank, tail: int) -> dict[str, Indices]:
    """The fixed nodes that each node is a source of."""
    starts = bank.nodes.link_start[: len(bank) - bank.nodes.arrivals + 1]
    sources = bank.nodes.link_source[: starts[-1]].astype(np.int64)
    pairs = np.sort(sources << 32 | np.repeat(np.arange(len(starts) - 1), np.diff(starts)))
    return {
        "onward_start": np.r_[0, np.bincount(sources, minlength=tail).cumsum()],
        "onward_target": pairs & 0xFFFFFFFF,
    }


def _patches(bank: Bank, tail: int) -> dict[str, Array | Indices]:
    """Cut a Z-order curve through the fixed nodes into patches. The other nodes come last."""
    fixed, outputs = len(bank) - bank.nodes.arrivals, bank.nodes.x @ bank.model.C.T
    offsets = outputs - outputs.min(axis=0)
    cells = (offsets[:fixed] / (offsets.max() or 1.0) * (2**_BITS - 1)).astype(np.int64)
    along = np.zeros(fixed, np.int64)
    for bit in reversed(range(_BITS)):
        for axis in cells.T:
            along = along << 1 | axis >> bit & 1
    members = np.r_[np.argsort(along, kind="stable"), fixed : tail + 1]
    points, firsts = outputs[members.clip(max=fixed)], np.arange(0, tail + 1, PATCH)
    low, high = np.minimum.reduceat(points, firsts), np.maximum.reduceat(points, firsts)
    return {
        "members": members,
        "member": np.argsort(members),
        "patch_center": (low + high) / 2,
    }
