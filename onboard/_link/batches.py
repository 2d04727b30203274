"""Cutting many changes of obstacles into requests that each fit in a datagram."""

from collections.abc import Mapping

import msgpack

from onboard._link.requests import MAX_PARTS
from onboard._link.wire import MAX_DATAGRAM, Message

_ROOM = MAX_DATAGRAM - 256  # bytes, less the other keys and the tag


def parts(shapes: Mapping[str, object]) -> list[Message]:
    """`shapes` are described, or None for a removal."""
    groups: list[dict[str, object]] = [{}]
    used = 0
    for name, shape in shapes.items():
        size = len(msgpack.packb([name, shape]))
        if groups[-1] and used + size > _ROOM:
            groups.append({})
            used = 0
        groups[-1][name], used = shape, used + size
    if len(groups) > MAX_PARTS:
        raise ValueError(f"the changes take over {MAX_PARTS} datagrams; send fewer at a time")
    return [
        {"type": "update_obstacles", "obstacles": group, "part": k, "parts": len(groups)}
        for k, group in enumerate(groups)
    ]
