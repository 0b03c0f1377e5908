"""Held values: where a signal stops changing because it was not recorded.

An unchanging value alone proves nothing. A coarsely quantised signal rests between its
steps, and a simulation without noise is exactly zero between its bursts. So a span of
equal samples is judged by the signal beside it, one end at a time, which lets a long
recording be judged in chunks.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

_LEAST_SECONDS, _LEAST_SAMPLES = 0.1, 12
# A finely quantised signal takes steps of many sizes within a few samples.
_NEARBY_STEPS, _MANY_SIZES = 64, 8
# A sum of a few sinusoids or a smooth pulse obeys a linear recursion of this order.
_EXACT_STEPS, _EXACT_ORDER, _EXACT_TOLERANCE = 24, 8, 1e-11
# In a coarse signal, a span must be long, and far longer than the rests around it.
_COARSE_SECONDS, _COARSE_FACTOR, _CONTEXT_SECONDS = 1.0, 10, 2.0

END = np.dtype([("at", np.intp), ("noisy", bool), ("exact", bool), ("rest", np.intp)])


class HeldSpans:
    """The rule for one sampling rate. An end needs ``context`` samples on each side."""

    def __init__(self, sfreq: float) -> None:
        self._least = max(int(_LEAST_SECONDS * sfreq), _LEAST_SAMPLES)
        self._long = max(int(_COARSE_SECONDS * sfreq), _NEARBY_STEPS)
        self.context = max(int(_CONTEXT_SECONDS * sfreq), 2 * _NEARBY_STEPS)

    def suspects(self, data: NDArray) -> NDArray[np.intp]:
        """Return the rows that may hold a value, from a glance at a few samples."""
        sparse = data[:, :: self._least // 4]
        same = sparse[:, 1:] == sparse[:, :-1]
        return np.flatnonzero((same[:, 2:] & same[:, 1:-1] & same[:, :-2]).any(axis=1))

    def ends(self, signal: NDArray) -> tuple[NDArray, NDArray]:
        """Describe the starts and the stops of the spans of equal samples."""
        changes = np.flatnonzero(signal[1:] != signal[:-1]) + 1
        edges = np.concatenate([[0], changes, [len(signal)]])
        starts = self._stops(signal[::-1], len(signal) - edges[::-1])[::-1]
        starts["at"] = len(signal) - starts["at"]
        return starts, self._stops(signal, edges)

    def judge(self, starts: NDArray, stops: NDArray) -> NDArray[np.intp]:
        """Return the held spans among all of one signal's, shape (n_spans, 2)."""
        lengths = stops["at"] - starts["at"]
        rest = np.maximum(starts["rest"], stops["rest"])
        stands_out = (lengths >= self._long) & (lengths >= _COARSE_FACTOR * rest)
        stands_out &= (rest > 0) & (rest < self._long // 2)
        stands_out &= ~(starts["exact"] | stops["exact"])
        held = starts["noisy"] | stops["noisy"] | stands_out
        return np.column_stack([starts["at"], stops["at"]])[held]

    def _stops(self, signal: NDArray, edges: NDArray) -> NDArray:
        lengths = np.diff(edges)
        which = np.flatnonzero(lengths >= self._least)
        stops = np.zeros(len(which), END)
        stops["at"] = edges[which + 1]
        after = stops["at"][:, np.newaxis] + np.arange(_NEARBY_STEPS + 1)
        with np.errstate(invalid="ignore"):
            steps = np.diff(signal[np.minimum(after, len(signal) - 1)])
        steps[~np.isfinite(steps)] = 0.0
        fine = _count_sizes(steps) >= _MANY_SIZES
        stops["exact"][fine] = _obey_recursion(steps[fine, :_EXACT_STEPS])
        stops["noisy"] = fine & ~stops["exact"]
        for index in np.flatnonzero(lengths[which] >= self._long):
            limit = stops["at"][index] + self.context
            beside = edges[which[index] + 1 : edges.searchsorted(limit) + 1]
            stops["rest"][index] = np.diff(np.minimum(beside, limit)).max(initial=0)
        return stops


def _count_sizes(steps: NDArray) -> NDArray[np.intp]:
    sizes = np.sort(abs(steps), axis=1)
    smallest = np.where(sizes > 0, sizes, np.inf).min(axis=1, keepdims=True)
    return (np.diff(sizes) > smallest / 4).sum(axis=1)


def _obey_recursion(steps: NDArray) -> NDArray[np.bool_]:
    shifted = sliding_window_view(steps, _EXACT_ORDER + 1, axis=1)
    singular = np.linalg.svd(shifted, compute_uv=False)
    return singular[:, -1] <= _EXACT_TOLERANCE * singular[:, 0]
