"""The result of compare_phase_locking."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ._result import PermutationResult

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class LockingComparison(PermutationResult):
    """The result of :func:`~mne_robustphase.compare_phase_locking`.

    Arrays have the shape ``(n_channels or n_pairs[, n_freqs][, n_times])``, without
    times for the PLV over time. They are NaN where a condition has under two valid
    trials.

    Attributes
    ----------
    locking_a, locking_b : ndarray
        The ITC or PLV of each condition, after any matching of their SNR.
    bias : ndarray
        The difference to expect at equal locking. Few trials look more locked than
        many, so it is near 0 only for equal numbers. The p-values allow for it; take
        it off ``difference`` before a test over subjects.
    statistic : ndarray
        The distance of ``difference`` from ``bias``, in standard deviations of the
        permutations.
    p_values : ndarray
        For each test alone; two-sided.
    p_values_corrected : ndarray
        Corrected for all channels or pairs, frequencies and times, by the largest
        statistic of each permutation.
    measure : str
        ``"itc"`` or ``"plv"``.
    match_snr : bool
        Whether the conditions were brought to equal SNR.
    """

    locking_a: NDArray[np.float64]
    locking_b: NDArray[np.float64]
    bias: NDArray[np.float64]
    measure: str
    match_snr: bool
    _conditions: tuple[str, str]
    _ARRAYS = ("difference", "locking_a", "locking_b", "bias")
    _SIGNED = True

    def __repr__(self) -> str:
        return f"<LockingComparison | {self._measured()}, {self._summary()}>"

    @property
    def difference(self) -> NDArray[np.float64]:
        """``locking_a`` minus ``locking_b``."""
        return self.locking_a - self.locking_b

    @property
    def indices(self) -> tuple[NDArray[np.intp], NDArray[np.intp]] | None:
        """Each pair's seed and target, as positions in ``ch_names``; None for ITC."""
        return self._cells.pairs

    @property
    def names(self) -> list[str]:
        """The name of each channel or pair along the first axis."""
        return self._cells.names

    def plot(
        self,
        channel: str | None = None,
        *,
        freq: float | None = None,
        alpha: float = 0.05,
        corrected: bool = True,
        axes: Any = None,
        show: bool = True,
    ) -> Figure:
        """Plot the locking of both conditions, and mark where they differ.

        It is drawn against time for one channel or pair. If there is no more than one
        time, it is drawn for each channel or pair.

        Parameters
        ----------
        channel : str | None
            One of ``names``. None takes that of the strongest effect, or all.
        freq : float | None
            One of ``freqs``. None takes that of the strongest effect.
        alpha, corrected, axes, show
            As in :meth:`plot_image`.

        Returns
        -------
        fig : matplotlib.figure.Figure
            The figure.
        """
        from ..viz import plot_two_conditions

        significant, note = self._significant(alpha, corrected)
        row, band, _ = self._strongest(channel, freq)
        title = f"{self.freqs[band]:g} Hz"
        index: tuple
        along: Any
        if significant.shape[2] > 1:
            index, along = (row, band), self.times
            title = f"{self.names[row]}, {title}"
        else:
            rows = slice(None) if channel is None else slice(row, row + 1)
            index, along = (rows, band, 0), self.names[rows]
        return plot_two_conditions(
            along,
            {
                self._conditions[0]: self._full("locking_a")[index],
                self._conditions[1]: self._full("locking_b")[index],
            },
            significant[index],
            label=self._measured(),
            title=title,
            note=note,
            axes=axes,
            show=show,
        )

    def _measured(self) -> str:
        return self.measure.upper() + " at equal SNR" * self.match_snr

    def _label(self) -> str:
        return f"{self._measured()}, a − b"
