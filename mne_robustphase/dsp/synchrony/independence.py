"""How many independent observations some samples of a narrow band amount to.

Any two narrow-band signals look locked for about 1 / bandwidth seconds, so samples that
close together repeat one observation. N samples, of whose N² ordered pairs C are close,
count as N² / C observations. For scattered spans that is Kish's effective sample size.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import NDArray

# The PLV of ten unrelated phases is 0.28 on average.
ENOUGH_OBSERVATIONS = 10
# A length for the cells of ClosePairs, in units of 1 / bandwidth, with which a long
# span holds one observation in each such unit.
COUNTING_CELL = 1 / 3
_NEARLY_ALL, _FEWEST_OBSERVATIONS = 0.8, 2


class ClosePairs:
    """The sum of x(s) x*(t) over the samples s and t that lie close together in time.

    Time is cut into cells of ``cell`` samples, and two samples are close if they are
    in the same cell or in neighbouring ones. That needs only each cell's sum of x,
    which ``summed`` takes over the last axis of the values that are added.
    """

    def __init__(self, cell: float, summed: Callable[[NDArray], NDArray]) -> None:
        # At half a sample every other cell is empty, so no two samples are close.
        self._cell, self._summed = max(cell, 0.5), summed
        self._settled: NDArray | float = 0.0
        # The last two cells wait for samples that may yet join or follow them.
        self._waiting: NDArray = np.zeros(1)
        self._n_added = 0

    def add(self, values: NDArray) -> None:
        """Take in the next samples, along the last axis."""
        n_times, before = values.shape[-1], self._n_added
        cells = (np.arange(before - 1, before + n_times) // self._cell).astype(np.intp)
        previous, cells = cells[0] if before else 0, cells[1:]
        edges = cells.searchsorted(np.arange(previous - 1, cells[-1] + 2))
        samples = edges[:-1, np.newaxis] + np.arange(np.diff(edges).max())
        grouped = values.take(samples, axis=-1, mode="clip")
        grouped *= samples < edges[1:, np.newaxis]
        sums = self._summed(np.moveaxis(grouped, -2, 0))
        if sums.shape[-1] < self._waiting.shape[-1]:
            sums = np.repeat(sums, self._waiting.shape[-1], axis=-1)
        sums[:2] += self._waiting
        self._settled = self._settled + _with_next(sums[:-2], sums[1:-1])
        self._waiting = sums[-2:].copy()
        self._n_added += n_times

    def total(self) -> NDArray[np.float64]:
        """Return the sum so far."""
        earlier, last = self._waiting[:1], self._waiting[1:]
        return self._settled + _with_next(earlier, last) + abs(last[0]) ** 2


def _with_next(cells: NDArray, following: NDArray) -> NDArray[np.float64]:
    """Sum the pairs inside each cell, and both ways between it and the next."""
    products = following + following
    products += cells
    products *= cells.conj()
    return products.real.sum(axis=0, dtype=float)


def ppc_cell(memory: float, n_times: int) -> float:
    """Return the cell for the PPC, given the samples in 1 / bandwidth and in all.

    A rhythm that is narrower than its band keeps its phase for longer, so the samples
    that are compared lie as far apart as the data can afford.
    """
    return float(np.clip(n_times / 4, 0.75 * memory, 2 * memory))


def count_independent(n_samples: NDArray, n_close: NDArray) -> NDArray[np.float64]:
    """Count the observations in samples of which ``n_close`` pairs are close."""
    return np.square(n_samples, dtype=float) / np.maximum(n_close, 1)


def independent_samples(used: NDArray[np.bool_], memory: float) -> NDArray[np.float64]:
    """Count each channel's observations, in a mask (n_epochs, n_channels, n_times).

    ``memory`` is the number of samples in 1 / bandwidth seconds.
    """
    close = ClosePairs(COUNTING_CELL * memory, partial(np.sum, axis=-1, dtype=float))
    close.add(used)
    return count_independent(used.sum(axis=(0, 2)), close.total().sum(axis=0))


def too_few_left(
    n_independent: NDArray, n_reliable: NDArray, n_valid: NDArray
) -> NDArray[np.bool_]:
    """Tell where the choice of reliable samples leaves too few of the valid ones.

    A short window that keeps nearly all its samples is as good as it was without the
    choice, and so needs fewer observations.
    """
    is_intact = n_reliable >= _NEARLY_ALL * n_valid
    needed = np.where(is_intact, _FEWEST_OBSERVATIONS, ENOUGH_OBSERVATIONS)
    return (n_independent < needed) & (n_valid > 0)
