"""A sinusoid in Gaussian background (Sameni and Seraj 2017, section 4).

``snr`` is the power ratio X² / (2σ²) throughout.
"""

from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import integrate, special

INTERVAL_LEVEL = 0.95
# The half-width is tabulated over these ratios; beyond them it follows its limits.
_SNR_GRID = np.concatenate([[0.0], np.geomspace(1e-6, 1e4, 400)])


def phase_error_density(error: ArrayLike, snr: ArrayLike) -> NDArray:
    """Evaluate eq. 22, arranged so that a high ``snr`` does not overflow."""
    snr = np.asarray(snr, dtype=float)
    along = np.sqrt(snr) * np.cos(error)
    peak = np.sqrt(np.pi) * along * np.exp(along**2 - snr) * special.erfc(-along)
    return (np.exp(-snr) + peak) / (2 * np.pi)


@lru_cache(maxsize=16)
def _half_widths(level: float) -> NDArray:
    snr = _SNR_GRID[:, np.newaxis]
    # Finest near 0, where the density of a strong rhythm is concentrated.
    errors = np.pi * np.linspace(0.0, 1.0, 2001) ** 2
    held = 2 * integrate.cumulative_trapezoid(
        phase_error_density(errors, snr), errors, initial=0.0
    )
    return np.array([np.interp(level * row[-1], row, errors) for row in held])


def phase_half_width(snr: NDArray, level: float) -> NDArray:
    """Return the error in radians that eq. 22 stays under with chance ``level``."""
    width = np.interp(np.sqrt(snr), np.sqrt(_SNR_GRID), _half_widths(level))
    return width / np.sqrt(np.maximum(snr / _SNR_GRID[-1], 1.0))


def snr_for_half_width(width: Any, level: float) -> Any:
    """Invert :func:`phase_half_width`."""
    widths = _half_widths(level)
    root = np.interp(width, widths[::-1], np.sqrt(_SNR_GRID[::-1]))
    return (root * np.maximum(widths[-1] / width, 1.0)) ** 2


def snr_threshold(p_false_alarm: float, dof: float = np.inf) -> float:
    """Return the observed A² / (2σ²) that background alone exceeds this often.

    A σ² that is measured with ``dof`` degrees of freedom makes that ratio F(2, dof).
    """
    exponential = float(-np.log(p_false_alarm))
    return exponential if np.isinf(dof) else dof / 2 * np.expm1(2 * exponential / dof)


def power_ratio(envelope: NDArray, variance: NDArray | float) -> NDArray:
    """Return the observed A² / (2σ²)."""
    with np.errstate(over="ignore"):  # noise-free data have no background
        return envelope**2 * (0.5 / np.maximum(variance, 1e-300))
