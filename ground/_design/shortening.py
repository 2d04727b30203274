"""Pulling a line taut where free space is far wider than a hop is long.

A line through the centres of cells is a short way only if hops grow with the room around them.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import KDTree

from ground._design import lattice
from ground._design.problem import Problem
from onboard._arrays import Array

_WIDE = 4  # hops of clearance
_ROUNDS = 60
_LEAST_GAIN = 0.01
_NEIGHBOURS = 30


def shorten(problem: Problem, line: Array, hop: float) -> Array:
    """Points with less room than a hop stay. With no wide place, the line itself comes back."""
    if problem.space.clearance(line).max() < _WIDE * hop:
        return line
    cost = np.inf
    for _ in range(_ROUNDS):
        line, now = _best_near(problem, _divided(problem, line, hop), hop)
        if now > (1 - _LEAST_GAIN) * cost:
            break
        cost = now
    return line


def _divided(problem: Problem, line: Array, hop: float) -> Array:
    """Halve each leg until it is no longer than the room at its wider end."""
    while True:
        room = problem.space.clearance(line)
        room = np.maximum(room[1:], room[:-1])
        long = np.flatnonzero((np.linalg.norm(np.diff(line, axis=0), axis=1) > room) & (room > hop))
        if not len(long):
            return line
        line = np.insert(line, long + 1, (line[long] + line[long + 1]) / 2, axis=0)


def _best_near(problem: Problem, line: Array, hop: float) -> tuple[Array, float]:
    """The way of fewest hops through the line's points and moved copies, and how many it takes."""
    n, ny = line.shape
    room = problem.space.clearance(line)
    moves = 0.6 * room[room > hop, None, None] * np.vstack([np.eye(ny), -np.eye(ny)])
    copies = (line[room > hop, None] + moves).reshape(-1, ny)
    points = np.vstack([line, lattice.holdable(problem, copies)])
    room, near = problem.space.clearance(points), np.arange(min(_NEIGHBOURS * ny, len(points)))
    b = KDTree(points).query(points, near + 1)[1].ravel()
    a = np.repeat(np.arange(len(points)), len(near))
    free = np.linalg.norm(points[a] - points[b], axis=1) < 0.7 * (room[a] + room[b])
    free &= (np.maximum(a, b) >= n) | (np.abs(a - b) > 1)
    a, b = np.r_[a[free], np.arange(n - 1)], np.r_[b[free], np.arange(1, n)]
    pace = 1 / np.minimum(room, hop)
    hops = np.linalg.norm(points[a] - points[b], axis=1) * (pace[a] + pace[b]) / 2 + 1e-3
    ends = a.astype(np.int32), b.astype(np.int32)
    costs, back = dijkstra(sparse.csr_array((hops, ends), (len(points),) * 2), False, n - 1, True)
    path = [0]
    while back[path[-1]] >= 0:
        path.append(back[path[-1]])
    return points[path], float(costs[0])
