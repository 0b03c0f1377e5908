"""Cutting work into batches that stay in the processor's cache, and running them."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import TypeVar

import joblib

from .._inputs.gaps import Span

BATCH_VALUES = 2**18

Result = TypeVar("Result")


def split_rows(span: Span, values_in_row: int) -> list[Span]:
    """Split a span's rows into batches."""
    size = max(BATCH_VALUES // values_in_row, 1)
    return [
        replace(span, rows=span.rows[first : first + size])
        for first in range(0, len(span.rows), size)
    ]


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
