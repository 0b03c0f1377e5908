"""Published ways to tell the present phase, each tuned on the very signal.

Every function returns the analytic signal at the samples ``at``, turned so that its
mean error against ``truth`` is zero.
"""

from itertools import product

import numpy as np
from meegkit.phase import ECHT
from numpy.lib.stride_tricks import sliding_window_view
from scipy import signal

from mne_robustphase.realtime import PhaseStream


def tuned(candidates, truth):
    """Free each candidate of its bias, and return the one with the least error."""

    def unbiased(analytic):
        errors = np.angle(analytic * truth.conj())
        return analytic * np.exp(-1j * np.angle(np.exp(1j * errors).mean()))

    return min(
        map(unbiased, candidates), key=lambda z: abs(np.angle(z * truth.conj())).mean()
    )


def last_windows(data, at, length):
    windows = sliding_window_view(data, length)[at - length + 1]
    return windows - windows.mean(axis=1, keepdims=True)


def echt(data, sfreq, freq, at, truth):
    """Apply the endpoint-corrected Hilbert transform (Schreglmann et al. 2021)."""
    length = round(sfreq)  # meegkit rounds frequencies to whole hertz
    windows = last_windows(data, at, length)

    def candidates():
        for shift, half, order in product(
            (-1, -0.5, 0, 0.5, 1), (0.5, 1, 1.5, 2, 3, 4, 6), (1, 2, 3)
        ):
            low, high = freq + shift - half, freq + shift + half
            transform = ECHT(low, high, sfreq, n_fft=length, filt_order=order)
            # It is linear, so its last output is a weighted sum of the window.
            yield windows @ transform.fit_transform(np.eye(length))[-1]

    return tuned(candidates(), truth)


def autoregressive(data, sfreq, freq, at, truth):
    """Band-pass, trim the edge, and extend by Yule-Walker (Zrenner et al. 2020)."""
    beyond = round(0.128 * sfreq)

    def candidates():
        for window, length in product((0.5, 1.0), (0.08, 0.128, 0.16)):
            n_taps = round(length * sfreq)
            taps = signal.firwin(
                n_taps, [freq - 2, freq + 2], pass_zero=False, fs=sfreq
            )
            size = round(window * sfreq)
            filtering = signal.filtfilt(taps, 1, np.eye(size), padlen=n_taps)
            filtered = last_windows(data, at, size) @ filtering
            for edge, order in product((0.02, 0.035, 0.064), (0.03, 0.06, 0.12)):
                cut = round(edge * sfreq)
                longer = extend(filtered[:, :-cut], round(order * sfreq), cut + beyond)
                yield signal.hilbert(longer[:, -2 * beyond :])[:, beyond - 1]

    return tuned(candidates(), truth)


def extend(windows, order, n_more):
    length = windows.shape[1]
    lags = np.fft.irfft(abs(np.fft.rfft(windows, 2 * length)) ** 2)[:, : order + 1]
    apart = abs(np.subtract.outer(range(order), range(order)))
    weights = np.linalg.solve(lags[:, apart], lags[:, 1:, np.newaxis])[:, ::-1, 0]
    longer = np.pad(windows, ((0, 0), (0, n_more)))
    for now in range(length, length + n_more):
        longer[:, now] = np.sum(longer[:, now - order : now] * weights, axis=1)
    return longer


def phase_stream(data, sfreq, freq, at, truth):
    """Apply this package's causal Butterworth filter."""
    streams = (PhaseStream(sfreq, freq=freq, bandwidth=b) for b in (2, 4, 6, 9, 12))
    return tuned((stream.push(data[np.newaxis])[0, at] for stream in streams), truth)
