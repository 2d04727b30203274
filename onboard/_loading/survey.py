"""Reading the kernels' memory from Python: clearances and edges, as arrays."""

import numpy as np
from numpy.typing import ArrayLike

from onboard._arrays import Array
from onboard._bank.tables import World
from onboard._kernels import entries
from onboard._kernels.memory import Memory
from onboard._kernels.support.arena import Integers
from onboard._loading import world


def walls_of(walls: World, radius: float) -> Memory:
    """Return memory that holds a world alone, to measure clearances in."""
    sizes, values = world.tables(walls)
    m = Memory(sizes, radius=radius, **values)
    entries.index_all(m)(m.bytes)
    return m


def clearances(m: Memory, outputs: ArrayLike) -> Array:
    """The distance from the body to the nearest wall at each output; negative where it hits."""
    points = np.array(outputs, np.float64, order="C").reshape(-1, m.ny)
    out = np.empty(len(points))
    entries.clearances(m)(m.bytes, points, out)
    return out


def measure_edges(m: Memory, sources: ArrayLike, targets: ArrayLike) -> tuple[Array, Array]:
    """Each hop's stretch, which is below 1 for an edge, and its weight, which is then finite."""
    i, j = np.array(sources, np.int64), np.array(targets, np.int64)
    assert i.shape == j.shape and ((i >= 0) & (j >= 0) & (np.maximum(i, j) <= m.tail)).all()
    stretches, weights = np.empty(len(i)), np.empty(len(i))
    entries.measure_edges(m)(m.bytes, i, j, stretches, weights)
    return stretches, weights


def edges(m: Memory) -> tuple[Integers, Integers, Array]:
    """Sources, targets and weights of every edge that the route search may take."""
    linked = np.repeat(np.arange(m.arrival), np.diff(m.link_start[: m.arrival + 1]))
    used = np.flatnonzero(m.scale[: m.ring] > 0)
    at_goal = (m.arrival <= used) & (used < m.placed)
    i, j = (a.ravel() for a in np.meshgrid(used[~at_goal], used[used >= m.arrival]))
    i, j = np.r_[m.link_source[: len(linked)], i], np.r_[linked, j]
    weights = measure_edges(m, i, j)[1]
    keep = np.isfinite(weights) & (i != j)
    chain = np.array([k for k in used[at_goal] if m.next[k] > k], np.int64)
    return np.r_[i[keep], chain], np.r_[j[keep], m.next[chain]], np.r_[weights[keep], 0.0 * chain]
