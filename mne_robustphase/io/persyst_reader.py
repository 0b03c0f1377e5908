"""Opening Persyst files, also those whose layout MNE's reader stumbles over."""

from contextlib import suppress
from pathlib import Path

import mne

from .._inputs import Layout, number_repeats, read_layout
from .file_errors import DamagedError
from .stand_in import stand_in_for


def open_persyst(path: Path) -> mne.io.BaseRaw:
    """Open a ``.lay`` file.

    MNE fails on Latin-1, on repeated labels, on a data file named by its Windows path,
    and on a patient without dates. It is then given a tidied copy of the layout.
    """
    layout = read_layout(path)
    if not (layout.data_name and layout.sections.get("channelmap")):
        raise DamagedError("it names no data file, or no channels")
    with suppress(Exception):
        return mne.io.read_raw_persyst(path)
    wanted = layout.data_name.lower()
    data = next((p for p in path.parent.iterdir() if p.name.lower() == wanted), None)
    if data is None:
        raise FileNotFoundError(layout.data_name)
    with stand_in_for(data, ".dat") as stand_in:
        tidied = stand_in.with_suffix(".lay")
        tidied.write_text(_tidy(layout), errors="replace")
        raw = mne.io.read_raw_persyst(tidied)
    raw.filenames = [data]
    return raw if _is_dated(layout) else raw.set_meas_date(None)


def _is_dated(layout: Layout) -> bool:
    return all(
        any(character.isdigit() for character in layout.entry("patient", key))
        for key in ("testdate", "testtime")
    )


def _tidy(layout: Layout) -> str:
    date, time = "01/01/2000", "00:00:00"
    if _is_dated(layout):
        date = layout.entry("patient", "testdate")
        time = layout.entry("patient", "testtime").partition(".")[0]
    numbers = ("samplingrate", "calibration", "waveformcount", "datatype")
    labels = [line.rpartition("=")[0] for line in layout.sections.get("channelmap", [])]
    channels = [f"{x}={i}" for i, x in enumerate(number_repeats(labels), 1)]
    comments = layout.sections.get("comments", [])
    return "\n".join(
        [
            *("[FileInfo]", "File=a.dat"),
            *(f"{key}={layout.entry('fileinfo', key)}" for key in numbers),
            *("[Patient]", "BirthDate=-", "Sex=", "Hand="),
            *(f"TestDate={date}", f"TestTime={time}"),
            *("[ChannelMap]", *channels),
            *("[Comments]", *(line for line in comments if line.count(",") >= 4)),
        ]
    )
