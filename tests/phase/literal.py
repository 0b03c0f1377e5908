"""Algorithm 1 of each paper, done slowly: one SciPy filter for each member."""

import numpy as np
from scipy import optimize, signal


def wrap(angle):
    return np.angle(np.exp(1j * angle))


def moving_average_member(x, sfreq, center, bandwidth):
    """Band-pass the whole record with six boxcars of real length, then Hilbert."""

    def gain(offset, length):
        return (np.sinc(offset * length / sfreq) / np.sinc(offset / sfreq)) ** 6

    length = optimize.brentq(
        lambda n: gain(bandwidth / 2, n) - 0.5**0.5, 1, sfreq / bandwidth
    )
    freqs = np.fft.rfftfreq(len(x), 1 / sfreq)
    filtered = np.fft.irfft(np.fft.rfft(x) * gain(freqs - center, length), len(x))
    return signal.hilbert(filtered)


def recursive_member(x, sfreq, center, zeros, poles):
    """Shift down, low-pass forward and backward at unit gain, and shift back."""
    sos = signal.zpk2sos(zeros, poles, np.real(np.prod(1 - poles) / np.prod(1 - zeros)))
    carrier = np.exp(2j * np.pi * center * np.arange(len(x)) / sfreq)
    return 2 * signal.sosfiltfilt(sos, x / carrier) * carrier


def summarise(members, sfreq):
    """Steps 6 to 9, with phases averaged on the circle."""
    phases = np.angle(members)
    phase = np.angle(np.exp(1j * phases).mean(axis=0))
    frequency = wrap(np.diff(phases, prepend=np.nan)) * sfreq / (2 * np.pi)
    return {
        "analytic": members.mean(axis=0),
        "analytic_spread": members.std(axis=0),
        "envelope": abs(members).mean(axis=0),
        "envelope_spread": abs(members).std(axis=0),
        "phase": phase,
        "phase_spread": np.sqrt(np.mean(wrap(phases - phase) ** 2, axis=0)),
        "frequency": frequency.mean(axis=0),
        "frequency_spread": frequency.std(axis=0),
    }
