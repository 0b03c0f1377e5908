"""The analytic signal from the past alone, with the variance of its error."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import signal

from .design import ForecastDesign
from .learning import Learner
from .taps import Filtered, TapLine

# How surely the background is known, as the degrees of freedom of a variance.
BACKGROUND_DOF = 60.0
_LEVEL_CYCLES = 3
# A revision of this many times its usual power is taken for an artefact's onset.
_SUDDEN = 10.0


class Tracked(NamedTuple):
    """The forecast for each sample; all arrays are (n_rows, n_new)."""

    analytic: NDArray[np.complex128]
    turning: NDArray[np.complex128]  # the same, with each frequency weighted by itself
    error: NDArray[np.float64]  # the variance of analytic's error; NaN if unknown
    background: NDArray[np.float64]  # the σ² of each part of analytic without a rhythm
    valid: NDArray[np.bool_]

    @classmethod
    def joined(cls, parts: "list[Tracked]") -> "Tracked":
        """Put successive parts end to end."""
        return cls(*map(np.hstack, zip(*parts, strict=True)))

    def effective_snr(self) -> NDArray[np.float64]:
        """Return the ratio that gives the interval; 0 where nothing is known."""
        return np.fmax(abs(self.analytic) ** 2 / self.error, 0.0)

    def snr(self) -> NDArray[np.float64]:
        """Return the power over that of the background."""
        return abs(self.analytic) ** 2 / (2 * self.background)

    def frequency(self, design: ForecastDesign) -> NDArray[np.float64]:
        """Return the phase's rate in Hz, drawn to the centre where it is unsure."""
        power = abs(self.analytic) ** 2
        offset = (self.turning * self.analytic.conj()).real - design.freq * power
        offset = np.where(np.isnan(self.error), 0.0, offset / (power + self.error))
        return design.freq + offset.clip(-design.freq / 2, design.freq / 2)


class Tracker:
    """Forecasts the rows of one recording, chunk after chunk.

    ``bridge`` is as in ``TapLine``, and ``pooled`` as in ``Learner``.
    """

    def __init__(
        self,
        design: ForecastDesign,
        n_rows: int,
        *,
        bridge: bool = False,
        pooled: bool = False,
    ) -> None:
        self.design, self.n_rows = design, n_rows
        self.learner = Learner(design, n_rows, pooled)
        self.taps = TapLine(design, n_rows, bridge)
        keep = np.exp(-1 / (_LEVEL_CYCLES * design.cycle))
        self._smoother = np.array([1 - keep]), np.array([1, -keep])
        self._level_state = np.full((n_rows, 1), keep)

    def discard(self, rows: list[int]) -> None:
        """Start rows afresh, because their last samples have proved to be no signal."""
        self.taps.restart(rows)
        self._level_state[rows] = -self._smoother[1][1]

    def push(self, data: NDArray[np.float64]) -> Tracked:
        """Forecast at each new sample; ``data`` is (n_rows, n_new), NaN if missing."""
        parts, start = [], 0
        while start < data.shape[1]:
            stop = start + self.learner.until_tick
            samples = data[:, start:stop]
            filtered = self.taps.push(samples, self.learner)
            parts.append(self._judge(filtered))
            self.learner.take(samples, filtered.cleaned)
            start = stop
        if len(parts) == 1:
            return parts[0]
        if not parts:
            kinds = (complex, complex, float, float, bool)
            return Tracked(*(np.empty(data.shape, kind) for kind in kinds))
        return Tracked.joined(parts)

    def _judge(self, filtered: Filtered) -> Tracked:
        """Scale what the spectrum expects by how restless the signal has just been.

        The revisions show at once when a signal has become harder to forecast, or an
        artefact has come. The shares were chosen so that real EEG is covered 95% of the
        time, on other signals than those of the validation page.
        """
        power, revision, error, background = self.learner.expected
        outputs, gap_error = filtered.outputs, filtered.gap_error
        observed = abs(outputs[..., :2]) ** 2
        if gap_error is None:
            surprise = observed[..., 1] / revision
        else:
            surprise = observed[..., 1] / (revision + gap_error[..., 1])
            surprise[~filtered.measured] = 1.0
        surprise[np.isnan(surprise)] = 1.0
        level, self._level_state = signal.lfilter(
            *self._smoother, surprise, zi=self._level_state
        )
        scale = 0.3 + 0.7 * level
        # A large burst ends less predictably than a small one.
        error = error * scale * (0.93 + 0.055 / (error + power / 4) * observed[..., 0])
        background = background * (0.3 + 0.6 * level)
        # The level takes cycles to rise, so an onset must not pass for a rhythm first.
        if surprise.max() > _SUDDEN:
            background += observed[..., 1] * (1 - _SUDDEN / np.fmax(surprise, _SUDDEN))
        if gap_error is not None:
            added = gap_error[..., 0] * scale
            error += added
            background += added / 2
        valid = filtered.settled & (power > 0)
        return Tracked(outputs[..., 0], outputs[..., 2], error, background, valid)
