"""What is remembered of a recording's scores: enough for any threshold."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from .._inputs import check_memory, check_number
from ..dsp import find_spans, merge_spans
from ._scanner import Scanner

# Detections this close, on any channels, are one event.
_MERGE_SECONDS = 0.2


def window_reach(window: float, sfreq: float) -> int:
    """Return the samples that a recording window adds on each side of an event."""
    if check_number(window, "window") < _MERGE_SECONDS:
        raise ValueError(
            f"window must be at least {_MERGE_SECONDS:g} s, the length of a sharp "
            f"wave; got {window:g}."
        )
    # No recording is so long, and the result stays a machine integer.
    return round(min(window * sfreq / 2, 2**40))


class ScoreSummary:
    """The highest score of each sample, and of each channel in each short bin.

    A bin is no longer than the gap between two events, so it never holds parts of
    both, and the bins name an event's channels exactly.
    """

    def __init__(self, scanner: Scanner) -> None:
        self._ch_names = scanner.ch_names
        self._bin = 2 * window_reach(_MERGE_SECONDS, scanner.sfreq)
        shape = (-(-scanner.n_times // self._bin), len(scanner.ch_names))
        check_memory(
            8 * scanner.n_times + 4 * shape[0] * shape[1],
            f"Scoring {scanner.n_times:,} samples",
            "Crop the recording into parts.",
        )
        self.highest = np.zeros(scanner.n_times, dtype=np.float32)
        self._by_bin = np.zeros(shape, dtype=np.float32)
        for start, values in scanner.scan():
            self._take(start, values)

    def _take(self, start: int, values: NDArray) -> None:
        # fmax passes over NaN, so data that were left out score 0.
        highest = self.highest[start : start + values.shape[1]]
        np.fmax(highest, np.fmax.reduce(values), out=highest)
        cuts = np.arange(-(start % self._bin), values.shape[1], self._bin).clip(0)
        bins = self._by_bin[start // self._bin :][: len(cuts)]
        np.fmax(bins, np.fmax.reduceat(values, cuts, axis=1).T, out=bins)

    def events(self, threshold: float) -> Iterator[tuple[int, int, float, list[str]]]:
        """Yield each event's start, stop, score and channels, the strongest first."""
        # A bare float would be rounded to single precision for the comparison.
        level = np.float64(threshold)
        spans = merge_spans(find_spans(self.highest > level), gap=self._bin)
        for start, stop in spans.tolist():
            bins = slice(start // self._bin, (stop - 1) // self._bin + 1)
            peaks = self._by_bin[bins].max(axis=0)
            ranked = sorted(
                (-peaks[row], self._ch_names[row])
                for row in np.flatnonzero(peaks > level)
            )
            yield start, stop, float(peaks.max()), [name for _, name in ranked]
