"""The numbers that an estimate's plots show, in the units that they are shown in."""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from .._engine import Axes, Criterion, Fields
from .._inputs import describe_channel
from ..dsp import wrap
from ..dsp.uncertainty import phase_half_width
from ._quantities import IN_DATA_UNITS, quantity
from ._unwrap import carrier_phase

if TYPE_CHECKING:
    from ..viz import Map, Trace

_TRACED = (
    "envelope",
    "background",
    "snr",
    "phase",
    "frequency",
    "frequency_spread",
    "effective_snr",
    "valid",
)


def trace(
    axes: Axes,
    fields: Fields,
    index: tuple[int, int, int, slice],
    test: Criterion,
    level: float,
) -> "Trace":
    """Return the series at one epoch, channel, frequency and range of times."""
    from ..viz import Trace

    epoch, channel, band, times = index
    values = fields.excerpt(_TRACED, axes.first_row(epoch) + channel, band, times)
    name, unit, scale = describe_channel(axes.info, channel)
    return Trace(
        title=f"{name}, {axes.freqs[band]:g} Hz",
        unit=unit,
        envelope=scale * values["envelope"],
        threshold=scale * np.sqrt(2 * test.least * values["background"]),
        phase=values["phase"],
        half_width=phase_half_width(values["effective_snr"], level),
        frequency=values["frequency"],
        frequency_spread=values["frequency_spread"],
        reliable=values["valid"] & (values["snr"] > test.least),
    )


def maps(
    axes: Axes, fields: Fields, field: str, test: Criterion
) -> tuple[list["Map"], str]:
    """Return maps of time against frequency, or against channel, and their unit."""
    from ..viz import Map

    values, unit = _in_plot_units(axes, fields, field, test)
    values, reliable, names = values[0], fields.passes(test), axes.info["ch_names"]
    if field == "phase":
        values = wrap(values - carrier_phase(axes))
    elif field == "frequency":
        values -= axes.freqs[:, np.newaxis]
    if len(axes.freqs) == 1:
        title = f"{axes.freqs[0]:g} Hz"
        return [Map(title, values[:, 0], reliable[:, 0], list(names))], unit
    order = np.argsort(axes.freqs)
    return [
        Map(name, values[row, order], reliable[row, order], axes.freqs[order])
        for row, name in enumerate(names)
    ], unit


def channel_means(
    axes: Axes, fields: Fields, field: str, test: Criterion
) -> tuple[NDArray[np.float64], str]:
    """Return each channel's mean over its valid samples, and the unit."""
    from ..viz import scalp_positions

    drawn = np.isfinite(scalp_positions(axes.info)[:, 0])
    values, unit = _in_plot_units(axes, fields, field, test, drawn)
    usable = np.isfinite(values)
    if field != "valid":
        usable &= fields.peek(["valid"])["valid"].reshape(axes.full_shape)
    if not usable.any():
        raise ValueError(
            f"No sample from {axes.times[0]:g} to {axes.times[-1]:g} s has a valid "
            f"{field}. Choose times further from the edges and gaps (see est.valid)."
        )
    if field == "phase":
        ramp = carrier_phase(axes)
        values = np.exp(1j * (values - ramp + ramp[:, :1]))
    counts = usable.sum(axis=(0, 2, 3))
    sums = values.sum(axis=(0, 2, 3), where=usable)
    means = np.where(counts > 0, sums / np.maximum(counts, 1), np.nan)
    if field == "phase":
        return np.angle(means), unit
    return 10 * np.log10(means) if field == "snr" else means, unit


def _in_plot_units(
    axes: Axes,
    fields: Fields,
    field: str,
    test: Criterion,
    drawn: NDArray[np.bool_] | slice = slice(None),
) -> tuple[NDArray, str]:
    """Return a quantity in the axes' full shape, and the unit of the drawn channels."""
    if field == "reliable":
        values = fields.passes(test)
    else:
        values = quantity(axes, fields, field, real=True)
    values = values.astype(float, copy=False).reshape(axes.full_shape)
    if field not in IN_DATA_UNITS:
        return values, ""
    _, units, scales = zip(
        *(describe_channel(axes.info, index) for index in range(values.shape[1])),
        strict=True,
    )
    values *= np.reshape(scales, (-1, 1, 1))
    return values, ", ".join(np.unique(np.array(units)[drawn]))
