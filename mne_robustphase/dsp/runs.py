"""Runs of consecutive samples, as half-open ``[start, stop)`` intervals."""

import numpy as np
from numpy.typing import ArrayLike, NDArray


def find_runs(mask: NDArray[np.bool_]) -> NDArray[np.intp]:
    """Return the runs of True in a 1-D mask, shape (n_runs, 2)."""
    padded = np.concatenate([[False], mask, [False]])
    return np.flatnonzero(padded[1:] != padded[:-1]).reshape(-1, 2)


def merge_runs(runs: ArrayLike, gap: int = 0) -> NDArray[np.intp]:
    """Sort runs, and join those that overlap or lie at most ``gap`` apart."""
    runs = np.asarray(runs, dtype=np.intp).reshape(-1, 2)
    if not len(runs):
        return runs
    runs = runs[np.argsort(runs[:, 0], kind="stable")]
    ends = np.maximum.accumulate(runs[:, 1])
    is_first = np.concatenate([[True], runs[1:, 0] > ends[:-1] + gap])
    is_last = np.concatenate([is_first[1:], [True]])
    return np.column_stack([runs[is_first, 0], ends[is_last]])


def invert_runs(runs: ArrayLike, length: int) -> NDArray[np.intp]:
    """Return what the runs leave of ``[0, length)``; an empty run cuts there."""
    edges = np.clip(merge_runs(runs).ravel(), 0, length)
    rest = np.concatenate([[0], edges, [length]]).reshape(-1, 2)
    return rest[rest[:, 1] > rest[:, 0]]
