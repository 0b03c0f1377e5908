"""Running jobs here, in several processes, or on a Dask cluster."""

from collections.abc import Iterator
from concurrent.futures import BrokenExecutor
from typing import Any

import joblib

from ._folder import Job
from ._worker import failure, run_job

Results = Iterator[tuple[int, dict[str, Any]]]

_CONNECT_SECONDS = 15
_DIED = "The process working on it died, perhaps for lack of memory."


def run_jobs(jobs: dict[int, Job], n_jobs: int, scheduler: str | None) -> Results:
    """Yield each job's key and summary row, as they finish."""
    if scheduler is not None:
        yield from _on_cluster(jobs, scheduler)
    elif len(jobs) > 1 and joblib.effective_n_jobs(n_jobs) > 1:
        yield from _in_processes(jobs, n_jobs)
    else:
        for key, job in jobs.items():
            yield key, run_job(job, n_jobs, progress=True)


def _keyed(key: int, job: Job) -> tuple[int, dict[str, Any]]:
    return key, run_job(job)


def _in_processes(jobs: dict[int, Job], n_jobs: int) -> Results:
    left = dict(jobs)
    parallel = joblib.Parallel(
        n_jobs=n_jobs, return_as="generator_unordered", batch_size=1
    )
    try:
        for key, row in parallel(
            joblib.delayed(_keyed)(*entry) for entry in jobs.items()
        ):
            del left[key]
            yield key, row
    except BrokenExecutor:
        # A dead process takes the pool with it. Halving finds the job that is to blame.
        if len(jobs) == 1:
            yield from ((key, failure(job, _DIED)) for key, job in jobs.items())
            return
        entries = list(left.items())
        for half in (entries[: len(entries) // 2], entries[len(entries) // 2 :]):
            yield from _in_processes(dict(half), n_jobs)


def _on_cluster(jobs: dict[int, Job], address: str) -> Results:
    try:
        import distributed
    except ImportError as error:
        raise ImportError(
            "--scheduler needs Dask's 'distributed' package, the extra "
            "mne-robustphase[dask]. Install it with: pip install distributed"
        ) from error
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS)
    except (OSError, ValueError) as error:
        raise OSError(f"No Dask scheduler answers at {address}: {error}") from error
    with client:
        if not client.nthreads():
            print(f"Waiting for workers to join {address}.", flush=True)
        keys = {
            client.submit(run_job, job, pure=False): key for key, job in jobs.items()
        }
        for future in distributed.as_completed(keys):
            key = keys[future]
            try:
                yield key, future.result()
            except distributed.KilledWorker:
                yield key, failure(jobs[key], _DIED)
            except Exception as error:  # the cluster's own, such as a missing package
                yield key, failure(jobs[key], f"On the cluster: {error!r}")
