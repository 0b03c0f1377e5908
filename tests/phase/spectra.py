"""Simulated noise of any spectrum, and rhythms planted in it."""

import numpy as np

import mne_robustphase as rp

SFREQ = 128.0
TIMES = np.arange(round(150 * SFREQ)) / SFREQ


def coloured(density=lambda f: 1 / f, n_channels=8, seconds=150.0, seed=3):
    n_times = round(seconds * SFREQ)
    freqs = np.fft.rfftfreq(n_times, 1 / SFREQ).clip(0.3)
    white = np.random.default_rng(seed).normal(size=(n_channels, n_times))
    noise = np.fft.irfft(np.fft.rfft(white) * density(freqs) ** 0.5, n_times)
    return noise / noise.std()


def with_peak(freq, width, height):
    return lambda f: (1 + height * 0.5 ** (2 * (f - freq) / width) ** 2) / f


def estimate(data, freq=10.0, **options):
    return rp.compute_phase(data, freq, sfreq=SFREQ, **options)


def planted(wave, snr_db, freq=10.0):
    noise = coloured()
    power = np.mean(estimate(noise, freq).envelope ** 2)
    return estimate(noise + wave * (power * 10 ** (snr_db / 10)) ** 0.5, freq)
