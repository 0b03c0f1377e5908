"""Measures of phase-amplitude coupling.

Phasors are (..., n_times), and 0 where a sample is left out. Amplitudes are (n_times,
n_bands), and results (..., n_bands).
"""

import numpy as np
from numpy.typing import NDArray
from scipy import sparse, special


def mean_vector(phasors: NDArray, amplitudes: NDArray) -> NDArray[np.complex128]:
    """Return Σ A exp(iφ) / Σ A."""
    real, imag, total = (
        np.stack([phasors.real, phasors.imag, phasors != 0]) @ amplitudes
    )
    total = np.where(total > 0, total, np.nan)
    return real / total + 1j * (imag / total)


def modulation_index(phasors: NDArray, amplitudes: NDArray, n_bins: int) -> NDArray:
    """Return Tort's index; NaN if a phase bin is empty."""
    turns = (np.angle(phasors) + np.pi) * (n_bins / (2 * np.pi))
    # One more bin takes the samples that are left out.
    bins = np.where(phasors != 0, turns.astype(np.int32) % n_bins, n_bins)
    n_times = bins.shape[-1]
    ones, columns = np.ones(n_times), np.arange(n_times + 1, dtype=np.int32)
    means = np.empty((*bins.shape[:-1], n_bins, amplitudes.shape[1]))
    with np.errstate(invalid="ignore"):
        for index in np.ndindex(bins.shape[:-1]):
            members = sparse.csc_array(
                (ones, bins[index], columns), (n_bins + 1, n_times)
            )
            counts = np.bincount(bins[index], minlength=n_bins)[:n_bins, np.newaxis]
            means[index] = (members @ amplitudes)[:n_bins] / counts
        shares = means / means.sum(axis=-2, keepdims=True)
    return 1 - special.entr(shares).sum(axis=-2) / np.log(n_bins)
