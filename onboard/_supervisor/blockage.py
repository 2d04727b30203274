"""What closes the way, once the search has found that there is none."""

from typing import NamedTuple

from onboard._arrays import Array


class Blockage(NamedTuple):
    """No way to the goal has more than `clearance` to spare, beyond the body and its errors."""

    names: tuple[str, ...]  # of the obstacles that close it; "map" and "keep_in" stand for those
    where: Array  # the place nearest to the vehicle from which the goal can be reached
    clearance: float
