"""The running sums behind a measure of synchrony."""

from collections.abc import Callable
from math import ceil
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .independence import (
    COUNTING_CELL,
    ClosePairs,
    count_independent,
    ppc_cell,
    too_few_left,
)
from .measures import Pairs, synchrony

_TILE_VALUES = 2**18
_LEAST_TILE_TIMES = 512
# A mean lag under this many radians is the rounding of single precision.
_LEAST_LAG = 1e-5


class Samples(NamedTuple):
    """Consecutive samples, each array (..., n_channels, n_times).

    ``signals`` are unit phasors, or for the wPLI analytic signals, and 0 where not
    ``valid``. ``reliable`` narrows the samples that are used, unless it is None.
    """

    signals: NDArray
    valid: NDArray[np.bool_]
    reliable: NDArray[np.bool_] | None = None

    def each(self, change: Callable[[NDArray], NDArray]) -> "Samples":
        """Select from or rearrange all the arrays alike."""
        reliable = None if self.reliable is None else change(self.reliable)
        return Samples(change(self.signals), change(self.valid), reliable)

    def at(self, index: Any) -> "Samples":
        """Index all the arrays alike."""
        return self.each(itemgetter(index))

    @property
    def used(self) -> NDArray[np.bool_]:
        """The samples that count."""
        return self.valid if self.reliable is None else self.reliable

    def used_signals(self) -> NDArray:
        """Return the signals, with 0 for every sample that is not used."""
        return self.signals if self.reliable is None else self.signals * self.reliable


class Tally:
    """One window's sums, from samples (..., n_epochs, n_channels, n) to (..., n_pairs).

    The epochs are pooled, and taken for independent. ``memory`` is the number of
    samples in 1 / bandwidth seconds, and ``n_times`` that in the window. Independent
    observations are counted only if ``counted``, and then a value is NaN where too few
    reliable ones are left.
    """

    def __init__(
        self, method: str, pairs: Pairs, memory: float, n_times: int, counted: bool
    ) -> None:
        self._method, self._pairs, self._memory = method, pairs, memory
        self._sums: dict[str, NDArray] = {}
        self._close: dict[str, ClosePairs] = {}
        if counted:
            self._close["counted"] = ClosePairs(COUNTING_CELL * memory, self._counts)
        if method == "ppc":
            cell = ppc_cell(memory, n_times)
            self._close["samples"] = ClosePairs(cell, self._counts)
            self._close["products"] = ClosePairs(cell, pairs.sums)

    def add(self, samples: Samples) -> None:
        """Take in the next samples."""
        *_, n_channels, n_times = samples.signals.shape
        n_series = samples.signals[..., 0].size
        length = max(_TILE_VALUES // n_series, _LEAST_TILE_TIMES)
        if self._method == "ppc" or (self._close and not _alike(samples.used)):
            # Then each pair has a sum for each cell.
            n_cells = 4 * _TILE_VALUES * n_channels // (n_series * len(self._pairs))
            length = min(length, ceil(max(n_cells, 4) * COUNTING_CELL * self._memory))
        for start in range(0, n_times, length):
            self._add_tile(samples.at(np.s_[..., start : start + length]))

    def _add_tile(self, samples: Samples) -> None:
        signals, used = samples.used_signals(), samples.used
        pooled = _pool(signals)
        sums = {
            "products": self._pairs.sums(pooled).astype(complex, copy=False),
            "samples": self._counts(_pool(used)).astype(float),
        }
        if self._method == "wpli":
            sums["lags"] = self._pairs.lag_sums(pooled)
        if samples.reliable is not None and "counted" in self._close:
            sums["valid"] = self._counts(_pool(samples.valid)).astype(float)
        if self._sums:
            sums = {name: self._sums[name] + new for name, new in sums.items()}
        self._sums = sums
        for name, close in self._close.items():
            close.add(signals if name == "products" else used)

    def _counts(self, used: NDArray[np.bool_]) -> NDArray[np.float32]:
        """Count the samples that each pair shares; once for all, if they are alike."""
        if _alike(used):
            return used[..., :1, :].sum(axis=-1, dtype=np.float32)
        return self._pairs.sums(used.astype(np.float32))

    def _close_total(self, name: str) -> NDArray[np.float64]:
        return self._close[name].total().sum(axis=-2)

    @property
    def n_samples(self) -> NDArray[np.float64]:
        """The samples used."""
        return self._sums["samples"]

    @property
    def n_independent(self) -> NDArray[np.float64]:
        """The independent observations among them."""
        return count_independent(self.n_samples, self._close_total("counted"))

    def value(self, method: str) -> NDArray[np.float64]:
        """Return the measure; the sums of any but the wPLI also give the PLV."""
        sums, counts = self._sums["products"], self.n_samples
        if method == "ppc":
            n_far = counts**2 - self._close_total("samples")
            far = abs(sums) ** 2 - self._close_total("products")
            n_far = np.where(n_far > 1e-6 * counts**2, n_far, np.nan)  # beyond rounding
            values = np.clip(far / n_far, -1, 1)
        elif method == "wpli":
            # With no lag at all this is 0 / 0, and nothing lagged was found.
            lags = self._sums["lags"]
            lags = np.where(lags > _LEAST_LAG * abs(sums), lags, np.inf)
            values = np.where(counts >= 2, np.minimum(abs(sums.imag) / lags, 1), np.nan)
        else:
            values = synchrony(method, sums, counts)
        return np.where(self.too_few, np.nan, values)

    @property
    def too_few(self) -> NDArray[np.bool_]:
        """Where there were valid samples, but too few reliable ones."""
        if "valid" not in self._sums:
            return np.zeros(1, bool)
        return too_few_left(self.n_independent, self.n_samples, self._sums["valid"])


def _alike(used: NDArray[np.bool_]) -> bool:
    return bool((used == used[..., :1, :]).all())


def _pool(values: NDArray) -> NDArray:
    """Lay the epochs end to end."""
    *leading, _, n_channels, _ = values.shape
    return values.swapaxes(-3, -2).reshape(*leading, n_channels, -1)
