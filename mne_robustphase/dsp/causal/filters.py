"""Filters that look only backwards and keep their state from chunk to chunk."""

import numpy as np
from numpy.typing import NDArray
from scipy import signal

from .. import find_spans

# The high-pass corner, as a share of the band's lower edge: it costs that edge 0.6%.
_HIGH_PASS_SHARE = 1 / 3


def design_analytic(
    sfreq: float, l_freq: float, h_freq: float, order: int
) -> tuple[NDArray[np.complex128], float]:
    """Return the sections of a one-sided Butterworth band-pass, and its delay in s.

    Rotating the coefficients of a low-pass equals shifting the signal to baseband and
    back, without a clock to keep. Such a filter leaks at 0 Hz, so a high-pass takes out
    offset and drift first. At the centre the gain is 2 and the phase shift is 0.
    """
    center, half_width = (l_freq + h_freq) / 2, (h_freq - l_freq) / 2
    rotation = np.exp(2j * np.pi * center / sfreq * np.array([0, 1, 2, 0, 1, 2]))
    low = signal.butter(order, half_width, fs=sfreq, output="sos")
    high = signal.butter(2, l_freq * _HIGH_PASS_SHARE, "high", fs=sfreq, output="sos")
    sos = np.vstack([high, low * rotation])
    step = half_width * 1e-3
    _, gain = signal.sosfreqz(sos, center + np.array([-step, 0, step]), fs=sfreq)
    sos[0, :3] *= 2 / gain[1]
    return sos, float(np.angle(gain[0] / gain[2]) / (4 * np.pi * step))


class CausalAnalytic:
    """The analytic signal of one band. A row starts afresh after a non-finite sample.

    The first ``n_blank`` samples after each start are given as NaN.
    """

    def __init__(self, sos: NDArray, n_rows: int, *, n_blank: int = 0) -> None:
        self._sos, self._n_blank = sos, n_blank
        self._state = np.zeros((len(sos), n_rows, 2), dtype=complex)
        self._offset = np.zeros(n_rows)
        self._age = np.zeros(n_rows, dtype=np.int64)

    def push(self, data: NDArray[np.float64]) -> NDArray[np.complex128]:
        """Filter the next samples, shape (n_rows, n_new)."""
        analytic = np.full(data.shape, complex(np.nan, np.nan))
        finite = np.isfinite(data)
        whole = finite.all(axis=1)
        if data.size and whole.any():
            analytic[whole] = self._advance(data[whole], np.flatnonzero(whole))
        for row in np.flatnonzero(~whole):
            rows = np.array([row])
            for start, stop in find_spans(finite[row]):
                if start:
                    self._age[row] = 0
                analytic[rows, start:stop] = self._advance(data[rows, start:stop], rows)
            if not finite[row, -1]:
                self._age[row] = 0
        return analytic

    def _advance(self, data: NDArray, rows: NDArray[np.intp]) -> NDArray:
        age = self._age[rows]
        # Measuring from the first sample keeps an offset from ringing the filter.
        self._offset[rows[age == 0]] = data[age == 0, 0]
        self._state[:, rows[age == 0]] = 0
        analytic, self._state[:, rows] = signal.sosfilt(
            self._sos, data - self._offset[rows, None], zi=self._state[:, rows]
        )
        if age.min() < self._n_blank:
            analytic[age[:, None] + np.arange(data.shape[1]) < self._n_blank] = np.nan
        self._age[rows] += data.shape[1]
        return analytic


class MovingMean:
    """The mean of the last ``length`` samples; NaN while any of them is.

    ``before`` stands for the samples that precede the first.
    """

    def __init__(self, length: int, *, before: float = np.nan) -> None:
        self._length, self._before = length, before
        self._history: NDArray | None = None

    def push(self, values: NDArray) -> NDArray:
        """Average the next values along their last axis."""
        length = self._length
        if self._history is None:
            self._history = np.full((*values.shape[:-1], length), self._before)
        joined = np.concatenate([self._history, values], axis=-1)
        self._history = joined[..., -length:].copy()
        missing = np.isnan(joined)
        joined[missing] = 0
        sums, holes = joined.cumsum(axis=-1), missing.cumsum(axis=-1)
        mean = (sums[..., length:] - sums[..., :-length]) / length
        mean[holes[..., length:] > holes[..., :-length]] = np.nan
        return mean
