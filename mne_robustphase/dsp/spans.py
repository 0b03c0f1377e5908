"""Spans of consecutive samples, as half-open ``[start, stop)`` intervals."""

import numpy as np
from numpy.typing import ArrayLike, NDArray


def find_spans(mask: NDArray[np.bool_]) -> NDArray[np.intp]:
    """Return the spans of True in a 1-D mask, shape (n_spans, 2)."""
    padded = np.concatenate([[False], mask, [False]])
    return np.flatnonzero(padded[1:] != padded[:-1]).reshape(-1, 2)


def merge_spans(spans: ArrayLike, gap: int = 0) -> NDArray[np.intp]:
    """Sort spans, and join those that overlap or lie at most ``gap`` apart."""
    spans = np.asarray(spans, dtype=np.intp).reshape(-1, 2)
    if not len(spans):
        return spans
    spans = spans[np.argsort(spans[:, 0], kind="stable")]
    ends = np.maximum.accumulate(spans[:, 1])
    is_first = np.concatenate([[True], spans[1:, 0] > ends[:-1] + gap])
    is_last = np.concatenate([is_first[1:], [True]])
    return np.column_stack([spans[is_first, 0], ends[is_last]])


def invert_spans(spans: ArrayLike, length: int) -> NDArray[np.intp]:
    """Return what the spans leave of ``[0, length)``; an empty span cuts there."""
    edges = np.clip(merge_spans(spans).ravel(), 0, length)
    rest = np.concatenate([[0], edges, [length]]).reshape(-1, 2)
    return rest[rest[:, 1] > rest[:, 0]]
