"""What a command means. The loop, a restart and every reader of a log ask here."""

from collections.abc import Mapping

from onboard._arrays import Array
from onboard._limits import MAX_KEEP_OUTS
from onboard._log.records import BankRecord, Changes, CommandRecord, Obstacles
from onboard._sets import motion
from onboard._sets.shapes import Box, Moving, Obstacle, describe


class Orders:
    """What is in force: a bank record, and the commands since."""

    def __init__(self, record: BankRecord) -> None:
        self.goal: Array = record.goal
        self.input_limits: Box | None = record.input_limits
        self.contact: Array | None = record.contact
        self._model = record.bank.model
        self._shapes: Obstacles = {}
        self._moving: dict[str, tuple[Moving, int]] = {}  # each with the tick of its time 0
        self._change(record.obstacles, record.tick)

    def changes(self, command: CommandRecord) -> Changes:
        """What a command would do to the obstacles. To remove an unknown one does nothing."""
        return {
            name: shape
            for name, shape in command.changes.items()
            if shape is not None or self.holds(name, command.tick)
        }

    def apply(self, command: CommandRecord) -> None:
        self._change(command.changes, command.tick)
        if len(self._moving) > 2 * MAX_KEEP_OUTS:
            ended = [name for name in self._moving if not self.holds(name, command.tick)]
            self._change(dict.fromkeys(ended), command.tick)
        if command.goal is not None:
            self.goal, self.contact = command.goal, None
        if command.contact is not None:
            self.contact = command.contact
        if command.kind == "limit_inputs":
            self.input_limits = command.input_limits

    def _change(self, changes: Mapping[str, Obstacle | Moving | None], tick: int) -> None:
        for name, shape in changes.items():
            self._moving.pop(name, None)
            if shape is None:
                self._shapes.pop(name, None)
            else:
                self._shapes[name] = shape
            if isinstance(shape, Moving):
                self._moving[name] = shape, tick

    def knows(self, name: str) -> bool:
        """Whether there is such an obstacle, or was until its time ran out."""
        return name in self._shapes

    def holds(self, name: str, tick: int) -> bool:
        """Whether there is such an obstacle at this tick."""
        if name not in self._moving:
            return name in self._shapes
        moving, since = self._moving[name]
        return moving.until is None or (tick - since) * self._model.step < moving.until

    def has_moving(self, tick: int) -> bool:
        return any(self.holds(name, tick) for name in self._moving)

    @property
    def still_count(self) -> int:
        return len(self._shapes) - len(self._moving)

    def names(self, tick: int) -> list[str]:
        return [name for name in self._shapes if self.holds(name, tick)]

    def obstacles(self, tick: int) -> Obstacles:
        """Every obstacle, with this tick as time 0 of those that move."""
        now = {
            name: motion.advanced(moving, self._model, (tick - since) * self._model.step)
            for name, (moving, since) in self._moving.items()
        }
        return {name: shape for name, shape in (self._shapes | now).items() if shape is not None}


def differences(old: Obstacles, new: Obstacles) -> Changes:
    """The changes that turn one set of obstacles into another, removals first."""
    gone: Changes = {name: None for name in old if name not in new}
    return gone | {name: s for name, s in new.items() if not same_shape(s, old.get(name))}


def same_shape(one: Obstacle | Moving, other: Obstacle | Moving | None) -> bool:
    return one is other or (other is not None and describe(one) == describe(other))


def still(obstacles: Obstacles) -> Obstacles:
    return {name: shape for name, shape in obstacles.items() if not isinstance(shape, Moving)}
