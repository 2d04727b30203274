"""Running independent jobs on every core, or on a Dask cluster, with the same results."""

import contextlib
import time
from collections.abc import Callable, Iterator, Sequence
from typing import Any, Literal, TypeVar

import joblib

from ground._errors import ScenarioError

_Job = TypeVar("_Job")
_Result = TypeVar("_Result")
Progress = Callable[[int, int], None]  # jobs done, and jobs in all
_PATIENCE = 15.0  # s with no worker; a cluster that scales on demand starts one in that time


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
        yield lambda work, jobs: (
            _result(future, client, scheduler)
            for future in client.map(work, list(jobs), pure=False)
        )


def _result(future: Any, client: Any, scheduler: str) -> Any:
    """Dask itself waits for ever if there is no worker, or if the last one leaves."""
    staffed = time.monotonic()
    while True:
        try:
            future.exception(timeout=_PATIENCE / 15)
            break
        except TimeoutError:
            if client.nthreads():
                staffed = time.monotonic()
        if time.monotonic() - staffed > _PATIENCE:
            raise ScenarioError(
                f"the Dask cluster at {scheduler} has had no workers for {_PATIENCE:g} s; start "
                "one with `dask worker`, or leave the scheduler out"
            )
    return future.result()
