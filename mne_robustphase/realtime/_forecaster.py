"""The present phase of live data, with an error bar."""

from __future__ import annotations

from itertools import pairwise
from typing import Any, Self

import mne
import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._engine import design_forecasts
from .._inputs import (
    Recording,
    check_count,
    check_number,
    check_positive,
    name_some,
    read_chunk,
    warn,
)
from ..dsp.causal import DropoutWatch, Tracked, Tracker
from ._forecast import Forecast
from ._recorded import continuous_parts, read_continuous

LEAST_CALIBRATION = 10.0
_MOST_CYCLES_AHEAD = 10


class PhaseForecaster:
    """Tell the phase of a rhythm as the samples arrive, without delay.

    The phase that :func:`~mne_robustphase.compute_phase` finds for a sample depends on
    the samples after it. This forecasts that phase from the past alone, and says how
    far off it may be. It learns each channel's spectrum from a calibration, and keeps
    learning from what you push. :doc:`/closed_loop` explains its use.

    Give it the amplifier's data unfiltered, in any unit. Offset, drift and mains hum at
    50 or 60 Hz are removed. The result is the same however the data are cut into
    chunks.

    Parameters
    ----------
    sfreq : float
        The sampling rate in Hz.
    freq : float
        The centre of the band in Hz.
    bandwidth : float | None
        The full width of the band in Hz. None is 4 Hz, and below 4 Hz the frequency
        itself.
    ahead : float
        How far after each sample the forecast is for, in seconds; at most ten cycles.

    Attributes
    ----------
    ch_names : list of str | None
        After :meth:`fit`, the channels that :meth:`push` expects, in order.

    See Also
    --------
    PhaseTrigger : Decide when to stimulate.
    mne_robustphase.compute_phase : The same on a recording, with ``causal=True``.

    Examples
    --------
    >>> raw, truth = rp.simulation.simulate_rhythm(freq=10.0, snr_db=20.0)
    >>> data = raw.get_data()
    >>> forecaster = rp.realtime.PhaseForecaster(250.0, freq=10.0).fit(data[:, :2500])
    >>> now = forecaster.push(data[:, 2500:2505])
    >>> now.phase.shape
    (4, 5)
    >>> error = np.angle(np.exp(1j * (now.phase - truth.phase[:, 2500:2505])))
    >>> bool(np.all(now.reliable() & (abs(error) < 0.5)))
    True
    """

    def __init__(
        self,
        sfreq: float,
        *,
        freq: float = 10.0,
        bandwidth: float | None = None,
        ahead: float = 0.0,
    ) -> None:
        self._sfreq = check_positive(sfreq, "sfreq")
        self._freq = check_positive(freq, "freq")
        self._bandwidth = check_positive(
            min(self._freq, 4.0) if bandwidth is None else bandwidth, "bandwidth"
        )
        self._ahead = check_lead(ahead, "ahead", self._freq)
        design_forecasts(mne.create_info(1, self._sfreq), freq, self._bandwidth)
        self.ch_names: list[str] | None = None
        self._tracker: Tracker | None = None
        self._blanks: list[tuple[int, int]] = []  # counted from the next sample

    sfreq = property(lambda self: self._sfreq, doc="The sampling rate in Hz.")
    freq = property(lambda self: self._freq, doc="The centre of the band in Hz.")
    bandwidth = property(lambda self: self._bandwidth, doc="The band's width in Hz.")
    ahead = property(lambda self: self._ahead, doc="The forecast's lead in seconds.")

    def __repr__(self) -> str:
        state = "not fitted" if self.ch_names is None else name_some(self.ch_names, 3)
        return (
            f"<PhaseForecaster | {self.freq:g} Hz, {self.bandwidth:g} Hz wide, "
            f"{self.ahead:g} s ahead, {state}>"
        )

    def fit(
        self, calibration: ArrayLike | mne.io.BaseRaw, *, picks: Any = None
    ) -> Self:
        """Learn from the data that come just before the first chunk.

        Parameters
        ----------
        calibration : array of shape (n_channels, n_times) | instance of mne.io.Raw
            Ten seconds or more, in the unit of the chunks; a Raw holds volts. NaN and
            BAD spans are left out. If the first chunk does not follow on from the last
            sample, call :meth:`reset` before it.
        picks : str | array-like | slice | None
            The channels, as in MNE. None takes the data channels that are not marked
            bad, or every row of an array.

        Returns
        -------
        self : PhaseForecaster
            The forecaster, which has forgotten any earlier data.
        """
        self._calibrate(read_continuous(calibration, "calibration", self.sfreq, picks))
        return self

    def push(self, chunk: ArrayLike, *, n_lost: int = 0) -> Forecast:
        """Take in the next samples, and forecast at each.

        NaN, infinite, lost and blanked samples are bridged: the forecast runs on, and
        its interval widens. After five cycles without data a channel starts afresh.
        A channel that has held one value for 0.1 s has dropped out: it is not ``valid``
        until it changes, and then starts afresh too.

        Parameters
        ----------
        chunk : array of shape (n_channels, n_new)
            Any number of samples.
        n_lost : int
            How many samples went missing just before this chunk.

        Returns
        -------
        now : Forecast
            The phase, envelope and interval, each of shape ``(n_channels, n_new)``.
        """
        tracker = self._fitted()
        if isinstance(chunk, mne.io.BaseRaw):
            raise TypeError("chunk must be an array. For a Raw, push raw.get_data().")
        data = read_chunk(chunk, tracker.n_rows)
        if n_lost:
            # Beyond a block, more missing samples would change nothing.
            most = tracker.design.block * tracker.design.step
            n_lost = check_count(n_lost, "n_lost", minimum=0)
            self._track(np.full((len(data), min(n_lost, most)), np.nan))
            self._pass_blanks(n_lost)
        if self._blanks:
            data = data.copy()
            for start, stop in self._blanks:
                data[:, max(start, 0) : stop] = np.nan
            self._pass_blanks(data.shape[1])
        return Forecast(self._track(data), tracker.design)

    def blank(self, duration: float, *, start: float = 0.0) -> None:
        """Ignore samples that have yet to come, such as those of a pulse's artefact.

        Parameters
        ----------
        duration : float
            The length of the span in seconds.
        start : float
            The time from the next sample to the span, in seconds.
        """
        self._fitted()
        start = check_positive(start, "start", zero=True)
        stop = start + check_positive(duration, "duration")
        # Outwards to whole samples, but not for a rounding error.
        first = int(start * self.sfreq + 1e-6)
        self._blanks.append((first, int(np.ceil(stop * self.sfreq - 1e-6))))

    def reset(self) -> None:
        """Start afresh after a pause, keeping what has been learned."""
        tracker = self._fitted()
        tracker.taps.restart(range(tracker.n_rows))
        self._blanks = []

    def _fitted(self) -> Tracker:
        if self._tracker is None:
            raise RuntimeError(
                f"Call fit first, with {LEAST_CALIBRATION:g} s of data or more."
            )
        return self._tracker

    def _track(self, data: NDArray[np.float64]) -> Tracked:
        """Push the samples, but those of a dropout as missing ones."""
        tracker, least = self._fitted(), self._dropouts.least
        n_equal = self._dropouts.push(data)
        if n_equal is None:
            return tracker.push(data)
        data, noticed = np.where(n_equal < least, data, np.nan), n_equal == least
        cuts = {0, data.shape[1], *np.flatnonzero(noticed.any(axis=0)).tolist()}
        parts = []
        for start, stop in pairwise(sorted(cuts)):
            tracker.discard(np.flatnonzero(noticed[:, start]).tolist())
            parts.append(tracker.push(data[:, start:stop]))
        return Tracked.joined(parts)

    def _pass_blanks(self, n_samples: int) -> None:
        self._blanks = [
            (start - n_samples, stop - n_samples)
            for start, stop in self._blanks
            if stop > n_samples
        ]

    def _calibrate(self, recording: Recording, stop: int | None = None) -> Forecast:
        """Learn from the samples up to ``stop``, and return the last forecast."""
        stop = recording.n_times if stop is None else stop
        if stop + 1 < LEAST_CALIBRATION * self.sfreq:
            raise ValueError(
                f"The calibration lasts {stop / self.sfreq:.3g} s, and "
                f"{LEAST_CALIBRATION:g} s or more are needed."
            )
        (design,) = design_forecasts(
            recording.info, self.freq, self.bandwidth, self.ahead
        )
        tracker = Tracker(design, recording.n_rows, bridge=True)
        n_clean = np.zeros(recording.n_rows)
        for data, follows_on in continuous_parts(recording, "Calibration", stop=stop):
            if not follows_on:
                tracker.taps.restart(range(tracker.n_rows))
            n_clean += np.isfinite(data).sum(axis=1)
            tracked = tracker.push(data)
        scant = np.flatnonzero(n_clean < LEAST_CALIBRATION / 2 * self.sfreq)
        if len(scant):
            problem = (
                f"The calibration has under {LEAST_CALIBRATION / 2:g} s that are not "
                f"flat, NaN or marked BAD in channel {recording.name_rows(scant)}."
            )
            if len(scant) == recording.n_rows:
                raise ValueError(f"{problem} Record a longer or cleaner one.")
            warn(f"{problem} The forecast there is poor until more data have come.")
        self._tracker, self._blanks, self.ch_names = tracker, [], recording.ch_names
        self._dropouts = DropoutWatch(self.sfreq, recording.n_rows)
        return Forecast(tracked, design)


def check_lead(value: Any, name: str, freq: float) -> float:
    """Require a time in seconds that a forecast can span."""
    if not 0 <= check_number(value, name) <= _MOST_CYCLES_AHEAD / freq:
        raise ValueError(
            f"{name} is in seconds, and must be from 0 to {_MOST_CYCLES_AHEAD} cycles "
            f"({_MOST_CYCLES_AHEAD / freq:.3g} s), got {value}."
        )
    return float(value)
