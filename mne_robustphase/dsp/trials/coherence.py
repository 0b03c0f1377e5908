"""How much a trial's phase counts, and how closely the trials' phases agree."""

import numpy as np
from numpy.typing import NDArray
from scipy import special

# Beyond this a phase is as good as exact, and products of two still fit in a float.
LARGEST_SNR = 1e12
# No sample rules out a rhythm this weak, so that every phase keeps some weight.
_LEAST_RHYTHM = 0.25


def expected_cosine(effective_snr: NDArray) -> NDArray[np.float64]:
    """Return the mean cosine of an error that follows eq. 22 of Sameni and Seraj."""
    half = np.clip(effective_snr, 0.0, LARGEST_SNR) / 2
    mean = np.sqrt(np.pi / 2 * half) * (special.i0e(half) + special.i1e(half))
    return np.minimum(mean, 1.0)


def cosine_at_observed_snr(snr: NDArray) -> NDArray[np.float64]:
    """Return the same where all that is known is one sample's observed ``snr``.

    The error is von Mises (eq. 21 of Sameni and Seraj 2017), with ``snr - 1`` taken
    for the rhythm's own power, down to a least value.
    """
    snr = np.clip(snr, 0.0, LARGEST_SNR)
    concentration = 2 * np.sqrt(snr * np.maximum(snr - 1, _LEAST_RHYTHM))
    return special.i1e(concentration) / special.i0e(concentration)


def weighted_coherence(phase: NDArray, weights: NDArray) -> tuple[NDArray, NDArray]:
    """Return the length of the mean phasor over the first axis, and the trials' count.

    The count is that of equally weighted trials which would scatter as much. Both are
    NaN where under two trials have any weight.
    """
    total = np.where(np.count_nonzero(weights, axis=0) > 1, weights.sum(axis=0), np.nan)
    length = abs(np.sum(weights * np.exp(1j * phase), axis=0))
    return np.minimum(length / total, 1.0), total**2 / np.sum(weights**2, axis=0)


def rayleigh_p_value(coherence: NDArray, count: NDArray) -> NDArray[np.float64]:
    """Return the chance of so high a coherence from uniform phases (Zar's formula)."""
    base = 1 + 2 * count
    return np.exp(np.sqrt(base**2 - (2 * count * coherence) ** 2) - base)


def rayleigh_level(p_value: float, count: NDArray) -> NDArray[np.float64]:
    """Invert :func:`rayleigh_p_value`; 1 if the trials are too few to get there."""
    base = 1 + 2 * count
    root = np.maximum(base + np.log(p_value), 0.0)
    return np.minimum(np.sqrt(base**2 - root**2) / (2 * count), 1.0)
