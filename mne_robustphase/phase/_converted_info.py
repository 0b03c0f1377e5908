"""The info and annotations of a Raw or Epochs that holds a quantity of an estimate."""

from copy import deepcopy

import mne
from mne.io.constants import FIFF

from .._engine import Axes
from .._inputs import name_some
from ._quantities import IN_DATA_UNITS


def describe(axes: Axes, field: str) -> str:
    """Say what a converted object holds."""
    freqs = name_some([f"{freq:g}" for freq in axes.freqs])
    causal = "causal " if axes.is_causal else ""
    return f"mne-robustphase: {causal}{field} at {freqs} Hz"


def info_for(axes: Axes, field: str) -> mne.Info:
    """Return info with the input's positions, but not its scaling or projectors."""
    source, names = axes.info, _new_names(axes)
    info = mne.create_info(
        [name for new in names.values() for name in new], axes.sfreq, "misc"
    )
    info.set_meas_date(source["meas_date"])
    info["description"] = describe(axes, field)
    info["bads"] = [new for name in source["bads"] for new in names[name]]
    copied = ["coord_frame", "loc"]
    copied += ["kind", "coil_type", "unit"] * (field in IN_DATA_UNITS)
    for index, channel in enumerate(info["chs"]):
        original = source["chs"][index // len(axes.freqs)]
        channel.update({key: deepcopy(original[key]) for key in copied})
        if field.startswith("phase"):
            channel["unit"] = FIFF.FIFF_UNIT_RAD
        elif field.startswith("frequency"):
            channel["unit"] = FIFF.FIFF_UNIT_HZ
    head = {key: deepcopy(source[key]) for key in ("dig", "dev_head_t")}
    return mne.Info(**{**info, **head})


def annotations_for(axes: Axes) -> mne.Annotations:
    """Return the input's annotations that concern the kept channels and times."""
    old, names = axes.annotations, _new_names(axes)
    assert old is not None  # every continuous estimate has them
    renamed = [
        [new for name in named for new in names.get(name, [])] for named in old.ch_names
    ]
    starts = old.onset - axes.tmin
    stops = starts + old.duration
    slack = 0.5 / axes.info["sfreq"]
    end = axes.samples.stop / axes.info["sfreq"]
    inside = ((stops > slack) | (starts > -slack)) & (starts < end - slack / 2)
    # One about channels that were not picked must not come to concern them all.
    kept = [
        index
        for index, named in enumerate(old.ch_names)
        if inside[index] and (renamed[index] or not named)
    ]
    starts, stops = starts[kept].clip(0, end), stops[kept].clip(0, end)
    return mne.Annotations(
        starts,
        stops - starts,
        old.description[kept],
        ch_names=[renamed[index] for index in kept],
    )


def _new_names(axes: Axes) -> dict[str, list[str]]:
    suffixes = [f" {freq:g} Hz" for freq in axes.freqs] if axes.has_freq_axis else [""]
    return {
        name: [name + suffix for suffix in suffixes] for name in axes.info["ch_names"]
    }
