"""Each channel's power spectrum, read chunk by chunk."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import fft, signal

from .._inputs import Recording
from .scheduling import split_rows

# A span counts from this share of a window up.
_SHORTEST_SPAN = 0.2


@dataclass(frozen=True, eq=False)
class PowerSpectra:
    """Spectra (n_channels, n_freqs) without a unit, and their windows."""

    freqs: NDArray[np.float64]
    power: NDArray[np.float64]
    n_windows: NDArray[np.float64]
    window_seconds: NDArray[np.float64]


def power_spectra(
    recording: Recording, n_window: int, n_fft: int, fmin: float, fmax: float
) -> PowerSpectra:
    """Average Hann spectra, each over its own level, so that no artefact dominates."""
    freqs = fft.rfftfreq(n_fft, 1 / recording.sfreq)
    bins = slice(freqs.searchsorted(fmin), freqs.searchsorted(fmax, "right"))
    n_channels = len(recording.ch_names)
    sums = np.zeros((n_channels, len(freqs[bins])))
    counts, lengths = np.zeros((2, n_channels))
    for chunk in recording.chunks("Spectra", halo=n_window):
        for span in chunk.spans:
            length = min(n_window, span.stop - span.start)
            if length < max(_SHORTEST_SPAN * n_window, 4):
                continue
            hop, (first, last) = length // 2, chunk.overlap(span)
            starts = range(
                first + (span.start - first) % hop,
                min(last, span.stop - length + 1),
                hop,
            )
            for part in split_rows(span, len(starts) * n_fft) if starts else ():
                data = chunk.read(part, starts[0], starts[-1] + length)
                windows = sliding_window_view(data, length, axis=1)[:, ::hop]
                channels = part.rows % n_channels
                np.add.at(
                    sums, channels, length * _levelled(windows, n_fft, bins).sum(axis=1)
                )
                np.add.at(counts, channels, len(starts))
                np.add.at(lengths, channels, len(starts) * length)
    seconds = lengths / np.maximum(counts, 1) / recording.sfreq
    return PowerSpectra(freqs[bins], sums, counts, seconds)


def _levelled(windows: NDArray, n_fft: int, bins: slice) -> NDArray[np.float32]:
    """Return each window's power over its geometric mean."""
    centred = windows - windows.mean(axis=-1, keepdims=True)
    centred /= np.maximum(abs(centred[..., ::5]).max(axis=-1, keepdims=True), 1e-300)
    taper = signal.get_window("hann", windows.shape[-1]).astype(np.float32)
    spectra = fft.rfft(centred.clip(-1e9, 1e9).astype(np.float32) * taper, n_fft)
    power = abs(spectra[..., bins]) ** 2 + np.float32(1e-12)
    return power / np.exp(np.log(power).mean(axis=-1, keepdims=True))
