"""Everything that decides a campaign's runs, apart from the bank."""

from collections.abc import Sequence
from dataclasses import dataclass, fields

from ground._errors import ScenarioError
from ground._flight.controllers import chosen_policy
from ground._flight.mission import MAX_STEPS, checked_background, checked_slices, whole
from ground._flight.truth import ERRORS, TRUTHS
from ground._scenario.numbers import listed, vector
from ground._scenario.words import choice
from onboard import Bank

STARTS = ("certified", "anywhere", "mission")
MAX_SURPRISES, MAX_ENCOUNTERS = 64, 32


@dataclass(frozen=True)
class Settings:
    policy: str | None = None  # the bank's own
    seed: int = 0
    starts: str = "certified"  # one of STARTS
    errors: str = "mixed"  # as for `fly`; or "mixed": random in even runs, the worst in odd ones
    truth: str = "linear"
    obstacles: int = 0  # surprise boxes in a run, at most
    obstacle_size: Sequence[float] | None = None  # least and greatest side; None suits the map
    max_steps: int = MAX_STEPS
    encounters: int = 0  # moving obstacles that cross the path of a run, at most
    background: bool = False
    max_slices: int | None = None  # of thought before a step; None for all that it asks

    def checked(self, bank: Bank) -> "Settings":
        """A copy in the usual spelling. Raises ScenarioError for a bad value."""
        if whole(self.obstacles, "the number of obstacles") > MAX_SURPRISES:
            raise ScenarioError(f"{self.obstacles} obstacles a run; the limit is {MAX_SURPRISES}")
        if whole(self.encounters, "the number of encounters") > MAX_ENCOUNTERS:
            raise ScenarioError(
                f"{self.encounters} encounters a run; the limit is {MAX_ENCOUNTERS}"
            )
        return Settings(
            policy=chosen_policy(bank, self.policy),
            seed=whole(self.seed, "the seed"),
            starts=choice(self.starts, STARTS, "starts"),
            errors=choice(self.errors, ("mixed", *ERRORS), "errors"),
            truth=choice(self.truth, tuple(TRUTHS), "truth"),
            obstacles=int(self.obstacles),
            obstacle_size=self._checked_size(),
            max_steps=whole(self.max_steps, "the limit on steps", least=1),
            encounters=int(self.encounters),
            background=checked_background(self.background),
            max_slices=checked_slices(self.max_slices, self.background),
        )

    def _checked_size(self) -> tuple[float, float] | None:
        if self.obstacle_size is None:
            return None
        size = vector(self.obstacle_size, None, "the obstacle size")
        if len(size) not in (1, 2) or not 0 < size[0] <= size[-1]:
            raise ScenarioError(
                f"the obstacle size is {listed(size)}; give one side, or the least and then the "
                "greatest, above 0"
            )
        if not self.obstacles and not self.encounters:
            raise ScenarioError("there is an obstacle size but no obstacle; ask for 1 or more")
        return float(size[0]), float(size[-1])

    def flags(self, bank: Bank) -> list[str]:
        """The words that give these settings on the command line. Defaults are left out."""
        words, usual = [], Settings(chosen_policy(bank, None))
        for field in fields(self):
            value = getattr(self, field.name)
            if value != getattr(usual, field.name):
                text = ",".join(map(repr, value)) if isinstance(value, tuple) else str(value)
                flag = f"--{field.name.replace('_', '-')}"
                words += [flag] if value is True else [flag, text]
        return words
