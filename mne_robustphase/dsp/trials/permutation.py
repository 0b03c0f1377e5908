"""One set of permutations for many tests, each of which may lack some trials.

A *cell* is one test: a channel or pair, at one frequency and time.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

# The statistics of this many permutations times cells are held at once.
_TILE_VALUES = 2**18
# A statistic that equals the observed one but for rounding counts against it.
_TIE = 1e-9


class Permutations:
    """Deals one value to each trial, again and again, and keeps the largest statistics.

    Row 0 of every array of permutations is the order that was observed. SciPy's and
    MNE's tests take one permutation at a time; here all are one matrix product.
    """

    def __init__(self, values: NDArray, n_permutations: int, seed: int) -> None:
        self._values = values
        trials = np.tile(np.arange(len(values), dtype=np.int32), (n_permutations, 1))
        self._queues = np.random.default_rng(seed).permuted(trials, axis=1)
        self._largest = np.full(n_permutations + 1, -np.inf)
        self._last: tuple[bytes, NDArray] = (b"", values)

    def tiles(self, usable: NDArray[np.bool_]) -> Iterator[tuple[tuple, NDArray]]:
        """Group the cells of (n_trials, n_cells) that can use the same trials.

        Yields an index of those trials and cells, and the trials' permuted values.
        """
        packed = np.ascontiguousarray(np.packbits(usable, axis=0).T)
        patterns = packed.view(f"V{packed.shape[1]}").ravel()
        _, group, sizes = np.unique(patterns, return_inverse=True, return_counts=True)
        width = max(_TILE_VALUES // len(self._largest), 16)
        for cells in np.split(np.argsort(group, kind="stable"), sizes.cumsum()[:-1]):
            trials = usable[:, cells[0]]
            if len(np.unique(self._values[trials])) < 2:
                continue
            if self._last[0] != trials.tobytes():
                self._last = (trials.tobytes(), self._deal(trials))
            for start in range(0, len(cells), width):
                yield np.ix_(trials, cells[start : start + width]), self._last[1]

    def _deal(self, trials: NDArray[np.bool_]) -> NDArray[np.float64]:
        # Sorted values go to a random queue of trials. A missing trial then changes
        # little for the others, so that neighbouring cells stay as alike as they are.
        own = self._values[trials]
        queues = self._queues[trials[self._queues]].reshape(-1, len(own))
        dealt = np.empty((len(self._largest), len(own)))
        dealt[0] = own
        np.put_along_axis(dealt[1:], (trials.cumsum() - 1)[queues], np.sort(own), 1)
        return dealt

    def p_values(self, statistics: NDArray) -> NDArray[np.float64]:
        """Rank row 0 of (n_permutations + 1, n_cells), and note each row's largest."""
        self._largest = np.fmax(self._largest, np.fmax.reduce(statistics, axis=1))
        share = np.mean(statistics >= statistics[0] - _TIE, axis=0)
        return np.where(np.isnan(statistics[0]), np.nan, share)

    def corrected(self, observed: NDArray) -> NDArray[np.float64]:
        """Rank statistics among the largest of each permutation, over all cells."""
        n_below = np.sort(self._largest).searchsorted(observed - _TIE)
        share = (len(self._largest) - n_below) / len(self._largest)
        return np.where(np.isnan(observed), np.nan, share)
