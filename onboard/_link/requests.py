"""What a client may ask, checked for form. Whether a command makes sense is decided later."""

from dataclasses import dataclass

import numpy as np

from onboard._arrays import Array
from onboard._link.wire import Malformed, Message

FIRST_COMMANDS = ("set_obstacle", "remove_obstacle", "set_goal", "load_bank", "query")
COMMANDS = (*FIRST_COMMANDS, "update_obstacles", "limit_inputs")  # a welcome lists these
MAX_PARTS = 512  # datagrams of one update_obstacles


@dataclass(frozen=True, eq=False)
class Navigation:
    x: Array | None
    wanted: Array | None  # None for a plain step; NaN for a guarded one with nothing wanted
    until: int | None  # the last tick that may use it


def whole_number(message: Message, key: str) -> int:
    value = message.get(key)
    if type(value) is not int or value < 0:
        raise Malformed(f"{key} must be a whole number, 0 or more")
    return value


def content(message: Message, nx: int, nu: int) -> Navigation | Message:
    """Return navigation, or a command as it came."""
    if (kind := message.get("type")) == "navigation":
        return _navigation(message, nx, nu)
    if kind not in COMMANDS:
        what = f"the type {kind[:40]!r} is unknown" if isinstance(kind, str) else "type is no text"
        raise Malformed(f"{what}; use one of hello, navigation, {', '.join(COMMANDS)}")
    return message


def _navigation(message: Message, nx: int, nu: int) -> Navigation:
    if "x" not in message:
        raise Malformed("navigation needs x; send nil if there is no measurement")
    wanted = None
    if "wanted" in message:
        given = _vector(message, "wanted", nu)
        wanted = np.full(nu, np.nan) if given is None else given
    until = whole_number(message, "until") if "until" in message else None
    return Navigation(_vector(message, "x", nx), wanted, until)


def _vector(message: Message, key: str, length: int) -> Array | None:
    if (value := message[key]) is None:
        return None
    if not isinstance(value, list) or not all(type(number) in (float, int) for number in value):
        raise Malformed(f"{key} must be a flat list of {length} numbers, or nil")
    if len(value) != length:
        raise Malformed(f"{key} has {len(value)} numbers, but must have {length}")
    return np.array(value, np.float64)
