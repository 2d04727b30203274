"""A priority queue: a four-way heap of `items` and their `keys`. `places` is -1 outside it."""

from onboard._arrays import Array
from onboard._kernels.support.arena import Integers
from onboard._kernels.support.pieces import inlined


@inlined
def offer(items: Integers, keys: Array, places: Integers, size: int, item: int, key: float) -> int:
    """Add an item, or lower its key. Return the queue's new size."""
    at = places[item]
    if at < 0:
        at = size
        size += 1
    while at > 0:
        parent = (at - 1) >> 2
        if keys[parent] <= key:
            break
        items[at], keys[at], places[items[parent]] = items[parent], keys[parent], at
        at = parent
    items[at], keys[at], places[item] = item, key, at
    return size


@inlined
def take_least(items: Integers, keys: Array, places: Integers, size: int) -> int:
    """Return the item of least key. `size` is that of the queue without it."""
    least, at = items[0], 0
    item, key = items[size], keys[size]
    while 4 * at + 1 < size:
        child = 4 * at + 1
        lowest = keys[child]
        for other in range(child + 1, min(child + 4, size)):
            if keys[other] < lowest:
                child, lowest = other, keys[other]
        if lowest >= key:
            break
        items[at], keys[at], places[items[child]] = items[child], lowest, at
        at = child
    items[at], keys[at], places[item] = item, key, at
    places[least] = -1
    return least
