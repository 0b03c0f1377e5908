"""A rhythm that waxes, wanes and wanders, for the tests of forecasts."""

import numpy as np


def waxing_rhythm(sfreq=250.0, freq=10.0, width=None, n_channels=3, duration=30.0):
    """Return Gaussian noise of unit variance, with a peak on a 1/f spectrum."""
    n_times = round(duration * sfreq)
    freqs = np.fft.rfftfreq(n_times, 1 / sfreq)
    width = min(0.07 * freq, 0.7) if width is None else width
    power = 1 / (0.1 + freqs / freq) + 20 / (1 + ((freqs - freq) / width) ** 4)
    white = np.random.default_rng(0).normal(size=(n_channels, n_times))
    data = np.fft.irfft(np.fft.rfft(white) * np.sqrt(power), n_times)
    return data / data.std()
