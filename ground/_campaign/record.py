"""The record of a campaign."""

import os
import shlex
from dataclasses import dataclass
from typing import Any

import numpy as np

from ground._campaign.runs import Run, repeat
from ground._campaign.settings import Settings
from ground._flight import Flight
from ground._flight.spreadsheets import numbered, write_rows
from onboard import Bank
from onboard._arrays import Array

FIGURES = {
    "cost": "cost J",
    "time": "time (s)",
    "delta_v": "delta-v",
    "least_clearance": "least clearance",
}
PERCENTILES = (0, 5, 50, 95, 99, 100)
_COLUMNS = (
    *("ok", "ending", "input_violations", "state_violations", "space_violations"),
    *("false_arrivals", "unsafe_steps", "cost", "steps", "time", "delta_v", "peak_thrust"),
    *("least_clearance", "speed_violations", "passive_violations", "certified_violations"),
    *("contradictions", "late"),
)


@dataclass(frozen=True, eq=False, repr=False)
class Campaign:
    bank: Bank
    settings: Settings
    runs: tuple[Run, ...]  # in order; each has its start, errors, events and Summary

    @property
    def arrived(self) -> int:
        """How many runs arrived."""
        return sum(run.summary.arrived for run in self.runs)

    @property
    def violated(self) -> int:
        """How many runs have a violation."""
        return sum(run.summary.violations > 0 for run in self.runs)

    @property
    def violated_while_certified(self) -> int:
        """How many runs have a violation under any status but UNSAFE: a broken promise."""
        return sum(run.summary.certified_violations > 0 for run in self.runs)

    @property
    def contradicted(self) -> int:
        """How many runs have a measurement that the model and its bounds cannot explain."""
        return sum(run.summary.contradictions > 0 for run in self.runs)

    @property
    def late(self) -> int:
        """How many runs arrived after the deadline."""
        return sum(run.summary.arrived and run.summary.late for run in self.runs)

    @property
    def behind(self) -> int:
        """How many runs have a step that came with thought left, in the background."""
        return sum(run.summary.steps_behind > 0 for run in self.runs)

    @property
    def surprises(self) -> int:
        """How many boxes appeared, over all runs."""
        return sum(run.surprises for run in self.runs)

    @property
    def encounters(self) -> int:
        """How many moving obstacles were aimed at the vehicle, over all runs."""
        return sum(run.encounters for run in self.runs)

    @property
    def failures(self) -> list[Run]:
        """The runs that are not ok: those with a violation, then the others."""
        failed = [run for run in self.runs if not run.summary.ok]
        return sorted(failed, key=lambda run: not run.summary.violations)

    @property
    def worst(self) -> Run:
        """The first of the failures or, if there is none, the run that came nearest a wall."""
        return (self.failures or [min(self.runs, key=lambda run: run.summary.least_clearance)])[0]

    @property
    def ok(self) -> bool:
        return not self.failures

    @property
    def verdict(self) -> str:
        """What happened, in a line."""
        broke = f"{self.violated:,} with a violation" if self.violated else "with no violation"
        words = f"{self.arrived:,} of {len(self.runs):,} flights arrived, {broke}"
        if self.violated:
            words += f" ({self.violated_while_certified:,} under a certified status)"
        if self.late:
            words += f"; {self.late:,} missed the deadline"
        if self.contradicted:
            words += f"; measurements contradicted the model in {self.contradicted:,}"
        if self.settings.background:
            words += f"; thought in the background fell behind in {self.behind:,}"
        return words

    def values(self, figure: str) -> Array:
        """One of Summary's numbers, such as "cost", for every run."""
        return np.array([getattr(run.summary, figure) for run in self.runs], np.float64)

    def sample(self, figure: str) -> Array:
        """One of FIGURES: clearance for every run, and the others for those that arrived."""
        return self.values(figure)[(self.values("arrived") > 0) | (figure == "least_clearance")]

    @property
    def percentiles(self) -> dict[str, dict[int, float]]:
        """Each of FIGURES at each of PERCENTILES, as the value of an actual run; NaN if none."""
        found = {}
        for figure in FIGURES:
            values = self.sample(figure)
            levels = np.percentile(values if len(values) else np.nan, PERCENTILES, method="nearest")
            found[figure] = dict(zip(PERCENTILES, levels.tolist(), strict=True))
        return found

    def flight(self, index: int) -> Flight:
        """Fly one run again, exactly, and return all of it."""
        return repeat(self.bank, self.settings, index)

    def command(self, index: int, bank_path: str | os.PathLike[str] = "BANK") -> str:
        """The command line that repeats one run."""
        flags = [*self.settings.flags(self.bank), "--run", str(index)]
        return shlex.join(["safehop", "campaign", os.fspath(bank_path), *flags])

    def as_dict(self) -> dict[str, Any]:
        """The totals, for JSON."""
        totals = ("ok", "verdict", "arrived", "violated", "violated_while_certified", "late")
        more = ("contradicted", "behind", "surprises", "encounters", "percentiles")
        failures = [run.index for run in self.failures]
        return {"runs": len(self.runs), "failures": failures} | {
            name: getattr(self, name) for name in (*totals, *more)
        }

    def write_csv(self, path: str | os.PathLike[str]) -> None:
        """Write a row for each run. The same campaign gives the same bytes."""
        starts = numbered("start_x", len(self.bank.model.A))
        thought = ["steps_behind"] if self.settings.background else []
        rows = (
            [run.index, run.errors, run.surprises, *run.start.tolist()]
            + [getattr(run.summary, name) for name in _COLUMNS]
            + [run.encounters]
            + [getattr(run.summary, name) for name in thought]
            for run in self.runs
        )
        header = ["run", "errors", "obstacles", *starts, *_COLUMNS, "encounters", *thought]
        write_rows(path, header, rows)

    def __repr__(self) -> str:
        return f"<Campaign of {self.bank.name!r}: {self.verdict}>"
