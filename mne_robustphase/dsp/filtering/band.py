"""One frequency band of a long signal, filtered by a whole ensemble at a low rate.

The signal is cut into overlapping blocks (overlap-save), each transformed once. Only
the band's bins are kept. Folding them into a short inverse transform yields every
``step``-th sample of the analytic signal, carrier included. Blocks are counted from
the start of a clean span, so no result depends on how the data were read.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import fft

from .ensemble import Ensemble
from .gains import decompose, edge_reach, fade, support
from .interpolation import HALF_TAPS, Interpolator

_NEGLIGIBLE_TAIL_ENERGY = 1e-12
# 576 has many divisors, which serve as the block sizes of short spans.
_SHORTEST_BLOCK, _LONGEST_BLOCK = 576, 576 * 2**9
# Low-rate samples before a span's start, enough to interpolate the sample before it.
_LEAD = HALF_TAPS + 1


@dataclass(frozen=True)
class Blocks:
    """Consecutive blocks of a span; ``size`` and ``hop`` count low-rate samples."""

    size: int
    hop: int
    first: int
    count: int

    @property
    def start(self) -> int:
        """The low-rate index of the first sample that they yield."""
        return self.first * self.hop - _LEAD


class Band:
    """The filters of one band, and the block layout that suits them.

    Attributes
    ----------
    step
        Samples for each low-rate sample.
    margin
        Low-rate samples after which the filters have died away.
    reach
        Samples from an edge within which it can move the phase noticeably.
    components
        The members' mean gain, then a few orthogonal deviations from it, such that
        ``gains = components[0] + weights @ components[1:]``.
    """

    def __init__(self, nominal: Ensemble, ensemble: Ensemble) -> None:
        self.sfreq = nominal.sfreq
        self.freq = nominal.centers.item()
        self.bandwidth = nominal.bandwidths.item()
        widths = ensemble.bandwidths / self.bandwidth
        self._support = support(nominal) * widths.max() + (
            abs(ensemble.centers - self.freq).max()
            + abs(ensemble.zero_shifts).max(initial=0.0)
        )
        # Products of two signals, which are twice as wide, are interpolated too.
        rate = max(2.8 * self._support, 4 * self.bandwidth)
        self.step = fft.prev_fast_len(max(int(self.sfreq / rate), 1), real=True)
        self.interpolator = Interpolator(self.step, 2 * np.pi * self.freq / self.sfreq)

        # Moved poles can lose half their damping, and so ring twice as long.
        stretch = (2 if ensemble.pole_shifts.any() else 1) / min(widths.min(), 1.0)
        self.size = _SHORTEST_BLOCK
        while True:
            gain = self._gains(nominal)[0]
            energy = abs(fft.ifft(gain, self.size)) ** 2
            tails = np.cumsum(energy[self.size // 2 :: -1])
            tail = np.count_nonzero(tails > _NEGLIGIBLE_TAIL_ENERGY * energy.sum())
            self.margin = int(np.ceil(stretch * tail))
            if 4 * self.margin <= self.size:
                break
            self.size *= 2
            if self.size > _LONGEST_BLOCK:
                raise ValueError(
                    f"The filter at {self.freq:g} Hz would ring for more than "
                    f"{self.margin * self.step / self.sfreq:,.0f} s. Give it a wider "
                    "transition or a lower order, or keep the band further from 0 Hz "
                    "and from the Nyquist frequency."
                )

        self.gains = self._gains(ensemble)
        self.weights, self.components = decompose(self.gains)
        self.reach = self.step * max(
            edge_reach(
                fft.ifft(each, self.size)[: self.margin + 1],
                self.sfreq / self.step,
                self.freqs,
                each,
                self.freq,
                self.bandwidth,
            )
            for each in (gain, self.components[0])
        )

    @property
    def freqs(self) -> NDArray[np.float64]:
        """The frequencies that ``gains`` and ``components`` are given at."""
        return self._bins(self.size) * self.sfreq / (self.size * self.step)

    @property
    def noise_bandwidth(self) -> float:
        """The width in Hz of an ideal filter that passes as much white noise."""
        spacing = self.sfreq / (self.size * self.step)
        return float(np.sum(self.components[0] ** 2) * spacing)

    @property
    def notch_limit(self) -> float:
        """The members' relative deviation up to which their moments are enough.

        Spreads err by up to a tenth close to 0.2. That must stay rare, so members that
        differ much even on plain noise get a lower limit.
        """
        usual = np.linalg.norm(self.components[1:]) / np.linalg.norm(self.components[0])
        return 0.2 if usual < 0.015 else 0.05

    @property
    def bytes_per_sample(self) -> float:
        """The memory that ``transform`` returns for each sample of a long span."""
        return 8 * len(self.freqs) / ((self.size - 2 * self.margin) * self.step)

    @property
    def padding(self) -> int:
        """The samples beyond an edge that can affect those inside it."""
        return self.margin * self.step

    @property
    def halo(self) -> int:
        """The most samples that blocks need beyond those that they are asked for."""
        return (self.size + 2 * _LEAD) * self.step

    def blocks(self, n_span: int, start: int, stop: int) -> Blocks:
        """Choose the blocks that yield samples ``start`` to ``stop`` of a span."""
        needed = n_span // self.step + 2 * (_LEAD + self.margin) + 1
        divisors = (n for n in range(self.size // needed, 0, -1) if self.size % n == 0)
        size = self.size // next(divisors, 1)
        hop = size - 2 * self.margin
        first = (start // self.step) // hop
        last = ((stop - 1) // self.step + HALF_TAPS + _LEAD) // hop
        return Blocks(size, hop, first, last - first + 1)

    def input_range(self, blocks: Blocks) -> tuple[int, int]:
        """Return the samples that the blocks cover, counted from the span's start."""
        start = blocks.start - self.margin
        stop = start + blocks.count * blocks.hop + 2 * self.margin
        return start * self.step, stop * self.step

    def transform(self, data: NDArray, blocks: Blocks) -> tuple[NDArray, NDArray]:
        """Turn ``input_range`` of some rows into (n_rows, n_blocks, n_bins) and scales.

        Offsets and drifts need double precision, but the band alone does not. Each row
        is divided by its own scale first, so that its unit has no effect on rounding.
        """
        frames = sliding_window_view(data, blocks.size * self.step, axis=-1)
        spectra = fft.rfft(frames[:, :: blocks.hop * self.step])
        bins = self._bins(blocks.size)
        parts = spectra[..., bins[0] : bins[-1] + 1].view(float)
        weights = np.repeat(self._on_grid(self.components[0], blocks) ** 2, 2)
        scale = np.sqrt(np.mean(np.square(parts) @ weights, axis=1, keepdims=True))
        scale = np.where(scale > 0, scale / blocks.size, 1.0)
        unitless = np.empty(parts.shape, np.float32)
        np.multiply(parts, 1 / scale[..., np.newaxis], out=unitless)
        # Twice the positive frequencies make the analytic signal.
        return unitless.view(np.complex64), scale * (2 / self.step)

    def transform_white(self, noise: NDArray, blocks: Blocks) -> NDArray:
        """Do the same for white noise of unit variance, drawn at the low rate."""
        frames = sliding_window_view(noise, blocks.size, axis=-1)[..., :: blocks.hop, :]
        spectra = fft.fft(frames)[..., self._bins(blocks.size) % blocks.size]
        return spectra * (2 / np.sqrt(self.step))

    def synthesise(self, spectra: NDArray, gains: NDArray, blocks: Blocks) -> NDArray:
        """Filter with each gain; returns (n_gains, n_rows, n_low_rate_samples)."""
        bins = self._bins(blocks.size)
        gains = self._on_grid(gains, blocks).astype(np.complex64)[
            :, np.newaxis, np.newaxis
        ]
        folded = np.zeros(
            (len(gains), *spectra.shape[-3:-1], blocks.size), np.complex64
        )
        first = bins[0] % blocks.size
        split = min(blocks.size - first, len(bins))
        for source, target in (
            (np.s_[..., :split], np.s_[..., first : first + split]),
            (np.s_[..., split:], np.s_[..., : len(bins) - split]),
        ):
            np.multiply(spectra[source], gains[source], out=folded[target])
        signals = fft.ifft(folded, overwrite_x=True)
        kept = signals[..., self.margin : self.margin + blocks.hop]
        return kept.reshape(*kept.shape[:2], -1)

    def _on_grid(self, gains: NDArray, blocks: Blocks) -> NDArray:
        """Take the gains at the blocks' bins, which are among those of the longest."""
        bins = self._bins(blocks.size) * (self.size // blocks.size)
        return gains[..., bins - self._bins(self.size)[0]]

    def _bins(self, size: int) -> NDArray[np.intp]:
        """Return the band's bins in blocks of ``size``, a divisor of the longest."""
        per_hz, ratio = self.size * self.step / self.sfreq, self.size // size
        lowest = max(self.freq - 1.2 * self._support, 0.0)
        highest = min(self.freq + 1.2 * self._support, self.sfreq / 2)
        first, last = int(np.ceil(lowest * per_hz)), int(highest * per_hz - 1e-6)
        return np.arange(-(-first // ratio), last // ratio + 1)

    def _gains(self, ensemble: Ensemble) -> NDArray:
        """Return the gains, faded out at the band's ends, at 0 Hz and at Nyquist.

        Cutting them off there would let offsets and drifts in, and ring for ever.
        """
        freqs, half = self.freqs, self.bandwidth / 2
        nyquist = self.sfreq / 2
        return ensemble.gain(freqs) * (
            fade(6 - 5 * abs(freqs - self.freq) / self._support)
            * fade(freqs / min(half, self.freq - half))
            * fade((nyquist - freqs) / min(half, nyquist - self.freq - half))
        )
