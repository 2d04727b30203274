"""What a client may ask, checked for form. Whether a command makes sense is decided later."""

from dataclasses import dataclass

import numpy as np

from onboard._arrays import Array
from onboard._link.wire import Dropped, Message

COMMANDS = ("set_obstacle", "remove_obstacle", "set_goal", "load_bank", "query")


@dataclass(frozen=True, eq=False)
class Navigation:
    x: Array | None
    wanted: Array | None  # None for a plain step; NaN for a guarded one with nothing wanted
    until: int | None  # the last tick that may use it


def whole_number(message: Message, key: str) -> int:
    value = message.get(key)
    if type(value) is not int or value < 0:
        raise Dropped("malformed")
    return value


def navigation(message: Message, nx: int, nu: int) -> Navigation:
    if "x" not in message:
        raise Dropped("malformed")
    wanted = None
    if "wanted" in message:
        given = message["wanted"]
        wanted = np.full(nu, np.nan) if given is None else _vector(given, nu)
    return Navigation(
        None if message["x"] is None else _vector(message["x"], nx),
        wanted,
        whole_number(message, "until") if "until" in message else None,
    )


def _vector(value: object, length: int) -> Array:
    if not isinstance(value, list) or len(value) != length:
        raise Dropped("malformed")
    if not all(type(number) in (float, int) for number in value):
        raise Dropped("malformed")
    return np.array(value, np.float64)
