"""What PhaseForecaster.push returns."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from .._engine import INTERVAL_LEVEL
from .._inputs import check_number, check_positive, check_probability
from ..dsp.causal import BACKGROUND_DOF, ForecastDesign, Tracked
from ..dsp.uncertainty import phase_half_width, snr_threshold


def check_angle(value: float, name: str, *, width: bool = False) -> float:
    """Require a phase, or the half-width of an interval, in radians."""
    angle = check_positive(value, name) if width else check_number(value, name)
    if abs(angle) > (np.pi if width else 2 * np.pi):
        raise ValueError(
            f"{name} is in radians, so at most {'π' if width else '2π'}, got {value}. "
            "np.deg2rad converts degrees."
        )
    return angle


class Forecast:
    """The phase at each sample of a chunk, or the forecaster's ``ahead`` after it.

    :meth:`PhaseForecaster.push` makes these. Arrays have the shape
    ``(n_channels, n_new)``, so ``[:, -1]`` is the latest. They are NaN for a channel
    that has not had any signal yet.
    """

    def __init__(self, tracked: Tracked, design: ForecastDesign) -> None:
        self._tracked, self._design = tracked, design

    def __repr__(self) -> str:
        return f"<Forecast | {self._design.freq:g} Hz, shape {self.valid.shape}>"

    @property
    def analytic(self) -> NDArray[np.complex128]:
        """The analytic signal, whose angle is the phase."""
        return self._where_known(self._tracked.analytic)

    @property
    def phase(self) -> NDArray[np.float64]:
        """The phase in radians, 0 at a cosine's peak."""
        return np.angle(self.analytic)

    @property
    def envelope(self) -> NDArray[np.float64]:
        """The amplitude that can be foreseen, in the data's unit; low if unsure."""
        return np.abs(self.analytic)

    @property
    def frequency(self) -> NDArray[np.float64]:
        """The rate at which the phase turns, in Hz."""
        return self._where_known(self._tracked.frequency(self._design))

    @property
    def snr(self) -> NDArray[np.float64]:
        """The power over that of the background, not in dB; about 1 with no rhythm."""
        return self._tracked.snr()

    @property
    def valid(self) -> NDArray[np.bool_]:
        """False for missing or flat samples, and for two cycles after a long gap."""
        return self._tracked.valid

    def phase_interval(self, level: float = 0.95) -> NDArray[np.float64]:
        """Return the error bar of the phase.

        Parameters
        ----------
        level : float
            The probability that the phase which :func:`~mne_robustphase.compute_phase`
            finds afterwards lies within ``phase`` ± the result.

        Returns
        -------
        half_width : ndarray
            In radians.
        """
        level = check_probability(level, "level")
        return self._where_known(phase_half_width(self._tracked.effective_snr(), level))

    def reliable(
        self, p_false_alarm: float = 0.01, *, max_phase_error: float | None = None
    ) -> NDArray[np.bool_]:
        """Tell whether there is a rhythm.

        A narrow interval does not show that: noise has a phase too, and at times it
        can be foreseen.

        Parameters
        ----------
        p_false_alarm : float
            The share of samples of pure background that may pass.
        max_phase_error : float | None
            If given, the test is instead that the 95% :meth:`phase_interval` is at
            most this many radians.

        Returns
        -------
        reliable : ndarray of bool
            True where the sample is ``valid`` and passes the test.
        """
        p_false_alarm = check_probability(p_false_alarm, "p_false_alarm")
        if max_phase_error is None:
            return self.valid & (
                self.snr > snr_threshold(p_false_alarm, BACKGROUND_DOF)
            )
        widest = check_angle(max_phase_error, "max_phase_error", width=True)
        return self.valid & (self.phase_interval(INTERVAL_LEVEL) <= widest)

    def time_until(self, target: float) -> NDArray[np.float64]:
        """Return how long ``phase`` will take to come round to a target.

        If ``ahead`` is the latency of your equipment, this is how long to wait before
        sending the command. :class:`PhaseTrigger` adds gates and a refractory period.

        Parameters
        ----------
        target : float
            The phase in radians: 0 is the peak, and π the trough.

        Returns
        -------
        seconds : ndarray
            From 0 to one period.
        """
        turns = (check_angle(target, "target") - self.phase) / (2 * np.pi) % 1
        return turns / self.frequency

    def _where_known(self, values: NDArray) -> NDArray:
        return np.where(np.isnan(self._tracked.error), np.nan, values)
