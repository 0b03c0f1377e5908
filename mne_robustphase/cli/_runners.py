"""Running jobs on this machine or on a Dask cluster, each apart from the command."""

from collections.abc import Generator
from concurrent.futures import ThreadPoolExecutor, wait
from queue import SimpleQueue
from typing import Any

import joblib

from ._folder import Job, Row
from ._process import JobProcess, run_apart

Results = Generator[tuple[int, Row], None, None]

_CONNECT_SECONDS = 15
_WORKERS_DIED = "Each Dask worker that took it died, perhaps for lack of memory."


def run_jobs(jobs: dict[int, Job], n_jobs: int, scheduler: str | None) -> Results:
    """Yield each job's key and summary row, as they finish."""
    return _here(jobs, n_jobs) if scheduler is None else _on_cluster(jobs, scheduler)


def _here(jobs: dict[int, Job], n_jobs: int) -> Results:
    n_cores = joblib.effective_n_jobs(n_jobs)
    n_processes = min(n_cores, len(jobs))
    processes = [
        JobProcess(n_cores // n_processes, alone=n_processes == 1)
        for _ in range(n_processes)
    ]
    idle: SimpleQueue[JobProcess] = SimpleQueue()
    for process in processes:
        idle.put(process)

    def run(key: int) -> tuple[int, Row]:
        process = idle.get()
        try:
            return key, process.run(jobs[key])
        finally:
            idle.put(process)

    threads = ThreadPoolExecutor(n_processes)
    try:
        order = {threads.submit(run, key): key for key in jobs}
        while order:
            # Windows delivers Ctrl+C only between waits.
            finished, _ = wait(order, timeout=1, return_when="FIRST_COMPLETED")
            for future in sorted(finished, key=order.__getitem__):
                del order[future]
                yield future.result()
    finally:
        threads.shutdown(wait=False, cancel_futures=True)
        for process in processes:
            process.close()
        threads.shutdown()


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

    def submit(key: int) -> Any:
        return client.submit(run_apart, jobs[key], pure=False)

    def outcome(key: int, future: Any) -> Row | None:
        try:
            return future.result()
        except distributed.KilledWorker:
            return None
        except Exception as error:  # the cluster's own, such as a missing package
            return jobs[key].failure(f"On the cluster: {error!r}")

    with client:
        if not client.nthreads():
            print(f"Waiting for workers to join {address}.", flush=True)
        keys, suspects = {submit(key): key for key in jobs}, []
        for future in distributed.as_completed(keys):
            if row := outcome(keys[future], future):
                yield keys[future], row
            else:
                suspects.append(keys[future])
        # Dask blames a worker's death on every job in its queue, so these run alone.
        for key in suspects:
            yield key, outcome(key, submit(key)) or jobs[key].failure(_WORKERS_DIED)
