"""A bank of log-Gabor quadrature filters of finite length."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy import fft, signal

# Transform lengths are multiples of this, so that few spectra need computing.
_LENGTH_STEP = 1024


def log_gabor_gain(freqs: NDArray, center: float, octaves: float) -> NDArray:
    """Return a gain of 1 at ``center`` that is ``octaves`` wide at half amplitude.

    One octave is the usual shape parameter σ/f₀ = 0.745.
    """
    distance = np.log2(np.maximum(freqs, np.finfo(float).tiny) / center)
    return np.exp2(-((2 * distance / octaves) ** 2))


@dataclass(frozen=True)
class LogGaborBank:
    """Filters whose outputs are even (real) and odd (imaginary) wavelet coefficients.

    The kernels end ``seconds`` from their middle, so a long signal can be filtered
    in pieces. Each includes a zero-phase high-pass at ``l_freq``.
    """

    sfreq: float
    centers: tuple[float, ...]
    octaves: float
    seconds: float
    l_freq: float = 0.0

    @property
    def reach(self) -> int:
        """The samples on each side that an output depends on."""
        return round(self.seconds * self.sfreq)

    def kernels(self) -> NDArray[np.complex128]:
        """Return the impulse responses, shape (n_scales, 2 * reach + 1)."""
        n_fft = 2 * fft.next_fast_len(4 * self.reach)
        freqs = fft.rfftfreq(n_fft, 1 / self.sfreq)
        gains = np.array([log_gabor_gain(freqs, f, self.octaves) for f in self.centers])
        gains[:, 1:] /= 1 + (self.l_freq / freqs[1:]) ** 2
        gains[:, :-1] *= 2
        lags = np.arange(-self.reach, self.reach + 1)
        taper = signal.windows.tukey(len(lags))
        kernels = fft.ifft(gains, n_fft)[:, lags] * taper
        # Cutting the tails lets a little offset and drift through; take it out again.
        for trend in (np.ones(len(lags)), lags):
            shape = taper * trend
            kernels -= np.outer(kernels @ trend / (shape @ trend), shape)
        return kernels

    def apply(self, x: NDArray[np.float64]) -> NDArray[np.complex128]:
        """Filter a 1-D signal; the result lacks ``reach`` samples at each end."""
        n_fft = _LENGTH_STEP * fft.next_fast_len(-(-len(x) // _LENGTH_STEP), real=True)
        spectra = _spectra(self, n_fft) * fft.fft(x, n_fft)
        return fft.ifft(spectra, overwrite_x=True)[:, 2 * self.reach : len(x)]


@lru_cache(maxsize=4)
def _spectra(bank: LogGaborBank, n_fft: int) -> NDArray[np.complex128]:
    return fft.fft(bank.kernels(), n_fft)


def rounding_floor(x: NDArray[np.float64]) -> float:
    """Return an amplitude safely above the rounding error of filtering ``x``."""
    return max(1e-12 * float(np.abs(x).max()), float(np.finfo(float).tiny))
