"""How far a signal travels in 60 ms, and how far it usually does."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from .grid import Grid
from .sliding import sliding_mean, sliding_median

_LOW_HZ, _HIGH_HZ = 1.0, 40.0
_LENGTH_SECONDS = 0.06
MEDIAN_SECONDS = 5.0
#: The running median is measured once for this many bins.
MEDIAN_HOP = 8
# Where the background grows louder, a centred median lags. This share of the louder
# side's is the least that it can be.
_SIDE_SHARE = 0.6


@lru_cache(maxsize=8)
def _gain(grid: Grid, n_fft: int) -> NDArray[np.complex64]:
    """Return the filter onto the middle of cells, from 1 to 40 Hz."""
    freqs = grid.freqs(n_fft)
    delay = np.exp(1j * np.pi * freqs * (grid.step - 2) / grid.sfreq)
    band = freqs**4 / (freqs**4 + _LOW_HZ**4) / (1 + (freqs / _HIGH_HZ) ** 8)
    return (band * grid.low_pass(freqs) * delay).astype(np.complex64)


def band_slopes(slopes: NDArray[np.float32], grid: Grid) -> NDArray[np.float32]:
    """Band-pass slopes, and keep one for each cell."""
    n_times = slopes.shape[-1]
    n_fft = grid.n_fft(n_times)
    spectrum = grid.spectrum(slopes, n_fft) * _gain(grid, n_fft)
    return fft.irfft(spectrum, n_fft)[..., : grid.n_bins(n_times) * grid.bin_cells]


def line_length(slopes: NDArray[np.float32], grid: Grid) -> NDArray[np.float32]:
    """Return the mean size of the slopes round each cell."""
    return sliding_mean(np.abs(slopes), _LENGTH_SECONDS * grid.sfreq / grid.step)


def running_median(values: NDArray[np.float32], grid: Grid) -> NDArray[np.float32]:
    """Return the median of the 5 s round each bin, passing over NaN."""
    medians = sliding_median(values, grid.bins(MEDIAN_SECONDS), MEDIAN_HOP)
    hops, side = (
        np.arange(medians.shape[-1]),
        grid.bins(MEDIAN_SECONDS / 2) // MEDIAN_HOP,
    )
    before, after = (medians.take(hops + by, -1, mode="clip") for by in (-side, side))
    medians = np.maximum(medians, _SIDE_SHARE * np.fmax(before, after))
    return np.repeat(medians, MEDIAN_HOP, axis=-1)[..., : values.shape[-1]]
