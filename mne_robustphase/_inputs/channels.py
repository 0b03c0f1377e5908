"""Channel selection by MNE's own rules."""

import zlib
from typing import Any

import mne
import numpy as np
from mne.defaults import DEFAULTS
from numpy.typing import NDArray


def resolve_picks(info: mne.Info, picks: Any) -> NDArray[np.intp]:
    """Turn ``picks`` into indices; None means the data channels not marked bad."""
    return pick_channels(info, picks)[0]


def pick_channels(info: mne.Info, picks: Any) -> tuple[NDArray[np.intp], mne.Info]:
    """Return the indices of ``picks``, and a copy of ``info`` with only those."""
    # Picking from a Raw that holds its own channel indices needs no private API.
    indices = np.arange(info["nchan"], dtype=float)[:, np.newaxis]
    probe = mne.io.RawArray(indices, info, verbose="error")
    try:
        probe.pick("data" if picks is None else picks, exclude="bads", verbose="error")
    except ValueError as error:
        if picks is not None:
            raise
        kinds = ", ".join(sorted(set(info.get_channel_types())))
        raise ValueError(
            f"There is no good data channel (types: {kinds}; marked bad: "
            f"{len(info['bads'])} of {info['nchan']}). Name the channels to use "
            "with picks."
        ) from error
    return probe.get_data()[:, 0].astype(np.intp), probe.info


def describe_channel(info: mne.Info, index: int) -> tuple[str, str, float]:
    """Return a channel's name, the unit to plot it in, and the factor to that unit."""
    kind = mne.channel_type(info, index)
    if kind == "misc" or kind not in DEFAULTS["units"]:
        return info["ch_names"][index], "a.u.", 1.0
    return info["ch_names"][index], DEFAULTS["units"][kind], DEFAULTS["scalings"][kind]


def name_key(name: str) -> int:
    """Return a seed for one channel, which is the same whatever else is picked."""
    return zlib.crc32(name.encode())
