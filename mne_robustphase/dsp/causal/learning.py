"""Keeping each row's forecasting filter fitted to its recent past.

Everything happens at *ticks*: fixed counts of samples, so that chunks leave no trace.
"""

from collections import deque
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from .design import ForecastDesign
from .spectra import (
    Periodogram,
    average_periodograms,
    background_spectrum,
    plain_spectrum,
    take_periodograms,
)
from .wiener import WienerFilter

# Until a whole block has arrived, all that there is serves as one, at these cycles.
_OPENING_CYCLES = (2, 3, 4, 5, 7, 9, 12, 16)
_BLOCKS_KEPT = 22
_TICKS_BETWEEN_FITS = 4
_BLOCKS_POOLED = 96
_MOST_EPOCHS_IN_FIT = 16
# A fit takes about this much chance for signal, counted in cycles of data.
_OVERFITTED_CYCLES = 9
_BACKGROUND_CYCLES = 3
# The first, short blocks give a smooth spectrum, which leaves less room for chance.
_HEAD_START_CYCLES = 20


class Fit:
    """The work that turns blocks into a filter for some rows, in short steps."""

    def __init__(
        self, design: ForecastDesign, blocks: list[Periodogram], rows: slice
    ) -> None:
        self._design, self._blocks, self.rows = design, blocks, rows

    def _average(self) -> None:
        self._spectrum = average_periodograms(self._design, self._blocks)

    def _find_background(self) -> None:
        self._background = background_spectrum(self._design, self._spectrum.power)

    def _factorise(self) -> None:
        self.filter = WienerFilter(self._design, self._spectrum.power)

    def _solve(self) -> None:
        self.weights = self.filter.weights[::-1].view(float)

    def _expect(self) -> None:
        power, revision, error, background = self.filter.powers(self._background)
        # A filter looks too good on the data that it was fitted to.
        chance = _OVERFITTED_CYCLES / (self._spectrum.cycles + _HEAD_START_CYCLES)
        error *= (1 + chance * error / power) ** 2
        background *= 1 + _BACKGROUND_CYCLES / self._spectrum.cycles
        self.expected = [power, revision, error, background / 2]

    STEPS = (_average, _find_background, _factorise, _solve, _expect)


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
    expected : array of shape (4, n_rows, 1)
        The power of forecast and revision, the error's variance, and the background's
        σ² in the forecast. NaN before the first fit.
    """

    def __init__(self, design: ForecastDesign, n_rows: int, pooled: bool) -> None:
        self._design, self._pooled = design, pooled
        plain = WienerFilter(design, plain_spectrum(design))
        self.filters = [plain] * n_rows
        self.weights = np.tile(plain.weights[::-1].view(float), (n_rows, 1, 1))
        self.expected = np.full((4, n_rows, 1), np.nan)
        self._blocks: list[deque[Periodogram]] = [
            deque(maxlen=_BLOCKS_KEPT) for _ in range(n_rows)
        ]
        self._samples, self._cleaned = np.zeros((2, n_rows, design.block))
        self._ticks = [design.taps_in(n) * design.step for n in _OPENING_CYCLES]
        self._ticks.append(design.block * design.step)
        self._hop = design.block // 2 * design.step
        self._n_seen = self._n_ticks = self._n_steps_done = 0
        self._fits: list[Fit] = []
        self.until_tick = self._ticks[0]

    def take(self, samples: NDArray, cleaned: NDArray) -> None:
        """Take in at most ``until_tick`` samples, as they came and as cleaned."""
        step, n_new = self._design.step, samples.shape[1]
        kept = slice(-(self._n_seen + 1) % step, None, step)
        first, stop = self._n_seen // step, (self._n_seen + n_new) // step
        places = np.arange(first, stop) % self._design.block
        self._samples[:, places] = samples[:, kept]
        self._cleaned[:, places] = cleaned[:, kept]
        self._n_seen += n_new
        self.until_tick -= n_new
        if self._fits:
            self._work(1 - self.until_tick / self._hop)
        if not self.until_tick:
            self._tick()

    def _tick(self) -> None:
        self._finish_fits()
        design, n_values = self._design, self._n_seen // self._design.step
        order = np.arange(max(n_values - design.block, 0), n_values) % design.block
        blocks = take_periodograms(
            design, self._samples[:, order], self._cleaned[:, order]
        )
        self._n_ticks += 1
        opening = self._n_ticks <= len(self._ticks)
        for kept, block in zip(self._blocks, blocks, strict=True):
            if block is not None:
                if opening:
                    kept.clear()
                kept.append(block)
        self._start_fits(every_row=opening or not self._n_ticks % _TICKS_BETWEEN_FITS)
        if opening:
            self._finish_fits()
        later = self._ticks[self._n_ticks :]
        self.until_tick = later[0] - self._n_seen if later else self._hop

    def _start_fits(self, every_row: bool) -> None:
        self._fits, self._n_steps_done = [], 0
        for first, stop in pairwise(self._leaders()):
            blocks = list(self._blocks[first])
            if self._pooled:
                for earlier in reversed(self._blocks[:first]):
                    if len(blocks) >= _BLOCKS_POOLED:
                        break
                    blocks += earlier
            if blocks and (every_row or len(blocks) < _BLOCKS_KEPT // 3):
                self._fits.append(Fit(self._design, blocks, slice(first, stop)))

    def _leaders(self) -> list[int]:
        """Return the rows that get a fit, which serves up to the next; then the end."""
        n_rows, rows = len(self.filters), [0]
        while rows[-1] < n_rows:
            shared = min(rows[-1] // 2, _MOST_EPOCHS_IN_FIT) if self._pooled else 1
            rows.append(min(rows[-1] + max(shared, 1), n_rows))
        return rows

    def _work(self, share: float) -> None:
        """Bring the fits this far, with a pause before the first step and the tick."""
        n_steps = len(Fit.STEPS) * len(self._fits)
        while self._n_steps_done < min(int(share * (n_steps + 1)), n_steps):
            index, step = divmod(self._n_steps_done, len(Fit.STEPS))
            Fit.STEPS[step](self._fits[index])
            self._n_steps_done += 1

    def _finish_fits(self) -> None:
        self._work(1.0)
        for fit in self._fits:
            rows = fit.rows
            self.filters[rows] = [fit.filter] * (rows.stop - rows.start)
            self.weights[rows] = fit.weights
            self.expected[:, rows] = np.reshape(fit.expected, (-1, 1, 1))
        self._fits = []
