"""Telling an electrocardiogram by its waveform: narrow beats, alike and in time."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

# Seconds between beats, from 210 to 33 a minute.
_INTERVALS = (0.28, 1.8)
_MOST_JITTER = 0.25
_LEAST_LIKENESS = 0.9
# The QRS complex at half its height, in seconds. A blink is wider.
_WIDEST = 0.07
# Of the slope. Gaussian noise has 3, and a fast heart about 7.
_LEAST_KURTOSIS = 4.5


@dataclass(frozen=True, eq=False)
class Beats:
    """A train of beats in one row.

    ``prominence`` is their height in robust standard deviations of what else is in the
    row, and ``field`` the size of every row's average beat, relative to this one's.
    """

    row: int
    prominence: float
    field: NDArray[np.float64]


def find_beats(data: NDArray, sfreq: float) -> Iterator[Beats]:
    """Yield the rows that beat from end to end of a few seconds of data."""
    rows = _spiky_rows(data, sfreq)
    if not len(rows):
        return
    # Most recordings never get here, and SciPy's signal module is slow to import.
    from scipy.ndimage import uniform_filter1d

    # An average over 20 ms takes out the mains.
    smooth = uniform_filter1d(_finite(data), max(round(0.02 * sfreq), 1))
    sharp = smooth - uniform_filter1d(smooth, round(0.15 * sfreq))
    around = np.arange(-round(0.12 * sfreq), round(0.12 * sfreq) + 1)
    for row in rows:
        polarity = np.sign(np.sum(sharp[row] ** 3))
        signal = polarity * sharp[row]
        peaks = _regular_peaks(signal, sfreq)
        peaks = peaks[(peaks >= around[-1]) & (peaks < len(signal) - around[-1])]
        if len(peaks) < 3:
            continue
        cuts = peaks[:, np.newaxis] + around
        wave = polarity * smooth[row, cuts].mean(axis=0)
        wave -= np.linspace(wave[0], wave[-1], len(wave))
        likeness = np.corrcoef(signal[cuts].mean(axis=0), signal[cuts])[0, 1:]
        width = np.sum(wave > wave.max() / 2) / sfreq
        if width <= _WIDEST and np.median(likeness) >= _LEAST_LIKENESS:
            height = np.median(signal[peaks])
            noise = max(_noise(signal, peaks), 1e-6 * height)
            sizes = abs(np.median(sharp[:, cuts], axis=1)).max(axis=1)
            yield Beats(int(row), float(height / noise), sizes / sizes[row])


def _noise(signal: NDArray, peaks: NDArray[np.intp]) -> float:
    """Return the robust standard deviation around the average beat and its waves."""
    interval = np.median(np.diff(peaks))
    cycle = np.arange(round(-0.3 * interval), round(0.6 * interval))
    beats = signal.take(peaks[:, np.newaxis] + cycle, mode="clip")
    spread = np.median(abs(beats - beats.mean(axis=0))) / 0.6745
    return float(spread * np.sqrt(len(peaks) / (len(peaks) - 1)))


def _finite(data: NDArray) -> NDArray:
    return np.where(np.isfinite(data), data, 0.0)


def _spiky_rows(data: NDArray, sfreq: float) -> NDArray[np.intp]:
    """Return the rows whose slope has heavy tails, looking at 100 values a second."""
    stride = max(round(sfreq / 100), 1)
    length = data.shape[1] // stride * stride
    with np.errstate(all="ignore"):
        coarse = sum(data[:, first:length:stride] for first in range(stride))
        power = np.square(coarse[:, 2:] - coarse[:, :-2])
        power /= power.mean(axis=1, keepdims=True)
        kurtosis = np.einsum("ij,ij->i", power, power) / power.shape[1]
    return np.flatnonzero(kurtosis > _LEAST_KURTOSIS)


def _regular_peaks(signal: NDArray, sfreq: float) -> NDArray[np.intp]:
    """Return the tall peaks if they keep a heart's time throughout, or else none."""
    from scipy.signal import find_peaks

    shortest, longest = np.multiply(_INTERVALS, sfreq)
    peaks, _ = find_peaks(signal, distance=shortest)
    if len(peaks) < 3:
        return peaks[:0]
    peaks = peaks[signal[peaks] >= np.sort(signal[peaks])[-3] / 2]
    if len(peaks) < 3:
        return peaks[:0]
    intervals = np.diff(peaks)
    typical = np.median(intervals)
    jitter = np.mean(abs(intervals - typical)) / typical
    silence = np.diff(peaks, prepend=0, append=len(signal)).max()
    steady = typical <= longest and jitter <= _MOST_JITTER and silence < 2.2 * typical
    return peaks if steady else peaks[:0]
