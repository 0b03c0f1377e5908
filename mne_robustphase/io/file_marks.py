"""Placing the marks of any file on a recording."""

from collections.abc import Sequence
from typing import Any

import mne
import numpy as np
from numpy.typing import NDArray

from .._inputs import Marks, electrodes_of_pair, match_names, seconds_to_spans
from .clock import from_file_time, to_file_time


def check_version(version: float, newest: int) -> None:
    """Refuse a file from a later release."""
    if version > newest:
        raise ValueError(
            f"Its format has version {version:g}, and this release reads up to "
            f"{newest}. Update mne-robustphase."
        )


def find_channels(name: str, ch_names: list[str]) -> Sequence[str]:
    """Return the channel that a name means, or the two electrodes of a bipolar one."""
    if name in ch_names:
        return [name]
    try:
        return match_names([name], ch_names)
    except ValueError:
        if electrodes := electrodes_of_pair(name, ch_names):
            return electrodes
        raise


def marks_at(
    onsets: NDArray[np.float64],
    durations: NDArray[np.float64],
    labels: list[str],
    ch_names: list[tuple[str, ...]],
    extras: list[dict[str, Any]],
    raw: mne.io.BaseRaw,
    *,
    on_viewer_clock: bool,
    lines: list[int] | None = None,
) -> Marks:
    """Check a file's times, and take out the pauses if they count them."""

    def refuse(wrong: NDArray[np.bool_], cause: str) -> None:
        if wrong.any():
            row = wrong.argmax()
            raise ValueError(
                (f"Line {lines[row]}: the" if lines else "The")
                + f" mark from {onsets[row]:g} to {ends[row]:g} s {cause}"
            )

    sfreq, ends = raw.info["sfreq"], onsets + durations
    length = raw.duration
    if on_viewer_clock:
        length = float(to_file_time(raw, length, end=True))
    refuse(durations < 0, "ends before it starts. Correct its duration or end.")
    refuse(
        (onsets < -1 / sfreq) | (onsets > length + 1 / sfreq),
        f"does not lie in the recording (0 to {length:g} s). Pass the recording that "
        "it belongs to. A table in other units needs a title such as 'onset (ms)'.",
    )
    refuse(
        durations > length + 1 / sfreq,
        f"is longer than the recording ({length:g} s). A table in other units needs a "
        "title such as 'duration (ms)'.",
    )
    seconds = np.array([onsets, ends])
    if on_viewer_clock:
        seconds = np.array([from_file_time(raw, onsets), from_file_time(raw, ends)])
        refuse(
            (onsets > to_file_time(raw, seconds[0], end=True) + 1 / sfreq)
            & (ends < to_file_time(raw, seconds[0]) - 1 / sfreq),
            "lies in a pause, where nothing was recorded. Give times as the viewer "
            "shows them, which counts the pauses.",
        )
    starts, stops = seconds.clip(0, raw.duration)
    spans = seconds_to_spans(starts, stops - starts, sfreq)
    return Marks(starts, stops - starts, spans, labels, ch_names, extras)
