"""Phase congruency as in Logesparan and Rodriguez-Villegas 2010."""

import numpy as np
from numpy.typing import NDArray

from .log_gabor import LogGaborBank, rounding_floor

# The paper gives the bands, not the centres. Here the outer filters of each band
# fall to half amplitude on its limits.
_HALF_OCTAVE = np.sqrt(2)
SIGNAL_CENTERS = tuple(np.geomspace(1.5 * _HALF_OCTAVE, 15.5 / _HALF_OCTAVE, 5))
MUSCLE_CENTERS = tuple(np.geomspace(15.5 * _HALF_OCTAVE, 64 / _HALF_OCTAVE, 3))

# The mean plus two standard deviations of a Rayleigh distribution, over its median.
_NOISE_OVER_MEDIAN = (np.sqrt(np.pi / 2) + np.sqrt(8 - 2 * np.pi)) / np.sqrt(np.log(4))


def congruency_bank(sfreq: float, *, muscle: bool) -> LogGaborBank:
    """Return the paper's filters, with or without those for muscle activity."""
    centers = SIGNAL_CENTERS + (MUSCLE_CENTERS if muscle else ())
    return LogGaborBank(sfreq, centers, octaves=1.0, seconds=3.0, l_freq=0.1)


def local_energy(x: NDArray[np.float64], bank: LogGaborBank) -> NDArray[np.float64]:
    """Return E of eq. 4 for a 1-D signal, less the bank's reach at each end."""
    return _energy(bank.apply(x))


def _energy(coefficients: NDArray[np.complex128]) -> NDArray[np.float64]:
    return np.abs(coefficients[: len(SIGNAL_CENTERS)].sum(axis=0))


def noise_threshold(energy: NDArray[np.float64]) -> NDArray[np.float64]:
    """Return the energy that the denoised form subtracts, along the last axis."""
    return _NOISE_OVER_MEDIAN * np.median(energy, axis=-1)


def congruency(
    x: NDArray[np.float64], bank: LogGaborBank, noise: float = 0.0
) -> NDArray[np.float64]:
    """Return ``max(E - noise, 0) / (ΣA + ε)``, less the bank's reach at each end.

    That is eq. 2; with a bank that has the muscle scales it is eq. 7, and with
    ``noise`` it is Kovesi's denoised form.
    """
    coefficients = bank.apply(x)
    epsilon = rounding_floor(x)
    # Taking ε off the energy as well makes a dropout 0, not a ratio of two errors.
    excess = np.maximum(_energy(coefficients) - (noise + epsilon), 0.0)
    return excess / (np.abs(coefficients).sum(axis=0) + epsilon)


def divide_by_running_peak(
    values: NDArray[np.float64], peak: NDArray[np.float64]
) -> NDArray[np.float64]:
    """Divide each row, in place, by its largest value so far; return the new peaks.

    ``peak`` holds each row's largest value before these samples.
    """
    peak = peak.copy()
    for index, row in enumerate(values):
        running = np.maximum(np.maximum.accumulate(row), peak[index])
        np.divide(row, running, out=row, where=running > 0)
        peak[index] = running[-1]
    return peak
