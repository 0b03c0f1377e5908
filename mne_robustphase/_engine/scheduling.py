"""Cutting a chunk's work into pieces, and running them on ``n_jobs`` threads."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import TypeVar

import joblib

from .._inputs import Span

# A piece of this many values stays in the processor's cache.
PIECE_VALUES = 2**18

Result = TypeVar("Result")


def split_rows(span: Span, values_in_row: int) -> list[Span]:
    """Split a span's rows into as many as make a piece."""
    size = max(PIECE_VALUES // values_in_row, 1)
    return [
        replace(span, rows=span.rows[first : first + size])
        for first in range(0, len(span.rows), size)
    ]


def split_times(start: int, stop: int, length: int) -> list[range]:
    """Split samples into pieces of at most ``length``."""
    return [range(at, min(at + length, stop)) for at in range(start, stop, length)]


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
