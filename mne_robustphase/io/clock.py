"""A recording as its file's viewer shows it: the clock, and the order of channels."""

from contextlib import suppress
from pathlib import Path

import mne
import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._inputs import from_clock, header_of, raw_pauses, to_clock
from .formats import format_of, main_file


def to_file_time(
    raw: mne.io.BaseRaw, seconds: ArrayLike, *, end: bool = False
) -> NDArray[np.float64]:
    """Turn seconds of data into seconds on the viewer's clock, from the first sample.

    They differ after a pause of an EDF+D or BDF+D file. A time that falls on the join
    comes after the pause, unless it is the ``end`` of something.
    """
    slack = (-0.25 if end else 0.25) / raw.info["sfreq"]
    return to_clock(raw_pauses(raw), np.asarray(seconds, dtype=float), slack)


def from_file_time(raw: mne.io.BaseRaw, seconds: ArrayLike) -> NDArray[np.float64]:
    """Undo ``to_file_time``. A time inside a pause goes to the join."""
    return from_clock(raw_pauses(raw), np.asarray(seconds, dtype=float))


def file_channel_names(raw: mne.io.BaseRaw) -> list[str]:
    """Return the file's own channels in its order, even after a pick.

    A channel that was renamed appears under its new name, where that can be told.
    Without a file to ask, the answer is the Raw's own channels.
    """
    names = _names_in(Path(raw.filenames[0])) if raw.filenames[0] else []
    for channel in raw.info["chs"]:
        if channel["ch_name"] in names:
            continue
        # MNE's readers number the channels, and the numbers outlast picks and renames.
        index = channel["scanno"] - 1
        if not 0 <= index < len(names) or names[index] in raw.ch_names:
            return list(raw.ch_names)
        names[index] = channel["ch_name"]
    return names


def file_channel_numbers(raw: mne.io.BaseRaw) -> dict[str, int]:
    """Count the channels as the file does, from 1, opening it again only if need be."""
    numbers = [channel["scanno"] for channel in raw.info["chs"]]
    # In EDF, MNE does not count the channels that it was told not to load.
    in_order = numbers == [*range(1, len(numbers) + 1)]
    is_known = in_order and not header_of(raw.filenames[0])
    names = raw.ch_names if is_known else file_channel_names(raw)
    return {name: number for number, name in enumerate(names, 1)}


def _names_in(path: Path) -> list[str]:
    if header := header_of(path):
        return [each.name for each in header.channels]
    # The file may have gone or changed since it was opened.
    with suppress(Exception), mne.use_log_level("error"):
        if found := format_of(main_file(path)):
            return list(found.open(main_file(path)).ch_names)
    return []
