"""The pass over the samples that finds non-finite, flat, held and clipped data."""

from collections import defaultdict

import numpy as np
from numpy.typing import NDArray

from ..dsp import find_spans, merge_spans
from ..dsp.held import HeldSpans
from .gaps import Gaps

# A channel counts as clipped when it rests on an extreme for this share of the time.
_CLIPPED_SHARE = 0.01
_CLIPPING_STRIDE = 37
# A held value starts with the last true sample, and an annotation's ends are rounded.
_SLACK_SAMPLES = 2


class Survey:
    """Takes in a recording piece by piece, in order of time, and adds to its gaps.

    Each piece comes with ``halo`` samples on both sides, where the recording has them.
    """

    def __init__(self, gaps: Gaps, sfreq: float) -> None:
        self._gaps, self._edges = gaps, gaps.take_edges()
        self._held = HeldSpans(sfreq)
        self.halo = self._held.context
        shape = (gaps.n_rows, len(self._edges) - 1)
        self._lowest, self._highest = np.full(shape, np.inf), np.full(shape, -np.inf)
        self._resting_share = np.zeros(gaps.n_rows)
        self._non_finite: dict[int, list[NDArray]] = defaultdict(list)
        self._ends: dict[int, list[tuple[NDArray, NDArray]]] = defaultdict(list)

    def inspect(self, data: NDArray, first_row: int, start: int, stop: int) -> None:
        """Take in consecutive rows from ``start`` to ``stop``, and their halo."""
        origin = max(start - self.halo, 0)
        for row in self._held.suspects(data):
            starts, stops = self._held.ends(data[row])
            starts["at"] += origin
            stops["at"] += origin
            self._ends[first_row + row].append(
                (
                    starts[(starts["at"] >= start) & (starts["at"] < stop)],
                    stops[(stops["at"] > start) & (stops["at"] <= stop)],
                )
            )
        self._measure_extremes(
            data[:, start - origin : stop - origin], first_row, start
        )

    def _measure_extremes(self, data: NDArray, first_row: int, start: int) -> None:
        rows, stop = slice(first_row, first_row + len(data)), start + data.shape[1]
        takes = np.flatnonzero((self._edges[:-1] < stop) & (self._edges[1:] > start))
        cuts = np.maximum(self._edges[takes] - start, 0)
        parts = np.split(data, cuts[1:], axis=1)
        lowest = np.column_stack([part.min(axis=1) for part in parts])
        highest = np.column_stack([part.max(axis=1) for part in parts])
        finite_rows = (np.isfinite(lowest) & np.isfinite(highest)).all(axis=1)
        for row in np.flatnonzero(~finite_rows):
            finite = np.isfinite(data[row])
            self._non_finite[first_row + row].append(find_spans(~finite) + start)
            lowest[row] = np.minimum.reduceat(np.where(finite, data[row], np.inf), cuts)
            highest[row] = np.maximum.reduceat(
                np.where(finite, data[row], -np.inf), cuts
            )
        self._lowest[rows, takes] = np.minimum(self._lowest[rows, takes], lowest)
        self._highest[rows, takes] = np.maximum(self._highest[rows, takes], highest)

        sample = data[:, :-2:_CLIPPING_STRIDE]
        resting = (sample == lowest.min(axis=1, keepdims=True)) | (
            sample == highest.max(axis=1, keepdims=True)
        )
        if resting.any():
            resting &= sample == data[:, 1:-1:_CLIPPING_STRIDE]
            resting &= sample == data[:, 2::_CLIPPING_STRIDE]
            resting &= (highest > lowest).any(axis=1, keepdims=True)
            weight = _CLIPPING_STRIDE / self._gaps.n_times
            self._resting_share[rows] += resting.sum(axis=1) * weight

    def drop_non_finite(self) -> list[int]:
        """Make gaps of NaN and infinite samples, and return their rows."""
        for row, found in self._non_finite.items():
            for start, stop in merge_spans(np.concatenate(found)).tolist():
                self._gaps.add(start, stop, [row], "NaN or infinite")
        return list(self._non_finite)

    def drop_flat(self, padding: int) -> list[int]:
        """Make gaps of flat takes and of held values, and return the rows to tell of.

        Up to ``padding`` flat samples at the end of a take only fill a file's last
        record, and are left out without a word.
        """
        told = set()
        for row, take in np.argwhere(self._lowest == self._highest).tolist():
            self._gaps.add(self._edges[take], self._edges[take + 1], [row], "flat")
            told.add(row)
        for row, ends in self._ends.items():
            held = self._held.judge(*map(np.concatenate, zip(*ends, strict=True)))
            if len(held):
                held = held[~self._gaps.covers(row, held, _SLACK_SAMPLES)]
            for start, stop in held.tolist():
                self._gaps.add(start, stop, [row], "flat")
                if stop - start > padding or stop not in self._edges:
                    told.add(row)
        return list(told)

    @property
    def clipped(self) -> list[int]:
        """The rows that look clipped."""
        return np.flatnonzero(self._resting_share > _CLIPPED_SHARE).tolist()
