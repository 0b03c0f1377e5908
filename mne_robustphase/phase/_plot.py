"""Choosing what an estimate's plots show."""

from typing import TYPE_CHECKING, Any

import mne
import numpy as np
from numpy.typing import NDArray

from .._engine import Axes, Fields, criterion
from .._inputs import (
    check_probability,
    describe_channel,
    resolve_picks,
)
from ..dsp import wrap
from ..dsp.uncertainty import phase_half_width, power_ratio
from ._convert import IN_DATA_UNITS, quantity
from ._unwrap import carrier_phase

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_CHANNELS = 4
_TRACED = (
    "envelope",
    "background",
    "phase",
    "frequency",
    "frequency_spread",
    "effective_snr",
    "valid",
)


def first_few(info: mne.Info, picks: Any) -> NDArray[np.intp]:
    """Resolve the picks of a plot that has panels for each channel."""
    if picks is None:
        return resolve_picks(info, None)[:1]
    channels = resolve_picks(info, picks)
    if len(channels) > _MOST_CHANNELS:
        raise ValueError(
            f"picks selects {len(channels)} channels, and this plot has room for "
            f"{_MOST_CHANNELS}. Pick fewer."
        )
    return channels


class View:
    """One epoch and range of times of an estimate."""

    def __init__(
        self,
        axes: Axes,
        fields: Fields,
        epoch: int,
        tmin: float | None,
        tmax: float | None,
        p_false_alarm: float,
    ) -> None:
        self._axes, self._fields = axes, fields
        self._test = criterion(axes, p_false_alarm)
        self._first_row, self._limits = axes.first_row(epoch), (tmin, tmax)

    def traces(
        self, picks: Any, freq: float | None, level: float, show: bool
    ) -> "Figure":
        """Draw three panels for each channel."""
        from ..viz import Trace, plot_traces

        axes, fields = self._axes, self._fields
        band = 0 if freq is None else axes.freq_index(freq)
        freq = axes.freqs[band]
        span = axes.drawn(*self._limits, freq)
        times = axes.times[span]
        traces = []
        for channel in first_few(axes.info, 0 if picks is None else picks):
            values = fields.excerpt(_TRACED, self._first_row + channel, band, span)
            name, unit, scale = describe_channel(axes.info, channel)
            snr = power_ratio(values["envelope"], values["background"])
            traces.append(
                Trace(
                    title=f"{name}, {freq:g} Hz",
                    unit=unit,
                    envelope=scale * values["envelope"],
                    threshold=scale
                    * np.sqrt(2 * self._test.least * values["background"]),
                    phase=values["phase"],
                    half_width=phase_half_width(
                        values["effective_snr"], check_probability(level, "level")
                    ),
                    frequency=values["frequency"],
                    frequency_spread=values["frequency_spread"],
                    reliable=values["valid"] & (snr > self._test.least),
                )
            )
        return plot_traces(traces, times, freq, axes.bandwidths[band], level, show=show)

    def image(self, field: str, picks: Any, show: bool) -> "Figure":
        """Draw time against frequency, or against channel."""
        from ..viz import Map, plot_maps

        axes, fields = self._axes, self._fields
        by_freq = len(axes.freqs) > 1
        if by_freq:
            channels = first_few(axes.info, 0 if picks is None else picks)
        else:
            channels = resolve_picks(axes.info, slice(None) if picks is None else picks)
        span = axes.drawn(*self._limits)
        index = (self._first_row + channels, slice(None), span)
        values = quantity(axes, fields, field, real=True)[index].astype(float)
        reliable = fields["valid"][index] & (fields["snr"][index] > self._test.least)
        names, units, scales = zip(
            *(describe_channel(axes.info, channel) for channel in channels), strict=True
        )
        unit = ""
        if field == "phase":
            values = wrap(values - carrier_phase(axes)[:, span])
        elif field == "frequency":
            values -= axes.freqs[:, np.newaxis]
        elif field in IN_DATA_UNITS:
            values *= np.reshape(scales, (-1, 1, 1))
            unit = ", ".join(sorted(set(units)))
        if by_freq:
            order = np.argsort(axes.freqs)
            maps = [
                Map(name, values[row, order], reliable[row, order], axes.freqs[order])
                for row, name in enumerate(names)
            ]
        else:
            maps = [
                Map(f"{axes.freqs[0]:g} Hz", values[:, 0], reliable[:, 0], list(names))
            ]
        return plot_maps(maps, axes.times[span], field, unit, show=show)
