"""The pairs of nodes between which the supervisor seeks edges. Each row is a source, a target."""

import numpy as np
from scipy.spatial import KDTree

from ground._design.draft import NO_LINKS, Draft
from onboard._arrays import Array, Indices

_MOST_LINKS = 12_000_000
_MOST_SOURCES = 400  # of one node
_FINE = 8  # a grid is fine if one set spans more nodes than this


def both_ways(draft: Draft, a: Indices, b: Indices) -> Array:
    """The greater stretch of the two hops between each pair of nodes."""
    return np.maximum(draft.stretch(a, b), draft.stretch(b, a))


def nearby(outputs: Array, times: int = 1) -> Indices:
    """Each node with its nearest neighbours, both ways."""
    pairs = _nearest(outputs, times * (4, 20, 26, 40, 48, 56)[outputs.shape[1] - 1])
    return np.vstack([pairs, pairs[:, ::-1]])


def within_sets(draft: Draft) -> Indices:
    """Every pair that is an edge, or could be with no obstacles; the nearest, if there are many."""
    outputs, m = draft.outputs, draft.memory
    n, count = len(outputs), int(m.count[0])
    scales = m.open_scale[: n * count].reshape(n, count)
    spans = m.span[m.first[:n, None] + np.arange(count)]
    reach = (scales * spans).max(axis=1)
    moves = m.rest_x.T @ draft.shapes.P @ m.rest_x  # |x_i - x_j|_P by the outputs
    if count == 1 and m.place.shape[1] <= outputs.shape[1]:
        reach = scales[:, 0] / np.sqrt(np.linalg.eigvalsh(moves)[m.first[:n], 0])
    most = min(_MOST_SOURCES, _MOST_LINKS // n)
    tree = KDTree(outputs)
    widest = tree.query_ball_point(
        outputs[np.argsort(-reach)[:64]], reach.max(), return_length=True
    )
    ny = outputs.shape[1]
    if len(draft.shapes.P) == 1 and widest.max() > _FINE**ny:
        most = min(most, 3**ny - 1)  # the next nodes on the grid: chains of them match any long hop
    pairs = _nearest(outputs, min(most, int(1.2 * widest.max()) + 4))
    lengths = np.linalg.norm(outputs[pairs[:, 0]] - outputs[pairs[:, 1]], axis=1)
    return np.asarray(pairs[lengths < reach[pairs[:, 1]]])


def _nearest(outputs: Array, count: int) -> Indices:
    """The `count` nearest sources of each target. Ties fall the same way in any units."""
    n, count = len(outputs), min(count + 1, len(outputs))
    if n < 2:
        return NO_LINKS
    offsets = outputs - outputs[0]
    nudge = np.random.default_rng(0).uniform(-1e-12, 1e-12, offsets.shape)
    points = offsets / (np.abs(offsets).max() or 1.0) + nudge
    sources = KDTree(points).query(points, count)[1].astype(np.int32).ravel()
    pairs = np.column_stack([sources, np.repeat(np.arange(n, dtype=np.int32), count)])
    return np.asarray(pairs[pairs[:, 0] != pairs[:, 1]])
