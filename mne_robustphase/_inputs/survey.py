"""The pass over the samples that finds non-finite, flat, held and clipped data."""

from collections import defaultdict

import numpy as np
from numpy.typing import NDArray

from ..dsp import HeldSpans, find_spans, merge_spans
from .gaps import Gaps

# A channel counts as clipped when it rests on an extreme for this share of the time.
_CLIPPED_SHARE = 0.01
_CLIPPING_STRIDE = 37


class Survey:
    """Takes in a recording chunk by chunk, in order of time, and adds to its gaps.

    Each chunk comes with ``halo`` samples on both sides, where the recording has them.
    """

    def __init__(self, gaps: Gaps, sfreq: float) -> None:
        self._gaps, self._edges = gaps, gaps.take_edges()
        self._held = HeldSpans(sfreq)
        self.halo = self._held.context
        shape = (gaps.n_rows, len(self._edges) - 1)
        self._lowest, self._highest = np.full(shape, np.inf), np.full(shape, -np.inf)
        # The samples that rest on each row's lowest and highest value so far.
        self._resting = np.zeros((2, gaps.n_rows))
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
        rows = slice(first_row, first_row + len(data))
        before = self._extremes(rows)
        self._measure_extremes(data[:, start - origin : stop - origin], rows, start)
        extremes = self._extremes(rows)
        self._resting[:, rows] *= extremes == before
        first = start + -start % _CLIPPING_STRIDE - origin
        self._count_resting(data[:, first : stop - origin + 2], rows, extremes)

    def _extremes(self, rows: slice) -> NDArray:
        return np.stack(
            [self._lowest[rows].min(axis=1), self._highest[rows].max(axis=1)]
        )

    def _measure_extremes(self, data: NDArray, rows: slice, start: int) -> None:
        stop = start + data.shape[1]
        takes = np.flatnonzero((self._edges[:-1] < stop) & (self._edges[1:] > start))
        cuts = np.maximum(self._edges[takes] - start, 0)
        parts = np.split(data, cuts[1:], axis=1)
        lowest = np.column_stack([part.min(axis=1) for part in parts])
        highest = np.column_stack([part.max(axis=1) for part in parts])
        finite_rows = (np.isfinite(lowest) & np.isfinite(highest)).all(axis=1)
        for row in np.flatnonzero(~finite_rows):
            finite = np.isfinite(data[row])
            self._non_finite[rows.start + row].append(find_spans(~finite) + start)
            lowest[row] = np.minimum.reduceat(np.where(finite, data[row], np.inf), cuts)
            highest[row] = np.maximum.reduceat(
                np.where(finite, data[row], -np.inf), cuts
            )
        self._lowest[rows, takes] = np.minimum(self._lowest[rows, takes], lowest)
        self._highest[rows, takes] = np.maximum(self._highest[rows, takes], highest)

    def _count_resting(self, data: NDArray, rows: slice, extremes: NDArray) -> None:
        sample = data[:, :-2:_CLIPPING_STRIDE]
        resting = sample == extremes[..., np.newaxis]
        if resting.any():
            resting &= sample == data[:, 1:-1:_CLIPPING_STRIDE]
            resting &= sample == data[:, 2::_CLIPPING_STRIDE]
            self._resting[:, rows] += _CLIPPING_STRIDE * resting.sum(axis=2)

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
                held = held[~self._gaps.covers(row, held)]
            for start, stop in held.tolist():
                self._gaps.add(start, stop, [row], "flat")
                if stop - start > padding or stop not in self._edges:
                    told.add(row)
        return list(told)

    @property
    def clipped(self) -> list[int]:
        """The rows that look clipped."""
        often = self._resting.sum(axis=0) > _CLIPPED_SHARE * self._gaps.n_times
        varies = (self._highest > self._lowest).any(axis=1)
        return np.flatnonzero(often & varies).tolist()
