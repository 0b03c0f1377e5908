"""Taking a measure in windows of time, from data that arrive in stretches."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .._engine import Axes
from .._inputs import check_positive
from ..dsp.synchrony import Pairs, synchrony

_PIECE_VALUES = 2**18


@dataclass(frozen=True)
class Windows:
    """``count`` windows of ``length`` kept samples, one every ``step``."""

    length: int
    step: float
    count: int

    @classmethod
    def sliding(cls, axes: Axes, window: float, step: float | None) -> "Windows":
        """Lay out windows that are given in seconds."""
        n_times, sfreq = len(axes.samples), axes.sfreq
        length = round(check_positive(window, "window") * sfreq)
        hop = length if step is None else check_positive(step, "step") * sfreq
        if not 2 <= length <= n_times:
            raise ValueError(
                f"window is {window:g} s, and must lie between two samples "
                f"({2 / sfreq:.3g} s) and the data's length ({n_times / sfreq:g} s)."
            )
        if hop < 1 - 1e-9:
            raise ValueError(
                f"step is {step:g} s, less than a sample ({1 / sfreq:.3g} s)."
            )
        return cls(length, hop, int((n_times - length) / hop + 1e-9) + 1)

    @property
    def starts(self) -> NDArray[np.intp]:
        """The first sample of each; a fractional step does not add up to a drift."""
        return np.round(np.arange(self.count) * self.step).astype(np.intp)

    def centres(self, axes: Axes) -> NDArray[np.float64]:
        """Return the time halfway between each window's first and last sample."""
        return axes.tmin + (self.starts + (self.length - 1) / 2) / axes.sfreq


@dataclass(frozen=True, eq=False)
class Measure:
    """One measure, for some pairs and windows.

    ``shape`` is (n_epochs, n_pairs, n_freqs, n_windows), with one epoch if ``pooled``.
    """

    method: str
    pairs: Pairs
    windows: Windows
    pooled: bool
    shape: tuple[int, ...]

    def __call__(self, parts: Iterable[tuple[int, NDArray]]) -> tuple[NDArray, NDArray]:
        """Return the values and sample counts, from (first sample, phasors) parts."""
        if self.method == "ipd":
            return self._differences(parts)
        values, used = np.empty(self.shape), np.empty(self.shape, np.int32)
        starts, length = self.windows.starts, self.windows.length
        unfinished: dict[int, tuple[NDArray, NDArray]] = {}
        for first, phasors in parts:
            last = first + phasors.shape[-1]
            for index in range(*starts.searchsorted([first - length + 1, last])):
                start, stop = starts[index] - first, starts[index] - first + length
                sums, counts = self._sums(phasors[..., max(start, 0) : stop])
                if index in unfinished:
                    earlier = unfinished.pop(index)
                    sums, counts = sums + earlier[0], counts + earlier[1]
                if first + stop > last:
                    unfinished[index] = sums, counts
                else:
                    values[..., index] = synchrony(self.method, sums, counts)
                    used[..., index] = counts
        return values, used

    def _sums(self, phasors: NDArray) -> tuple[NDArray, NDArray]:
        """Sum (n_epochs, n_channels, n_freqs, n) to (n_epochs, n_pairs, n_freqs)."""
        if self.pooled:
            phasors = np.moveaxis(phasors, 0, 2).reshape(1, *phasors.shape[1:3], -1)
        phasors = phasors.swapaxes(1, 2)
        n_epochs, n_freqs, n_channels, n_times = phasors.shape
        sums = np.zeros((n_epochs, n_freqs, len(self.pairs)), complex)
        counts = np.zeros(sums.shape)
        width = max(_PIECE_VALUES // (n_freqs * n_channels), 256)
        height = max(width // max(n_times, n_channels), 1)
        for epoch in range(0, n_epochs, height):
            for start in range(0, n_times, width):
                batch = phasors[epoch : epoch + height, ..., start : start + width]
                sums[epoch : epoch + height] += self.pairs.sums(batch)
                counts[epoch : epoch + height] += self._counts(batch != 0)
        return sums.swapaxes(1, 2), counts.swapaxes(1, 2)

    def _counts(self, usable: NDArray[np.bool_]) -> NDArray:
        if (usable == usable[..., :1, :]).all():  # all channels alike, as is usual
            return usable[..., 0, :].sum(axis=-1, keepdims=True)
        return self.pairs.sums(usable.astype(np.float32))

    def _differences(
        self, parts: Iterable[tuple[int, NDArray]]
    ) -> tuple[NDArray, NDArray]:
        values, used = np.empty(self.shape), np.zeros((*self.shape[:3], 1), np.int32)
        for first, phasors in parts:
            times = slice(first, first + phasors.shape[-1])
            for pair, (seed, target) in enumerate(
                zip(self.pairs.seeds, self.pairs.targets, strict=True)
            ):
                product = phasors[:, seed] * phasors[:, target].conj()
                values[:, pair, :, times] = np.where(
                    product != 0, np.angle(product), np.nan
                )
                used[:, pair, :, 0] += np.count_nonzero(product, axis=-1)
        return values, used
