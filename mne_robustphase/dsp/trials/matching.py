"""Bringing two conditions to one SNR, by adding background to the stronger.

Signals are analytic, scaled so that their power is the ``snr``, and 0 where unusable.
Their shape is (n_sides, n_trials, n_samples, n_cells): one side for a channel and two
for a pair, and several samples in a trial only for locking over time.
"""

import numpy as np
from numpy.typing import NDArray
from scipy import fft

# A gap in power, in standard errors, and how much of it is left open for the test's
# linear correction. Adding noise to close a gap that is chance makes false differences.
_GAPS, _LEFT_OPEN = (3.0, 5.0), (3.0, 0.5)
_TINY = 1e-12


def band_noise(
    rng: np.random.Generator, shape: tuple[int, int], freq: float, bandwidth: float
) -> NDArray[np.complex128]:
    """Draw analytic noise of power 1 in a Gaussian band; the sampling rate is 1."""
    n_rows, n_times = shape
    # The margin keeps the circular transform from tying the end to the start.
    size = fft.next_fast_len(n_times + min(int(2 / bandwidth), 4 * (n_times - 1)))
    lags = fft.fftfreq(size, 1 / size)
    spectrum = np.maximum(fft.fft(np.exp(-np.pi * (bandwidth * lags) ** 2)).real, 0)
    bins = np.flatnonzero(spectrum > 1e-6 * spectrum.max())
    drawn = np.zeros((n_rows, size), complex)
    drawn[:, bins] = rng.standard_normal((n_rows, 2 * len(bins))).view(complex)
    drawn *= np.sqrt(spectrum / (2 * spectrum.sum()))
    carrier = np.exp(2j * np.pi * freq * np.arange(n_times))
    return fft.ifft(drawn, norm="forward", overwrite_x=True)[:, :n_times] * carrier


def relative_signal(signals: NDArray) -> NDArray[np.complex128]:
    """Return what is locked: a channel itself, or seed times conjugate target."""
    return signals[0] if len(signals) == 1 else signals[0] * signals[1].conj()


def plan_matching(conditions: list[NDArray]) -> tuple[list[NDArray], NDArray]:
    """Return the share of its power that each condition keeps, and the background's.

    Each is (n_sides, n_cells).
    """
    powers, variance = [], 0.0
    floor = np.ones(conditions[0][:, 0, 0].shape)
    for signals in conditions:
        counts = np.count_nonzero(signals[0], axis=1)
        total = np.maximum(counts.sum(axis=0), 1)
        sums = np.sum(signals.real**2 + signals.imag**2, axis=2)
        power = np.maximum(sums.sum(axis=1) / total, _TINY)
        scatter = np.sum((sums - counts * power[:, np.newaxis]) ** 2, axis=1)
        variance += scatter / total**2
        powers.append(power)
        # What is locked cannot be independent background, even if it is no peak in
        # the spectrum: an evoked response, or activity that neighbours share.
        locked = abs(relative_signal(signals).sum(axis=(0, 1)) / total) ** 2
        unlocked = power * (1 - locked / power.prod(axis=0))
        n_trials = np.maximum(np.count_nonzero(counts, axis=0), 1)
        floor = np.minimum(floor, unlocked * (1 + n_trials**-0.5))
    floor = np.maximum(floor, _TINY)
    rhythms = [np.maximum(power - floor, _TINY) for power in powers]
    error = np.maximum(np.sqrt(variance), _TINY)
    left_open = np.interp(abs(rhythms[0] - rhythms[1]) / error, _GAPS, _LEFT_OPEN)
    target = np.minimum(*rhythms) + left_open * error
    return [np.minimum(target / own, 1.0) for own in rhythms], floor


def weaken(
    signals: NDArray, noise: NDArray, kept: NDArray, background: NDArray
) -> NDArray[np.complex128]:
    """Keep a share of the signals' power, and make the background whole again."""
    each = np.s_[:, np.newaxis, np.newaxis]
    mixed = np.sqrt(kept)[each] * signals
    mixed += np.sqrt(background * (1 - kept))[each] * noise
    return mixed * (signals != 0)
