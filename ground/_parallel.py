"""Running independent jobs on every core, or on a Dask cluster, with the same results."""

import contextlib
from collections.abc import Callable, Iterator, Sequence
from typing import Literal, TypeVar

import joblib

from ground._errors import ScenarioError

_Job = TypeVar("_Job")
_Result = TypeVar("_Result")
Progress = Callable[[int, int], None]  # jobs done, and jobs in all


def run_all(
    work: Callable[[_Job], _Result],
    jobs: Sequence[_Job],
    prefer: Literal["threads", "processes"],
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> list[_Result]:
    """Return `work(job)` for each job, in order."""
    results: list[_Result] = []
    with _runner(prefer, scheduler, len(jobs)) as run:
        for result in run(work, jobs):
            results.append(result)
            if progress:
                progress(len(results), len(jobs))
    return results


@contextlib.contextmanager
def _runner(prefer: str, scheduler: str | None, jobs: int) -> Iterator[Callable[..., Iterator]]:
    if scheduler is None:
        parallel = joblib.Parallel(-1 if jobs > 1 else 1, prefer=prefer, return_as="generator")
        yield lambda work, jobs: parallel(joblib.delayed(work)(job) for job in jobs)
        return
    try:
        from distributed import Client
    except ImportError:
        raise ScenarioError("a scheduler needs Dask: install safehop's `cluster` extra") from None
    try:
        client = Client(scheduler, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ScenarioError(f"no Dask scheduler at {scheduler} ({error}); check it") from None
    with client:
        yield lambda work, jobs: (f.result() for f in client.map(work, list(jobs), pure=False))
