"""A whole campaign, shared between cores or a cluster's workers."""

import functools
from collections.abc import Sequence
from typing import NamedTuple

from ground._campaign.record import Campaign
from ground._campaign.runs import Run, Runner
from ground._campaign.settings import Settings
from ground._errors import ScenarioError
from ground._flight.mission import MAX_STEPS, checked_bank, whole
from ground._parallel import Progress, run_all
from onboard import Bank

MAX_RUNS = 1_000_000
_JOBS, _LEAST_JOB = 50, 25  # each job loads the bank, so jobs are few and not too short


class _Job(NamedTuple):
    settings: Settings
    indices: range


def campaign(
    bank: Bank,
    policy: str | None = None,
    *,
    runs: int = 1_000,
    seed: int = 0,
    starts: str = "certified",
    errors: str = "mixed",
    truth: str = "linear",
    obstacles: int = 0,
    obstacle_size: Sequence[float] | None = None,
    max_steps: int = MAX_STEPS,
    encounters: int = 0,
    background: bool = False,
    max_slices: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Campaign:
    """Fly many seeded flights on every core, or on the Dask cluster at `scheduler`.

    `starts` is "certified" (any state in a set with a route), "anywhere" (at rest in free space)
    or "mission" (the bank's start). `errors` and `truth` are as for `fly`, and "mixed" errors are
    random and the worst by turns. Up to `obstacles` boxes appear on the path of each flight, with
    sides within `obstacle_size`. Up to `encounters` moving obstacles of that size are aimed at the
    vehicle, and announced at the start. `background` and `max_slices` are as for `fly`.
    `progress(done, runs)` hears how far it is.

    Run i is the same however many runs there are, and wherever it is flown.
    """
    given = Settings(
        policy,
        seed,
        starts,
        errors,
        truth,
        obstacles,
        obstacle_size,
        max_steps,
        encounters,
        background,
        max_slices,
    )
    settings, count = given.checked(checked_bank(bank)), whole(runs, "the number of runs", least=1)
    if count > MAX_RUNS:
        raise ScenarioError(f"{count} runs are over the limit of {MAX_RUNS}; use several seeds")
    # The first run is flown here: it finds bad input, and compiles the kernels once for all.
    first = Runner(bank, settings).run(0)
    size = max(_LEAST_JOB, -(-count // _JOBS))
    jobs = [_Job(settings, range(i, min(i + size, count))) for i in range(1, count, size)]

    def report(done: int, _: int) -> None:
        if progress:
            progress(jobs[done - 1].indices.stop, count)

    work = functools.partial(_fly_job, bank.to_bytes())
    parts = run_all(work, jobs, "processes", scheduler, report)
    return Campaign(bank, settings, (first, *(run for part in parts for run in part)))


def _fly_job(bank: bytes, job: _Job) -> list[Run]:
    runner = Runner(Bank.from_bytes(bank), job.settings)
    return [runner.run(index) for index in job.indices]
