"""One measure of synchrony, taken for some pairs, bands and windows."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray

from ..dsp.synchrony import Pairs, Samples, Tally
from ._source import Part
from ._windows import Windows, WindowScan


@dataclass(eq=False)
class Measured:
    """Arrays (n_epochs, n_pairs, n_freqs, n_windows), and the values withheld.

    ``tested`` is what surrogates are compared with. ``n_too_few`` counts the values
    that are NaN for want of reliable samples.
    """

    values: NDArray[np.float64]
    tested: NDArray[np.float64]
    counts: dict[str, NDArray]
    n_too_few: int = 0


@dataclass(frozen=True, eq=False)
class Measure:
    """What to measure. With ``pooled``, the epochs give one result together.

    ``memories`` holds the samples in 1 / bandwidth seconds, for each band.
    """

    method: str
    pairs: Pairs
    windows: Windows
    memories: NDArray[np.float64]
    n_epochs: int
    pooled: bool

    @property
    def shape(self) -> tuple[int, int, int, int]:
        """Epochs (1 if pooled), pairs, frequencies and windows."""
        n_results = 1 if self.pooled else self.n_epochs
        return n_results, len(self.pairs), len(self.memories), self.windows.count

    @property
    def tested_method(self) -> str:
        """The measure whose size says whether there is synchrony."""
        return "plv" if self.method == "mpd" else self.method

    def __call__(self, parts: Iterable[Part]) -> Measured:
        """Take the measure from consecutive parts."""
        if self.method == "ipd":
            return self._differences(parts)
        values = np.empty(self.shape)
        tested = values if self.tested_method == self.method else np.empty(self.shape)
        counts: dict[str, NDArray] = {
            "n_samples": np.empty(self.shape, np.int32),
            "n_independent": np.empty(self.shape, np.float32),
        }
        result = Measured(values, tested, counts)
        scans = [self.scan(band) for band in range(len(self.memories))]
        for first, samples in parts:
            for band, scan in enumerate(scans):
                own = self.arranged(samples.at(np.s_[:, :, band]))
                for windows, tally in scan.add(first, own):
                    at = partial(by_window, band=band, windows=windows)
                    at(values)[:] = tally.value(self.method)
                    if tested is not values:
                        at(tested)[:] = tally.value(self.tested_method)
                    for name, array in counts.items():
                        at(array)[:] = getattr(tally, name)
                    result.n_too_few += np.sum(tally.too_few & np.isnan(at(values)))
        return result

    def scan(self, band: int, stride: int = 1, *, counted: bool = True) -> WindowScan:
        """Start on one band's windows, given every ``stride``-th sample."""
        memory, windows = self.memories[band] / stride, self.windows.thinned(stride)
        new_tally = partial(
            Tally, self.method, self.pairs, memory, windows.length, counted
        )
        return WindowScan(windows, len(self.pairs), new_tally)

    def arranged(self, samples: Samples) -> Samples:
        """Turn (n_epochs, n_channels, n_times) into what a scan takes."""
        return samples.at(np.newaxis if self.pooled else np.s_[:, np.newaxis])

    def _differences(self, parts: Iterable[Part]) -> Measured:
        values, used = np.empty(self.shape), np.zeros((*self.shape[:3], 1), np.int32)
        for first, samples in parts:
            phasors = samples.used_signals()
            times = slice(first, first + phasors.shape[-1])
            for pair, (seed, target) in enumerate(
                zip(self.pairs.seeds, self.pairs.targets, strict=True)
            ):
                product = phasors[:, seed] * phasors[:, target].conj()
                values[:, pair, :, times] = np.where(
                    product != 0, np.angle(product), np.nan
                )
                used[:, pair, :, 0] += np.count_nonzero(product, axis=-1)
        return Measured(values, values, {"n_samples": used})


def by_window(result: NDArray, band: int, windows: slice) -> NDArray:
    """Return a view of a result in the order that tallies have."""
    return np.moveaxis(result[:, :, band, windows], -1, 0)
