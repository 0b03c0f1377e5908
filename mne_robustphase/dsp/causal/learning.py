"""Keeping each row's forecasting filter fitted to its recent past.

Everything happens at *ticks*: fixed counts of samples, so that chunks leave no trace.
"""

from collections import deque
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from .design import ForecastDesign
from .spectra import (
    Frame,
    average_frames,
    background_spectrum,
    plain_spectrum,
    take_frames,
)
from .wiener import WienerFilter

# Until a whole frame has arrived, all that there is serves as one, at these cycles.
_OPENING_CYCLES = (2, 3, 4, 5, 7, 9, 12, 16)
_FRAMES_KEPT = 24
_TICKS_BETWEEN_FITS = 3
_FRAMES_POOLED = 96
_MOST_EPOCHS_IN_FIT = 16


class Fit:
    """The work that turns frames into a filter for some rows, in short steps."""

    N_STEPS = 3

    def __init__(
        self, design: ForecastDesign, frames: list[Frame], rows: slice
    ) -> None:
        self._design, self._frames, self.rows = design, frames, rows
        self._n_done = 0

    def advance(self) -> None:
        """Do the next step."""
        if self._n_done == 0:
            self.spectrum = average_frames(self._design, self._frames)
        elif self._n_done == 1:
            self.filter = WienerFilter(self._design, self.spectrum.power)
        else:
            power = background_spectrum(self._design, self.spectrum.power)
            self.background = self.filter.passed(power)
        self._n_done += 1


class Learner:
    """The filter of each row, refitted as the samples come in.

    A fit starts at one tick and takes effect at the next, and its steps are spread over
    the samples between, so that no short chunk pays for all of it.

    If ``pooled``, the rows are successive epochs of one signal. Each then learns from
    the earlier ones too, but only from their samples up to its own present one.

    Attributes
    ----------
    weights : array of shape (n_rows, n_taps, 6)
        Each filter's weights, the oldest tap first, real and imaginary parts in turn.
    expected : array of shape (5, n_rows, 1)
        The power of forecast and revision, the error's variance, the background's
        power in the forecast, and the cycles of data behind these. NaN before a fit.
    """

    def __init__(self, design: ForecastDesign, n_rows: int, pooled: bool) -> None:
        self._design, self._pooled = design, pooled
        plain = WienerFilter(design, plain_spectrum(design))
        self.filters = [plain] * n_rows
        self.weights = np.tile(plain.weights[::-1].view(float), (n_rows, 1, 1))
        self.expected = np.full((5, n_rows, 1), np.nan)
        self._frames: list[deque[Frame]] = [
            deque(maxlen=_FRAMES_KEPT) for _ in range(n_rows)
        ]
        self._values = np.zeros((n_rows, design.frame))
        self._measured = np.zeros((n_rows, design.frame), bool)
        self._ticks = [design.taps_in(n) * design.step for n in _OPENING_CYCLES]
        self._ticks.append(design.frame * design.step)
        self._hop = design.frame // 2 * design.step
        self._n_seen = self._n_ticks = self._n_steps_done = 0
        self._fits: list[Fit] = []
        self.until_tick = self._ticks[0]

    def take(self, values: NDArray, measured: NDArray[np.bool_]) -> None:
        """Take in the input filters' next output, of at most ``until_tick`` samples."""
        step, n_new = self._design.step, values.shape[1]
        kept = slice(-(self._n_seen + 1) % step, None, step)
        first, stop = self._n_seen // step, (self._n_seen + n_new) // step
        places = np.arange(first, stop) % self._design.frame
        self._values[:, places] = values[:, kept]
        self._measured[:, places] = measured[:, kept]
        self._n_seen += n_new
        self.until_tick -= n_new
        if self._fits:
            self._work(1 - self.until_tick / self._hop)
        if not self.until_tick:
            self._tick()

    def catch_up(self) -> None:
        """Fit every row at once to all the frames so far."""
        self._start_fits(every_row=True)
        self._finish_fits()

    def _tick(self) -> None:
        self._finish_fits()
        design, n_values = self._design, self._n_seen // self._design.step
        order = np.arange(max(n_values - design.frame, 0), n_values) % design.frame
        frames = take_frames(design, self._values[:, order], self._measured[:, order])
        self._n_ticks += 1
        opening = self._n_ticks <= len(self._ticks)
        for kept, frame in zip(self._frames, frames, strict=True):
            if frame is not None:
                if opening:
                    kept.clear()
                kept.append(frame)
        self._start_fits(every_row=opening or not self._n_ticks % _TICKS_BETWEEN_FITS)
        if opening:
            self._finish_fits()
        later = self._ticks[self._n_ticks :]
        self.until_tick = later[0] - self._n_seen if later else self._hop

    def _start_fits(self, every_row: bool) -> None:
        self._fits, self._n_steps_done = [], 0
        for first, stop in pairwise(self._leaders()):
            frames = list(self._frames[first])
            if self._pooled:
                for earlier in reversed(self._frames[:first]):
                    if len(frames) >= _FRAMES_POOLED:
                        break
                    frames += earlier
            if frames and (every_row or len(frames) < _FRAMES_KEPT // 3):
                self._fits.append(Fit(self._design, frames, slice(first, stop)))

    def _leaders(self) -> list[int]:
        """Return the rows that get a fit, which serves up to the next; then the end."""
        n_rows, rows = len(self.filters), [0]
        while rows[-1] < n_rows:
            shared = min(rows[-1] // 2, _MOST_EPOCHS_IN_FIT) if self._pooled else 1
            rows.append(min(rows[-1] + max(shared, 1), n_rows))
        return rows

    def _work(self, share: float) -> None:
        """Bring the fits this far, with a pause before the first step and the tick."""
        n_steps = Fit.N_STEPS * len(self._fits)
        while self._n_steps_done < min(int(share * (n_steps + 1)), n_steps):
            self._fits[self._n_steps_done // Fit.N_STEPS].advance()
            self._n_steps_done += 1

    def _finish_fits(self) -> None:
        self._work(1.0)
        for fit in self._fits:
            rows, new = fit.rows, fit.filter
            self.filters[rows] = [new] * (rows.stop - rows.start)
            self.weights[rows] = new.weights[::-1].view(float)
            figures = [*new.powers, new.error, fit.background, fit.spectrum.cycles]
            self.expected[:, rows] = np.reshape(figures, (-1, 1, 1))
        self._fits = []
