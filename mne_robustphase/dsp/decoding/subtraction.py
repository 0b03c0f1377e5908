"""Spectral subtraction of a flat noise floor."""

import numpy as np
from numpy.typing import NDArray
from scipy import fft


def subtract_noise_floor(
    data: NDArray, alpha: float, exponent: float, noise_bins: slice
) -> NDArray[np.float64]:
    """Lower each |coefficient|**exponent by ``alpha`` times its mean in some bins.

    The cosine transform is the spectrum of the signal joined to its mirror image, which
    has no step at the ends. What would fall below zero is zero, and signs are kept. The
    mean is set aside, so that an offset does not count as noise.
    """
    offset = data.mean(axis=-1, keepdims=True)
    spectrum = fft.dct(data - offset, norm="ortho")
    level = np.abs(spectrum) ** exponent
    floor = level[..., noise_bins].mean(axis=-1, keepdims=True)
    kept = np.maximum(level - alpha * floor, 0) ** (1 / exponent)
    return fft.idct(np.copysign(kept, spectrum), norm="ortho") + offset
