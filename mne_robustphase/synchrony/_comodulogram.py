"""The result of phase_amplitude_coupling."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from .._inputs import check_option, check_probability

if TYPE_CHECKING:
    from matplotlib.figure import Figure

METHODS = {"tort": "Modulation index", "mvl": "Mean vector length"}


@dataclass(frozen=True, eq=False, repr=False)
class Comodulogram:
    """The coupling of each amplitude frequency to each phase frequency.

    Arrays have the shape ``(n_channels[, n_phase_freqs][, n_amplitude_freqs])``; a
    frequency that was given as a single number has no axis.

    Attributes
    ----------
    values : ndarray
        The measure, from 0 to 1; NaN where too few samples were usable.
    preferred_phase : ndarray
        The phase at which the amplitude is high, in radians; 0 is the peak.
    n_samples : ndarray of int
        The samples used.
    n_independent : ndarray
        The independent observations of the slow rhythm among them.
    spread : ndarray | None
        The measure's standard deviation over the filters, if asked for.
    p_values, chance_level : ndarray | None
        With surrogates: the p-value, not corrected for multiple tests, and the value
        that 95% of the surrogates stay under.
    method : str
        ``"tort"`` or ``"mvl"``.
    ch_names : list of str
        The channels.
    phase_freqs, amplitude_freqs : ndarray
        In Hz.
    """

    values: NDArray[np.float64]
    preferred_phase: NDArray[np.float64]
    n_samples: NDArray[np.int64]
    spread: NDArray[np.float64] | None
    p_values: NDArray[np.float64] | None
    chance_level: NDArray[np.float64] | None
    method: str
    ch_names: list[str]
    phase_freqs: NDArray[np.float64]
    amplitude_freqs: NDArray[np.float64]
    n_independent: NDArray[np.float64] | None = None

    def __repr__(self) -> str:
        return (
            f"<Comodulogram | {self.method}, channels: {len(self.ch_names)}, "
            f"frequencies: {len(self.phase_freqs)} of phase × "
            f"{len(self.amplitude_freqs)} of amplitude>"
        )

    def plot(
        self, channel: str | None = None, *, alpha: float = 0.05, show: bool = True
    ) -> Figure:
        """Plot one channel's comodulogram.

        Parameters
        ----------
        channel : str | None
            Its name. None takes the first.
        alpha : float
            With surrogates, cells whose p-value is at most this get a dot.
        show : bool
            Whether to show the figure.

        Returns
        -------
        fig : matplotlib.figure.Figure
            The figure.
        """
        from ..viz import plot_comodulogram

        title = self.ch_names[0] if channel is None else channel
        check_option(title, "channel", self.ch_names)
        index, freqs = (
            self.ch_names.index(title),
            (self.phase_freqs, self.amplitude_freqs),
        )
        shape = tuple(map(len, freqs))
        significant = None
        if self.p_values is not None:
            check_probability(alpha, "alpha")
            significant = self.p_values[index].reshape(shape) <= alpha
            title += f" (dots: p ≤ {alpha:g}, uncorrected)"
        values = self.values[index].reshape(shape)
        return plot_comodulogram(
            values, significant, freqs, title, METHODS[self.method], show=show
        )
