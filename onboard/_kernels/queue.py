"""A priority queue of nodes: a four-way heap that knows where each node stands."""

from onboard._kernels.memory import Memory
from onboard._kernels.support.pieces import inlined


@inlined
def _put(m: Memory, at: int, node: int, key: float) -> None:
    m.queue_node[at], m.queue_key[at], m.queue_at[node] = node, key, at


@inlined
def offer(m: Memory, node: int, key: float) -> None:
    """Add a node, or lower its key."""
    at = m.queue_at[node]
    if at < 0:
        at = m.queued
        m.queued += 1
    while at > 0:
        parent = (at - 1) >> 2
        if m.queue_key[parent] <= key:
            break
        _put(m, at, m.queue_node[parent], m.queue_key[parent])
        at = parent
    _put(m, at, node, key)


@inlined
def take_least(m: Memory) -> int:
    least, size, at = m.queue_node[0], m.queued - 1, 0
    node, key = m.queue_node[size], m.queue_key[size]
    while 4 * at + 1 < size:
        child = 4 * at + 1
        lowest = m.queue_key[child]
        for other in range(child + 1, min(child + 4, size)):
            if m.queue_key[other] < lowest:
                child, lowest = other, m.queue_key[other]
        if lowest >= key:
            break
        _put(m, at, m.queue_node[child], lowest)
        at = child
    _put(m, at, node, key)
    m.queued, m.queue_at[least] = size, -1
    return least
