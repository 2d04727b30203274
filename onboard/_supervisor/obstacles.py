"""A supervisor's obstacles: their names, and the slots in which the kernels hold them."""

import math
from collections.abc import Mapping

import numpy as np

from onboard._bank.bank import Bank
from onboard._kernels.core.states import CHOSEN
from onboard._kernels.memory import Memory
from onboard._limits import MAX_NAME
from onboard._sets.checks import check_obstacle
from onboard._sets.motion import advanced, center, check_motion
from onboard._sets.shapes import Ball, Box, Moving, Obstacle, Polytope
from onboard._supervisor.calls import Calls

Changes = Mapping[str, Obstacle | Moving | None]


class _Slots:
    """Slots by name. A name that is `kept` has its slot even while it is removed."""

    def __init__(self, names: list[str], size: int, kept: list[str], option: str) -> None:
        self.of, self.size, self.option = {name: k for k, name in enumerate(names)}, size, option
        self._kept = {name: self.of[name] for name in kept}
        self._free = list(range(size - 1, len(names) - 1, -1))

    def check(self, leaving: list[str], coming: list[str]) -> None:
        spare = len(self._free) + sum(n in self.of and n not in self._kept for n in leaving)
        wanting = [name for name in coming if name not in self.of and name not in self._kept]
        if len(wanting) > spare:
            raise ValueError(
                f"no room for obstacle {wanting[spare]!r}: all {self.size} places are taken; "
                f"remove one, or start the supervisor with more {self.option}"
            )

    def take(self, name: str) -> int:
        if name not in self.of:
            self.of[name] = self._kept[name] if name in self._kept else self._free.pop()
        return self.of[name]

    def release(self, name: str) -> int:
        slot = self.of.pop(name)
        if name not in self._kept:
            self._free.append(slot)
        return slot


