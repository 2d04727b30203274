"""Convex regions that span the joints between keep-in sets.

Drop one face from each of two regions, and intersect the rest. A point of that set is in neither
region only if it is beyond both dropped faces, which cannot be if they are opposite and meet. If
they are merely turned towards each other, their sum is added as a face, and excludes such points.
Bridges are bridged in turn, so a body passes a door that is thinner than itself. For boxes, that
ends with every largest box inside their union.
"""

import numpy as np

from ground._space.pieces import Pieces
from onboard._limits import MAX_BRIDGES

PARALLEL = 1e-12
_FACING = -0.1  # the cosine between two faces that are turned towards each other
_MOST_SLANTS = 2
_MOST_SLANTED_PAIRS = 5_000  # tried


def bridge_joints(pieces: Pieces) -> None:
    """The bulkiest piece goes first, because its bridges make most others needless."""
    done, slanted = np.zeros_like(pieces.live), 0
    while (waiting := np.flatnonzero(pieces.live & ~done)).size:
        if len(pieces.all) > pieces.regions + MAX_BRIDGES // 2 or slanted > _MOST_SLANTED_PAIRS:
            _bridge_neighbours(pieces)
            return
        bulk = np.log((pieces.high - pieces.low)[waiting] / pieces.tolerance).sum(axis=1)
        b = int(waiting[np.argmax(bulk.round(6))])
        for a in _partners(pieces, b, done):
            if pieces.live[a] and pieces.live[b]:
                slanted += not (pieces.boxy[a] and pieces.boxy[b])
                _span(pieces, a, b)
        done[b] = True


def _bridge_neighbours(pieces: Pieces) -> None:
    """However tangled the map, keep-in sets that share a face are joined."""
    low, high = (ends[: pieces.regions] for ends in (pieces.low, pieces.high))
    for b in range(pieces.regions):
        near = (low[:b] <= high[b] + pieces.tolerance) & (high[:b] >= low[b] - pieces.tolerance)
        for a in np.flatnonzero(near.all(axis=1)):
            _span(pieces, int(a), b)


def _partners(pieces: Pieces, b: int, done: np.ndarray) -> list[int]:
    """The pieces that meet this one, less the boxes whose bridges to it would be nothing new."""
    near, slack = pieces.meeting(pieces.low[b], pieces.high[b]), pieces.tolerance
    boxes = near[pieces.boxy[near]]
    near = near[~done[near] & (near != b)]
    low, high, along = (
        pieces.low[near, None],
        pieces.high[near, None],
        np.eye(pieces.low.shape[1]) > 0,
    )
    low = np.where(along, np.minimum(low, pieces.low[b]), np.maximum(low, pieces.low[b]))
    high = np.where(along, np.maximum(high, pieces.high[b]), np.minimum(high, pieces.high[b]))
    new = (high - low > slack).all(axis=2)
    for box in boxes:
        new &= ((low < pieces.low[box] - slack) | (high > pieces.high[box] + slack)).any(axis=2)
    return near[new.any(axis=1) | ~(pieces.boxy[near] & pieces.boxy[b])].tolist()


def _span(pieces: Pieces, a: int, b: int) -> None:
    one, other, tolerance = pieces.all[a], pieces.all[b], pieces.tolerance
    past_one, past_other = other.vertices @ one.H.T - one.K, one.vertices @ other.H.T - other.K
    if max(past_one.min(axis=0).max(), past_other.min(axis=0).max()) > tolerance:
        return
    useful = (past_one.max(axis=0) > tolerance)[:, None] & (past_other.max(axis=0) > tolerance)
    cosines = np.where(useful, one.H @ other.H.T, 1.0).round(13)
    for flat in np.argsort(cosines, axis=None, kind="stable")[: 2 * one.H.shape[1]]:
        i, j = divmod(int(flat), len(other.K))
        if cosines[i, j] > _FACING:
            return
        H = np.vstack([np.delete(one.H, i, axis=0), np.delete(other.H, j, axis=0)])
        K = np.r_[np.delete(one.K, i), np.delete(other.K, j)]
        h, k = one.H[i] + other.H[j], one.K[i] + other.K[j]
        slants = max(one.slants, other.slants)
        if (length := np.linalg.norm(h)) > PARALLEL:
            H, K, slants = np.vstack([H, h / length]), np.r_[K, k / length], slants + 1
        elif k < -pieces.gap:
            continue
        piece = pieces.bridge(H, K, (a, b), slants) if slants <= _MOST_SLANTS else None
        if piece and pieces.is_new(piece):
            pieces.enliven(pieces.append(piece))
