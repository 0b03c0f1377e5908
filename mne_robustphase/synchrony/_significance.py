"""Testing a measure of synchrony against surrogates."""

from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

from .._inputs import check_count, check_memory
from ..dsp.synchrony import Loop, Samples, compare_with_surrogates, shift_all
from ._measure import Measure, by_window
from ._source import Draws, Part

# Shifted surrogates need only a few samples in 1 / bandwidth seconds. Short data and
# windows get more, so that there are many different shifts; very long data get fewer.
_SAMPLES_IN_MEMORY, _LEAST_IN_WINDOW = 4, 32
_LEAST_SAMPLES, _MOST_SAMPLES = 256, 2**19
_EXCERPT_VALUES, _LEAST_EXCERPT_TIMES = 2**21, 64
# In single precision, a surrogate that equals the data may fall short by this much.
_ROUNDING = 1e-6


def check_surrogates(n_surrogates: int) -> int:
    """Require none, or enough to give a p-value of 0.05."""
    if 0 < check_count(n_surrogates, "n_surrogates", minimum=0) < 19:
        raise ValueError(
            f"With n_surrogates={n_surrogates} no p-value can be as low as 0.05. Use "
            "199 or more, or 0 for no test."
        )
    return int(n_surrogates)


class SurrogateTest:
    """Keeps a thinned copy of the signals as they go by, and makes surrogates of it."""

    def __init__(
        self, measure: Measure, n_times: int, n_surrogates: int, draws: Draws
    ) -> None:
        self._measure = measure
        self._strides = [self._stride(memory, n_times) for memory in measure.memories]
        n_epochs, n_channels = measure.n_epochs, len(draws.keys)
        # One more sample, since thinned windows are rounded up.
        shapes = [(n_epochs, n_channels, n_times // s + 2) for s in self._strides]
        at_once = len(measure.pairs) * (measure.windows.count if measure.pooled else 2)
        at_once += n_channels * (n_epochs + _LEAST_EXCERPT_TIMES)
        check_memory(
            20.0 * sum(map(np.prod, shapes)) + 32.0 * n_surrogates * at_once,
            f"{n_surrogates:,} surrogates of {len(measure.pairs):,} pairs",
            "Name fewer pairs with indices, or take fewer freqs or surrogates.",
        )
        self._draws = draws.take(n_surrogates)
        self._signals = [np.zeros(shape, np.complex64) for shape in shapes]
        self._used = [np.zeros(shape, bool) for shape in shapes]

    def _stride(self, memory: float, n_times: int) -> int:
        if self._measure.pooled:
            return 1
        stride = min(memory / _SAMPLES_IN_MEMORY, n_times / _LEAST_SAMPLES)
        stride = max(stride, n_times / _MOST_SAMPLES)
        return max(int(min(stride, self._measure.windows.length / _LEAST_IN_WINDOW)), 1)

    def watching(self, parts: Iterable[Part]) -> Iterator[Part]:
        """Pass the parts on, and keep what the surrogates need of them."""
        for first, samples in parts:
            for band, stride in enumerate(self._strides):
                kept = samples.at(np.s_[:, :, band, -first % stride :: stride])
                start = -(-first // stride)
                place = np.s_[..., start : start + kept.signals.shape[-1]]
                self._signals[band][place] = kept.signals
                self._used[band][place] = kept.used
            yield first, samples

    def results(self, observed: NDArray) -> dict[str, NDArray]:
        """Return the p-values and chance levels of what the parts gave."""
        p_values, chance = np.empty(observed.shape), np.empty(observed.shape)
        for band, signals in enumerate(self._signals):
            # Products of analytic signals in tiny units would underflow.
            largest = np.array([abs(row).max() for row in signals.swapaxes(0, 1)])
            signals /= np.where(largest > 0, largest, 1)[:, np.newaxis]
            make = self._shuffled if self._measure.pooled else self._shifted
            for epoch, windows, values in make(band):
                # The data come first, thinned like the surrogates.
                own = values[0] - _ROUNDING
                p_value, level = compare_with_surrogates(own, values[1:])
                by_window(p_values, band, windows)[:, epoch] = p_value
                by_window(chance, band, windows)[:, epoch] = level - own
        # Thinning changes a value a little. This keeps it above its level if p ≤ 0.05.
        chance += observed
        pairs = self._measure.pairs
        chance[:, pairs.seeds == pairs.targets] = np.nan
        p_values[np.isnan(chance)] = np.nan
        return {"p_values": p_values, "chance_level": np.minimum(chance, 1, out=chance)}

    def _shifted(self, band: int) -> Iterator[tuple[int, slice, NDArray]]:
        """Yield an epoch, windows and their values (n_shifts, n_windows, n_pairs)."""
        measure, (_, n_channels, n_times) = self._measure, self._signals[band].shape
        n_series = (len(self._draws) + 1) * n_channels
        length = max(_EXCERPT_VALUES // n_series, _LEAST_EXCERPT_TIMES)
        for epoch, (signals, used) in enumerate(
            zip(self._signals[band], self._used[band], strict=True)
        ):
            loops = [Loop(*row, length) for row in zip(signals, used, strict=True)]
            has_holes = np.count_nonzero(used) < np.count_nonzero(signals)
            fractions = np.vstack([np.zeros(n_channels), self._draws[:, epoch]])
            scan = measure.scan(band, self._strides[band], counted=False)
            for start in range(0, n_times, length):
                stop = min(start + length, n_times)
                shifted = shift_all(loops, fractions, range(start, stop))
                # Unreliable samples move with the shift, and gaps stay.
                kept = shifted != 0 if has_holes else used[np.newaxis, :, start:stop]
                for windows, tally in scan.add(
                    start, measure.arranged(Samples(shifted, kept))
                ):
                    values = tally.value(measure.tested_method)
                    yield epoch, windows, values.swapaxes(0, 1)

    def _shuffled(self, band: int) -> Iterator[tuple[int, slice, NDArray]]:
        """Do the same with each channel's epochs in another order."""
        measure, used = self._measure, self._used[band]
        samples = Samples(self._signals[band] * used, used)
        orders = np.concatenate([np.zeros_like(self._draws[:1]), self._draws])
        values = np.empty((len(orders), measure.windows.count, len(measure.pairs)))
        for own, order in zip(values, orders.argsort(1, "stable"), strict=True):
            mixed = measure.arranged(samples.at((order, np.arange(order.shape[1]))))
            for windows, tally in measure.scan(band, counted=False).add(0, mixed):
                own[windows] = tally.value(measure.tested_method)[:, 0]
        yield 0, slice(None), values
