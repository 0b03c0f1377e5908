"""The plain rule that the field's score follows, sample by sample and in doubles."""

import numpy as np
from scipy import ndimage, signal


def line_length_rule(data, sfreq):
    """Return the fourth-highest channel's line length, in running medians."""
    band = signal.butter(4, [1, 40], "bandpass", fs=sfreq, output="sos")
    eeg = signal.sosfiltfilt(band, data - data.mean(axis=0))
    steps = np.abs(np.diff(eeg, prepend=eeg[:, :1]))
    lengths = ndimage.uniform_filter1d(steps, round(0.06 * sfreq))
    medians = [
        ndimage.median_filter(row, 2 * round(2.5 * sfreq) + 1) for row in lengths
    ]
    peaks = ndimage.maximum_filter1d(lengths / medians, 2 * round(0.03 * sfreq) + 1)
    return np.sort(peaks, axis=0)[-4]
