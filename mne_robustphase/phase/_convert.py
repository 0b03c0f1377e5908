"""An estimate as Raw, Epochs, TFR or DataFrame."""

from typing import TYPE_CHECKING, Any

import mne
import numpy as np
from mne.io.constants import FIFF
from numpy.typing import NDArray

from .._engine import FIELDS, INTERVAL_LEVEL, Axes, Fields, criterion
from .._inputs import add_annotations, check_memory, check_option

if TYPE_CHECKING:
    import pandas as pd

_QUANTITIES = [
    *(name for name in FIELDS if name not in ("span_start", "effective_snr")),
    "phase_interval",
    "reliable",
]
IN_DATA_UNITS = ("envelope", "envelope_spread", "analytic_spread")


def quantity(axes: Axes, fields: Fields, name: str, *, real: bool = False) -> NDArray:
    """Return a copy of a field, the default interval or the default test."""
    check_option(
        name, "field", [q for q in _QUANTITIES if not (real and q == "analytic")]
    )
    if name == "phase_interval":
        return fields.interval(INTERVAL_LEVEL)
    if name == "reliable":
        return fields.passes(criterion(axes))
    return fields[name].copy()


def to_raw(axes: Axes, fields: Fields, field: str) -> mne.io.RawArray:
    """Return a quantity as Raw."""
    axes.require_continuous("to_raw", "Use to_epochs.")
    data = quantity(axes, fields, field, real=True).reshape(-1, len(axes.samples))
    first_samp = round(axes.first_samp / axes.samples.step)
    info, names = _fresh_info(axes, field)
    raw = mne.io.RawArray(
        data.astype(float, copy=False), info, first_samp, verbose="error"
    )
    old = axes.annotations
    assert old is not None  # every continuous estimate has them
    renamed = [
        [new for name in named for new in names.get(name, [])] for named in old.ch_names
    ]
    # One about channels that were not picked must not come to concern them all.
    kept = [i for i, named in enumerate(old.ch_names) if renamed[i] or not named]
    marks = mne.Annotations(
        np.minimum(old.onset[kept], raw.n_times / info["sfreq"]),
        old.duration[kept],
        old.description[kept],
        ch_names=[renamed[i] for i in kept],
    )
    return add_annotations(raw, marks)


def to_epochs(axes: Axes, fields: Fields, field: str) -> mne.EpochsArray:
    """Return a quantity as Epochs."""
    if axes.events is None:
        raise ValueError("This estimate has no epochs. Use to_raw, or est.epoch first.")
    data = quantity(axes, fields, field, real=True).astype(float, copy=False)
    return mne.EpochsArray(
        data.reshape(len(axes.events), -1, len(axes.samples)),
        _fresh_info(axes, field)[0],
        events=axes.events,
        tmin=axes.tmin,
        event_id=axes.event_id,
        metadata=axes.metadata,
        on_missing="ignore",
        raw_sfreq=axes.info["sfreq"],
        verbose="error",
    )


def to_tfr(axes: Axes, fields: Fields, field: str) -> mne.time_frequency.BaseTFR:
    """Return a quantity as a time-frequency object."""
    data = quantity(axes, fields, field).reshape(axes.full_shape)
    data = data.astype(float) if data.dtype == bool else data
    grid = {"times": axes.times, "freqs": axes.freqs.copy(), "method": "robustphase"}
    if axes.events is None:
        return mne.time_frequency.RawTFRArray(axes.decimated_info(), data[0], **grid)
    with mne.use_log_level("warning"):
        return mne.time_frequency.EpochsTFRArray(
            axes.decimated_info(),
            data,
            events=axes.events.copy(),
            event_id=axes.event_id,
            metadata=axes.metadata,
            **grid,
        )


def to_data_frame(axes: Axes, fields: Fields, names: Any) -> "pd.DataFrame":
    """Return quantities as a long table."""
    import pandas as pd

    names = [names] if isinstance(names, str) else list(names)
    check_memory(
        16.0 * (len(names) + 5) * np.prod(axes.full_shape, dtype=float),
        "The table",
        "Compute with a larger decim or fewer picks.",
    )
    epoch, channel, band, time = np.indices(axes.full_shape).reshape(4, -1)
    columns: dict[str, Any] = {}
    if axes.selection is not None:
        conditions = pd.Categorical(axes.conditions)
        columns = {"epoch": axes.selection[epoch], "condition": conditions[epoch]}
    columns["channel"] = pd.Categorical.from_codes(channel, axes.info["ch_names"])
    columns |= {"freq": axes.freqs[band], "time": axes.times[time]}
    return pd.DataFrame(
        columns | {name: quantity(axes, fields, name).ravel() for name in names}
    )


def _fresh_info(axes: Axes, field: str) -> tuple[mne.Info, dict[str, list[str]]]:
    """Return info without the input's scaling or projectors, and the new names."""
    source = axes.info
    suffixes = [f" {freq:g} Hz" for freq in axes.freqs] if axes.has_freq_axis else [""]
    names = {
        name: [name + suffix for suffix in suffixes] for name in source["ch_names"]
    }
    info = mne.create_info(
        [n for new in names.values() for n in new], axes.sfreq, "misc"
    )
    info.set_meas_date(source["meas_date"])
    info["dev_head_t"] = source["dev_head_t"]
    for index, channel in enumerate(info["chs"]):
        original = source["chs"][index // len(suffixes)]
        copied = ["coord_frame"] + ["kind", "coil_type", "unit"] * (
            field in IN_DATA_UNITS
        )
        channel.update(
            {key: original[key] for key in copied}, loc=original["loc"].copy()
        )
        if field.startswith("phase"):
            channel["unit"] = FIFF.FIFF_UNIT_RAD
        elif field.startswith("frequency"):
            channel["unit"] = FIFF.FIFF_UNIT_HZ
    info["bads"] = [new for name in source["bads"] for new in names[name]]
    return info, names
