"""Choosing what to draw when there is too much. Choices are indices, in order."""

import numpy as np
from numpy.typing import NDArray

from onboard._arrays import Array, Indices

Chosen = NDArray[np.intp]
_BISECTIONS = 8


def evenly(count: int, most: int) -> Chosen:
    """With the first and the last."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(np.intp)


def scattered(count: int, most: int) -> Chosen:
    """At random, because a stride would beat against a grid. The same ones every time."""
    return np.sort(np.random.default_rng(0).permutation(count)[:most])


def covering(centers: Array, sizes: Array, most: int) -> Chosen:
    """One set from each cell of a grid that is in proportion to its size, so small sets stay."""
    if len(centers) <= most:
        return np.arange(len(centers))
    grades = np.floor(2 * np.log2(sizes))[:, None]
    places, chosen = (centers - centers.min(axis=0)) / 2 ** (grades / 2), evenly(len(sizes), most)
    fine, coarse = -6.0, 10.0  # log2 of a cell's side over its sets' size
    for _ in range(_BISECTIONS):
        middle = (fine + coarse) / 2
        cells = np.c_[np.floor(places / 2**middle), grades]
        found = np.unique(cells @ np.pi ** np.arange(cells.shape[1]), return_index=True)[1]
        fine, coarse, chosen = (
            (middle, coarse, chosen) if len(found) > most else (fine, middle, found)
        )
    return np.sort(chosen)


def whole_routes(hops: Indices, most: int) -> Chosen:
    """The nodes on routes from scattered places, so that what is drawn still joins up."""
    chosen, following = set[int](), hops.tolist()
    for node in np.random.default_rng(0).permutation(len(hops)).tolist():
        while following[node] >= 0 and node not in chosen:
            chosen.add(node)
            node = following[node]
        if len(chosen) >= most:
            break
    return np.array(sorted(chosen), np.intp)


def along(path: Array, most: int) -> Chosen:
    """Evenly by distance, so that a long wait costs a path none of its corners."""
    if len(path) <= most:
        return np.arange(len(path))
    moves = np.nan_to_num(np.linalg.norm(np.diff(path, axis=0), axis=1))
    distance = np.r_[0.0, np.cumsum(moves)]
    marks = np.searchsorted(distance, np.linspace(0.0, distance[-1], most - 1))
    return np.unique(np.r_[marks, len(path) - 1])


def extremes(values: Array, most: int) -> Chosen:
    """The least and the greatest of each stretch, so that no peak is lost."""
    if len(values) <= most:
        return np.arange(len(values))
    width = -(-2 * len(values) // most)
    stretches = np.pad(values, (0, -len(values) % width), "edge").reshape(-1, width)
    starts = width * np.arange(len(stretches))
    found = np.r_[0, starts + stretches.argmin(axis=1), starts + stretches.argmax(axis=1)]
    return np.unique(np.r_[found, len(values) - 1])


def tally(name: str, drawn: int, total: int) -> str:
    """A layer's name in the legend, which says if some of it is left out."""
    return name if drawn == total else f"{name} ({drawn:,} of {total:,})"
