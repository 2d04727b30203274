"""What an export is asked for, and the supervisor that flies the same bits."""

import operator
import re
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import Any

from ground._errors import ScenarioError
from ground._export.translator.names import RESERVED
from onboard import Bank, Moving, Polytope, Supervisor
from onboard._limits import MAX_FACES, MAX_TRACK
from onboard._loading import Room
from onboard._supervisor.obstacles import Changes


@dataclass(frozen=True)
class Options:
    """The pools are smaller than a `Supervisor`'s. None suits one to the bank, as it does there."""

    policy: str | None = None
    prefix: str = "safehop"
    faces: int = 16
    track_points: int = 8
    caches: bool = False
    extra_obstacles: int = 8
    dead_reckoning_steps: int = 10
    moving_obstacles: int = 4
    spare_nodes: int | None = 64
    search_cells: int | None = 1024
    background: bool = False

    def __post_init__(self) -> None:
        if not re.fullmatch(r"[a-z][a-z0-9]*(_[a-z0-9]+)*", self.prefix) or len(self.prefix) > 24:
            raise ScenarioError(
                f"the prefix {self.prefix!r} is not a name for C; use up to 24 small letters, "
                "digits and single underscores, and start with a letter"
            )
        if self.prefix in {*RESERVED, "main", "example", "board"} or len(self.prefix) < 3:
            raise ScenarioError(f"the prefix {self.prefix!r} would clash in C; choose a longer one")

    def arguments(self) -> dict[str, Any]:
        """Those of `Supervisor`. The other options do not change a flight."""
        return {field.name: getattr(self, field.name) for field in fields(self)[5:]}

    def supervisor(self, bank: Bank) -> Supervisor:
        try:
            supervisor = Trimmed(bank, self)
        except ValueError as error:
            raise ScenarioError(str(error)) from None
        return supervisor


class Trimmed(Supervisor):
    """A supervisor with no more room than the library has."""

    def __init__(self, bank: Bank, options: Options) -> None:
        self._options = options
        super().__init__(bank, options.policy, **options.arguments())

    def _reserve(self, bank: Bank, room: Room) -> None:
        options, least = self._options, 2 * len(bank.model.C)
        if not least <= operator.index(options.faces) <= MAX_FACES:
            raise ValueError(f"faces is {options.faces}; it must be from {least} to {MAX_FACES}")
        if not 1 <= operator.index(options.track_points) <= MAX_TRACK:
            raise ValueError(f"track_points is {options.track_points}; give 1 to {MAX_TRACK}")
        trimmed = {name: getattr(options, name) for name in ("faces", "track_points", "caches")}
        super()._reserve(bank, replace(room, **trimmed))

    def update_obstacles(self, changes: Changes) -> None:
        for name, shape in changes.items() if isinstance(changes, Mapping) else ():
            still = shape.shape if isinstance(shape, Moving) else shape
            needs = {
                "faces": len(still.K) if isinstance(still, Polytope) else 0,
                "track_points": len(shape.track[0])
                if isinstance(shape, Moving) and shape.track
                else 0,
            }
            for option, count in needs.items():
                if count > getattr(self._options, option):
                    raise ValueError(f"obstacle {name!r} needs an export with {option} of {count}")
        super().update_obstacles(changes)
