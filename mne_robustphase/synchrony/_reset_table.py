"""The result of find_phase_resets."""

from typing import TYPE_CHECKING

import mne
import numpy as np
from numpy.typing import NDArray

from .._engine import criterion, unpack
from .._inputs import check_count, describe_channel, spans_to_annotations
from ..dsp.synchrony import find_shifts
from ..phase import PhaseEstimate

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

# Envelopes must also pass the test this long before and after, in units of 1 /
# bandwidth.
_GUARD = 0.5
_COLUMNS = {
    "epoch": int,
    "channel": str,
    "target": str,
    "onset": float,
    "duration": float,
    "shift_duration": float,
    "lock_duration": float,
    "shift": float,
    "reliable": bool,
}


class PhaseResets:
    """The resets that :func:`.find_phase_resets` found. ``len`` counts them."""

    def __init__(
        self,
        est: PhaseEstimate,
        band: int,
        series: list[tuple[int, ...]],
        threshold: float,
        p_false_alarm: float,
    ) -> None:
        import pandas as pd

        (self._axes, self._fields), self._band = unpack(est), band
        self._series, self._threshold, self._p_false_alarm = (
            series,
            threshold,
            p_false_alarm,
        )
        self._reliable = self._of_band(
            self._fields.passes(criterion(self._axes, p_false_alarm))
        )
        rows = [
            row
            for epoch in range(self._axes.full_shape[0])
            for channels in series
            for row in self._find(epoch, channels)
        ]
        table = pd.DataFrame(rows, columns=list(_COLUMNS)).astype(_COLUMNS)
        unused = ["epoch"] * (self._axes.events is None) + ["target"] * (
            len(series[0]) == 1
        )
        self._table = table.drop(columns=unused)

    def __len__(self) -> int:
        return len(self._table)

    def __repr__(self) -> str:
        return (
            f"<PhaseResets | {len(self)} at {self._axes.freqs[self._band]:g} Hz, "
            f"{self._table['reliable'].sum()} reliable, "
            f"threshold {self._threshold:.3g} rad/s>"
        )

    def to_data_frame(self) -> "pd.DataFrame":
        """Return a table with a row for each reset.

        Returns
        -------
        table : pandas.DataFrame
            ``epoch`` (with epochs); ``channel``, and ``target`` for a pair; ``onset``;
            ``duration``, the sum of ``shift_duration`` and ``lock_duration``, all in
            seconds; ``shift``, the radians gained while the slope was over the
            threshold; and ``reliable``. A gap or edge ends a lock.
        """
        return self._table.copy()

    def to_annotations(self, *, reliable_only: bool = True) -> mne.Annotations:
        """Mark the shift of each reset, for an estimate from Raw.

        Parameters
        ----------
        reliable_only : bool
            If False, the others are marked too, as ``unreliable_phase_reset``.

        Returns
        -------
        annotations : instance of mne.Annotations
            Labelled ``phase_reset``, naming their channels, with ``shift`` and
            ``lock_duration`` among their ``extras``.
        """
        axes = self._axes
        axes.require_continuous(
            "Annotating", "to_data_frame gives the same as a table."
        )
        table = self._table[self._table["reliable"] | (not reliable_only)]
        seconds = np.column_stack(
            [table["onset"], table["onset"] + table["shift_duration"]]
        )
        return spans_to_annotations(
            np.round(seconds * axes.info["sfreq"]),
            np.where(
                table["reliable"], "phase_reset", "unreliable_phase_reset"
            ).tolist(),
            table.filter(["channel", "target"]).to_numpy().tolist(),
            info=axes.info,
            first_samp=axes.first_samp,
            extras=table[["shift", "lock_duration"]].to_dict("records"),
        )

    def plot(
        self,
        index: int = 0,
        *,
        epoch: int = 0,
        tmin: float | None = None,
        tmax: float | None = None,
        show: bool = True,
    ) -> "Figure":
        """Plot the reliable resets beside those that a low envelope caused.

        Parameters
        ----------
        index : int
            Which of the channels or pairs that were searched.
        epoch : int
            The epoch, if there are any.
        tmin, tmax : float | None
            The times in seconds. None shows 300 cycles from the start.
        show : bool
            Whether to show the figure.

        Returns
        -------
        fig : matplotlib.figure.Figure
            The envelopes, the phase and its slope.
        """
        from ..viz import plot_resets

        if check_count(index, "index", minimum=0) >= len(self._series):
            raise ValueError(f"index must be under {len(self._series)}, got {index}.")
        axes, channels = self._axes, self._series[index]
        axes.first_row(epoch)
        span = axes.drawn(tmin, tmax, axes.freqs[self._band])
        slope = self._slope(epoch, channels)
        snr = self._of_band(self._fields["snr"])[epoch, channels, span]
        margins = np.sqrt(snr / criterion(axes, self._p_false_alarm).least)
        return plot_resets(
            axes.times[span],
            {
                describe_channel(axes.info, c)[0]: m
                for c, m in zip(channels, margins, strict=True)
            },
            slope[span],
            self._threshold,
            [(row[3], row[5], row[-1]) for row in self._find(epoch, channels)],
            show=show,
        )

    def _of_band(self, values: NDArray) -> NDArray:
        return values.reshape(self._axes.full_shape)[:, :, self._band]

    def _slope(self, epoch: int, channels: tuple[int, ...]) -> NDArray:
        """Return the slope in rad/s; NaN where it is not valid."""
        frequency, valid = (
            self._of_band(self._fields[name])[epoch, channels]
            for name in ("frequency", "valid")
        )
        if len(channels) == 2:
            reference = frequency[1]
        else:
            # A rhythm a little off the centre would otherwise shift for ever.
            steady = frequency[0, self._reliable[epoch, channels[0]]]
            reference = (
                np.median(steady) if len(steady) else self._axes.freqs[self._band]
            )
        return np.where(
            valid.all(axis=0), 2 * np.pi * (frequency[0] - reference), np.nan
        )

    def _find(self, epoch: int, channels: tuple[int, ...]) -> list[tuple]:
        axes, sfreq = self._axes, self._axes.sfreq
        slope = self._slope(epoch, channels)
        reliable = np.logical_and.reduce(self._reliable[epoch, channels])
        guard = round(_GUARD * sfreq / axes.bandwidths[self._band])
        names = [axes.info["ch_names"][channels[end]] for end in (0, -1)]
        return [
            (
                epoch,
                *names,
                axes.tmin + start / sfreq,
                (end - start) / sfreq,
                (stop - start) / sfreq,
                (end - stop) / sfreq,
                slope[start:stop].sum() / sfreq,
                reliable[max(start - guard, 0) : stop + guard].all(),
            )
            for start, stop, end in find_shifts(slope, self._threshold)
        ]
