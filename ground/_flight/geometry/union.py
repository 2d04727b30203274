"""How deep a point lies in a union of polytopes."""

import heapq
import itertools

import numpy as np

from ground._scenario.polytopes import least_distance
from onboard._arrays import Array

_SEAM = 1e-7  # of the reach of a search: sets that only touch leave no gap


def depth_in_union(regions: list[tuple[Array, Array]], y: Array, far: float) -> float:
    """The distance from y to the nearest point outside every region H y <= K, or `far` if more.

    A point outside a region is beyond one of its faces. So take the nearest point beyond the faces
    chosen so far and, while a region holds it, try each of that region's faces as well.
    """
    slacks = [(H, (K - H @ y) / far) for H, K in regions if (K - H @ y).min() > -far]
    order = itertools.count()
    queue = [(0.0, next(order), np.zeros(len(y)), np.zeros((0, len(y) + 1)))]
    while queue and queue[0][0] < 1:
        distance, _, offset, chosen = heapq.heappop(queue)
        holder = next(((H, K) for H, K in slacks if (H @ offset - K).max() < _SEAM / 2), None)
        if holder is None:
            return max(distance - _SEAM, 0.0) * far
        for face in np.column_stack([holder[0], holder[1] + _SEAM]):
            faces = np.vstack([chosen, face])
            if face[-1] < 1 and (d := _nearest_beyond(faces)) is not None:
                heapq.heappush(queue, (float(np.linalg.norm(d)), next(order), d, faces))
    return far


def _nearest_beyond(faces: Array) -> Array | None:
    """The shortest d with h d >= k for each row (h, k), if it is within reach."""
    residual = least_distance(faces)
    if residual[-1] > -0.25:  # it is -1 / (1 + |d|^2), so d is beyond reach
        return None
    offset: Array = -residual[:-1] / residual[-1]
    return offset if (faces[:, :-1] @ offset >= faces[:, -1] - 1e-9).all() else None
