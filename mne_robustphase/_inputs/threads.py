"""What ``n_jobs`` means within one recording."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import joblib

Result = TypeVar("Result")


def run_all(
    function: Callable[..., Result], tasks: Sequence[tuple], n_jobs: int | None
) -> list[Result]:
    """Call a function on each tuple, in threads: NumPy frees the interpreter's lock."""
    n_threads = min(joblib.effective_n_jobs(n_jobs), len(tasks))
    if n_threads < 2:
        return [function(*task) for task in tasks]
    # joblib's own pool polls, which costs more than these short tasks gain.
    with ThreadPoolExecutor(n_threads) as pool:
        return list(pool.map(lambda task: function(*task), tasks))
