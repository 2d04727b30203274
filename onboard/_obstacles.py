"""A supervisor's obstacles: their names, and the slots in which the kernels hold them."""

from collections.abc import Mapping

from onboard._bank import Bank
from onboard._calls import Calls
from onboard._limits import MAX_NAME
from onboard._set_checks import check_obstacle
from onboard._sets import Ball, Box, Obstacle

Changes = Mapping[str, Obstacle | None]


class Obstacles:
    def __init__(self, bank: Bank, slots: int) -> None:
        self.shapes = dict(bank.world.keep_out)
        self.slots = {name: slot for slot, name in enumerate(self.shapes)}
        self._free = list(range(slots - 1, len(self.slots) - 1, -1))
        self._model = bank.model
        self._kept = {name: self.slots[name] for name in bank.world.passive}  # rules know the slot

    def check(self, changes: Changes) -> None:
        """Raise ValueError or TypeError unless every change can be made."""
        spare = len(self._free)
        for name, shape in changes.items():
            if shape is None:
                if name not in self.shapes:
                    raise ValueError(f"there is no obstacle named {name!r}; `obstacles` lists them")
                spare += name not in self._kept
        for name, shape in changes.items():
            if shape is not None:
                check_named(name, shape)
                check_obstacle(shape, len(self._model.C), f"obstacle {name!r}")
                spare -= name not in self.shapes and name not in self._kept
                if spare < 0:
                    raise ValueError(
                        f"no room for obstacle {name!r}: all {len(self.slots) + len(self._free)} "
                        "places are taken; remove one, or start the supervisor with more "
                        "extra_obstacles"
                    )

    def apply(self, changes: Changes, calls: Calls) -> None:
        """Make changes that have been checked. Removals go first, to free their slots."""
        for name, shape in changes.items():
            if shape is None:
                slot, _ = self.slots.pop(name), self.shapes.pop(name)
                self._free += [] if name in self._kept else [slot]
                calls.remove_obstacle(calls.bytes, slot)
        for name, shape in changes.items():
            if shape is not None:
                if name not in self.slots:
                    self.slots[name] = self._kept[name] if name in self._kept else self._free.pop()
                self.shapes[name] = shape
                _write(calls, self.slots[name], shape)
        calls.commit(calls.bytes)


def check_named(name: object, shape: object) -> None:
    if not isinstance(name, str) or not isinstance(shape, Obstacle):
        raise TypeError("an obstacle needs a name in text, then a Box, a Ball or a Polytope")
    if not 0 < len(name) <= MAX_NAME:
        raise ValueError(f"an obstacle's name must have 1 to {MAX_NAME} characters")


def _write(calls: Calls, slot: int, shape: Obstacle) -> None:
    if isinstance(shape, Ball):
        refused = calls.set_ball(calls.bytes, slot, shape.center, shape.radius)
    elif isinstance(shape, Box):
        refused = calls.set_box(calls.bytes, slot, shape.low, shape.high)
    else:
        refused = calls.set_polytope(calls.bytes, slot, shape.H, shape.K)
    if refused:
        raise RuntimeError(f"the kernels refused {shape}; report this as a fault in safehop")
