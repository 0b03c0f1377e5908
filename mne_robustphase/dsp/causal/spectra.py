"""The spectrum of the recent past, and the background under a band of it.

Spectra are those of the input filters' output, at ``design.freqs``, and scaled so that
their mean is its variance.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from .design import ForecastDesign

# A block counts if this share of its taper lies on samples that were measured.
_LEAST_SHARE = 0.25
# A plain 1/f spectrum is mixed in, with the weight of this many cycles of data.
_PRIOR_CYCLES = 4
_ROBUST_PASSES = 3
_STUCK_TAPS = 4


class Periodogram(NamedTuple):
    """One periodogram, and the cycles of new data that it stands for."""

    power: NDArray[np.float64]
    cycles: float


class Spectrum(NamedTuple):
    """The average of some blocks, and the cycles of data in it."""

    power: NDArray[np.float64]
    cycles: float


def take_periodograms(
    design: ForecastDesign, samples: NDArray, cleaned: NDArray
) -> list[Periodogram | None]:
    """Return each row's periodogram; None where too little of it was measured.

    ``samples`` are the input that gave ``cleaned``, with NaN where it was missing.
    """
    length = samples.shape[1]
    measured = np.isfinite(samples)
    # A channel that is stuck at one value tells nothing of its spectrum.
    stuck = samples[:, _STUCK_TAPS:] == samples[:, :-_STUCK_TAPS]
    stuck &= samples[:, _STUCK_TAPS:] == samples[:, _STUCK_TAPS - 1 : -1]
    stuck &= samples[:, _STUCK_TAPS:] == samples[:, 1 : 1 - _STUCK_TAPS]
    measured[:, _STUCK_TAPS:] &= ~stuck
    taper = np.sin(np.pi * (np.arange(length) + 0.5) / length)
    energies = np.where(measured, taper**2, 0.0).sum(axis=1)
    powers = abs(fft.rfft(cleaned * taper, design.size)) ** 2
    shares = energies / np.sum(taper**2)
    cycles = length * design.step / design.cycle / 2
    return [
        Periodogram(power / energy, cycles * share)
        if share >= _LEAST_SHARE and power.any()
        else None
        for power, energy, share in zip(powers, energies, shares, strict=True)
    ]


def plain_spectrum(design: ForecastDesign) -> NDArray[np.float64]:
    """Return the shape that is presumed before any data are seen."""
    return design.power_gain / (0.1 + design.freqs / design.freq) ** 1.5


def average_periodograms(
    design: ForecastDesign, blocks: Sequence[Periodogram]
) -> Spectrum:
    """Average periodograms, giving little weight to those that an artefact raised."""
    powers = np.array([block.power for block in blocks])
    cycles = np.array([block.cycles for block in blocks])
    near = design.near
    logs = np.log(powers[:, near] + 1e-12 * powers.max(axis=1, keepdims=True))
    loudness = np.exp(logs - logs.mean(axis=0)).mean(axis=1)
    usual = np.sort(loudness)[(len(loudness) - 1) // 2]
    weights = cycles * np.minimum(usual / loudness, 1.0)
    weights *= np.minimum(3 * usual / loudness, 1.0)
    power = weights @ powers / weights.sum()
    plain = plain_spectrum(design)
    plain *= np.exp(np.log(power[near] / plain[near] + 1e-300).mean())
    total = float(cycles.sum())
    share = _PRIOR_CYCLES / (_PRIOR_CYCLES + total)
    return Spectrum(power + share * (plain - power), total)


def background_spectrum(design: ForecastDesign, power: NDArray) -> NDArray[np.float64]:
    """Return the power law that the band's flanks follow, or NaN without flanks.

    Bins count less the further they are from the band, and where they lie on a peak.
    """
    bins = design.flanks
    if not design.has_flanks:
        return np.full(len(power), np.nan)
    position = np.log(np.maximum(design.freqs / design.freq, 0.1))
    x, y = position[bins], np.log(power[bins] / design.power_gain[bins])
    weights = nearness = 1 / (x * x * design.freqs[bins])
    for _ in range(_ROBUST_PASSES):
        weights = weights / weights.sum()
        mean_x, mean_y = weights @ x, weights @ y
        leverage = weights * (x - mean_x)
        slope = min(max(leverage @ y / (leverage @ x), -4.0), 1.0)
        excess = np.maximum(y - mean_y - slope * (x - mean_x) - 0.5, 0.0)
        weights = nearness / (1 + 4 * excess**2)
    return np.exp(mean_y + slope * (position - mean_x)) * design.power_gain