class Obstacles:
    def __init__(self, bank: Bank, m: Memory, extra: int) -> None:
        self._shapes: dict[str, Obstacle | Moving] = dict(bank.world.keep_out)
        self._model, self._passive = bank.model, list(bank.world.passive)
        self.still = _Slots(
            list(self._shapes), len(self._shapes) + extra, self._passive, "extra_obstacles"
        )
        self.moving = _Slots([], max(len(m.motion_kind) - 1, 0), [], "moving_obstacles")

    def now(self, m: Memory) -> dict[str, Obstacle | Moving]:
        """Each as it stands at the next step."""
        shapes = dict(self._shapes)
        for name, j in self.moving.of.items():
            moving, steps = shapes[name], _age(m, j)
            assert isinstance(moving, Moving)
            if later := advanced(moving, self._model, steps * self._model.step):
                shapes[name] = later
            else:
                del shapes[name]
        return shapes

    def names_in(self, slots: list[int], m: Memory) -> list[str]:
        """What fills these slots of the kernels' table."""
        named = {slot: name for name, slot in self.still.of.items()}
        named |= {m.still_slots + j: name for name, j in self.moving.of.items()}
        return list(dict.fromkeys(named.get(slot, "map") for slot in slots))

    def change(self, changes: Changes, m: Memory, calls: Calls) -> None:
        """Make every change, or raise ValueError or TypeError and make none."""
        gone, still, moving = self._sort(changes, m, calls)
        if any(name not in self.moving.of for name in moving):  # those that have ended make room
            ended = [name for name, j in self.moving.of.items() if self._has_ended(m, j)]
            spare = self.moving.size - len(self.moving.of)
            gone += [name for name in ended if name not in changes] if spare < len(moving) else []
        self.still.check(gone + moving, still)
        self.moving.check(gone + still, moving)
        calls["defer"]()
        for name in gone + moving:
            if name in self.still.of:
                calls["remove_obstacle"](self.still.release(name))
        for name in gone + still:
            if name in self.moving.of:
                calls["remove_mover"](self.moving.release(name))
        for name in gone:
            del self._shapes[name]
        for name, shape in changes.items():
            if shape is not None:
                self._shapes[name] = shape
                if self._write(calls, name, shape):
                    raise RuntimeError(f"the kernels refused {shape}; report this as a fault")
        calls["replan"]()

    def _has_ended(self, m: Memory, j: int) -> bool:
        return bool(_age(m, j) * self._model.step >= m.until[j])

    def _sort(
        self, changes: Changes, m: Memory, calls: Calls
    ) -> tuple[list[str], list[str], list[str]]:
        """Check each change by itself. Return the names that go, are still, and move."""
        gone, still, moving = [], [], []
        for name, shape in changes.items():
            if shape is None:
                if name not in self._shapes:
                    raise ValueError(f"there is no obstacle named {name!r}; `obstacles` lists them")
                gone.append(name)
                continue
            check_named(name, shape)
            _check_shape(shape, f"obstacle {name!r}", m, calls)
            if isinstance(shape, Moving):
                self._check_moving(name, shape)
                moving.append(name)
            else:
                still.append(name)
        return gone, still, moving

    def _check_moving(self, name: str, moving: Moving) -> None:
        check_motion(moving, self._model, f"obstacle {name!r}")
        if name in self._passive:
            raise ValueError(f"obstacle {name!r} is passive, so it cannot move; use another name")
        if self.moving.size == 0:
            raise ValueError(
                f"obstacle {name!r} moves, which needs the policy greedy or lookahead, not "
                "sequential, and moving_obstacles above 0"
            )

    def _write(self, calls: Calls, name: str, shape: Obstacle | Moving) -> int:
        if not isinstance(shape, Moving):
            kind, numbers = _spelt(shape)
            return calls["set_" + kind](self.still.take(name), *numbers)
        j, doubt = self.moving.take(name), (shape.margin, shape.spread, shape.until or math.inf)
        velocity = np.zeros(shape.dimension) if shape.velocity is None else shape.velocity
        kind, numbers = _spelt(shape.shape)
        if refusal := calls["shape_" + kind](*numbers):
            return refusal
        if shape.track is not None:
            return calls["move_on_track"](j, *shape.track, len(shape.track[0]), *doubt)
        if shape.coasting:
            return calls["move_coasting"](j, center(shape.shape), velocity, *doubt)
        return calls["move_straight"](j, velocity, *doubt)


def check_named(name: object, shape: object) -> None:
    if not isinstance(name, str) or not isinstance(shape, Obstacle | Moving):
        raise TypeError("an obstacle needs a name in text, then a Box, a Ball or a Polytope")
    if not 0 < len(name) <= MAX_NAME:
        raise ValueError(f"an obstacle's name must have 1 to {MAX_NAME} characters")


def _spelt(shape: Obstacle) -> tuple[str, tuple[object, ...]]:
    """The word for its kind in the names of the requests, and their arguments."""
    if isinstance(shape, Ball):
        return "ball", (shape.center, shape.radius)
    if isinstance(shape, Box):
        return "box", (shape.low, shape.high)
    return "polytope", (shape.H, shape.K, len(shape.K))


def _age(m: Memory, j: int) -> float:
    """The steps from a mover's time 0 to the next step."""
    return float(m.age[j]) + (m.phase == CHOSEN)


def _check_shape(shape: Obstacle | Moving, where: str, m: Memory, calls: Calls) -> None:
    """The kernels test a polytope faster. To give a shape with no motion after it moves nothing."""
    still, refusal = shape.shape if isinstance(shape, Moving) else shape, 0
    if isinstance(still, Polytope) and still.dimension == m.ny:
        refusal = calls["shape_polytope"](still.H, still.K, len(still.K))
        if not refusal and m.staged_faces == len(still.K):
            return
    check_obstacle(shape, m.ny, where)
    if refusal:
        raise ValueError(f"{where} is flat: its faces leave no interior; give it some thickness")
