"""The ways in which a ground job can refuse."""

from onboard._arrays import Array


class ScenarioError(ValueError):
    """The input is wrong. The message names the key or the set, and the fix."""


class DesignError(Exception):
    """The input is valid, but no bank can keep its promises. The message says why."""


class NoRouteError(DesignError):
    """Nothing leads from the start to the goal.

    `where` is the output at which the way closes, if one is known. `reached` and `cut_off` are
    outputs that sample free space, one a row: those that lead to the goal, and those that do not.
    """

    def __init__(
        self,
        message: str,
        where: Array | None = None,
        reached: Array | None = None,
        cut_off: Array | None = None,
    ) -> None:
        super().__init__(message)
        self.where, self.reached, self.cut_off = where, reached, cut_off
