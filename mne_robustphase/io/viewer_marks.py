"""Marks from the files of viewers: EDF+ annotations and BrainVision markers."""

import json
import re
import warnings
from collections import defaultdict
from datetime import UTC, datetime
from functools import cache
from pathlib import Path

import edfio
import mne
import numpy as np

from .._inputs import Marks, read_notes, spans_to_seconds
from .annotation_formats import FORMAT_NAME, FORMAT_VERSION
from .clock import file_channel_names
from .file_marks import check_version, find_channels, marks_at
from .time_of_day import NO_DATE, first_sample_date

_VERSION = re.compile(rf"{FORMAT_NAME}(\d+)")
_MARKER = re.compile(
    r"Mk(\d+)=([^,]*),([^,]*),\s*(\d+)\s*,\s*(\d*)\s*,\s*(-?\d+)\s*(,.*)?"
)
_DETAILS = re.compile(r"^; Mk(\d+) at (\d+): (\{.*\})\s*$", re.MULTILINE)


def _version(text: str) -> int | None:
    """Return the version of one of our files, and None for another program's."""
    if match := _VERSION.search(text):
        check_version(int(match[1]), FORMAT_VERSION)
        return int(match[1])
    return None


def read_edf_marks(path: Path, raw: mne.io.BaseRaw) -> Marks:
    """Read EDF+ annotations, joining the entries that a mark has for its channels."""
    edf = _edf_outline(path)
    version = _version(edf.local_recording_identification)
    shift = 0.0 if version else _start_difference(edf, raw)
    find = cache(lambda name: find_channels(name, raw.ch_names))
    channels: dict[tuple[float, float, str], list[str]] = defaultdict(list)
    # edfio sorts entries by their text, which would lose the leading channel.
    for onset, duration, text, _ in read_notes(path):
        label, link, name = text.rpartition("@@")
        channels[onset, duration, label if link else text] += find(name) if link else []
    return marks_at(
        np.array([onset + shift for onset, _, _ in channels]),
        np.array([duration for _, duration, _ in channels]),
        [label for _, _, label in channels],
        [tuple(dict.fromkeys(names)) for names in channels.values()],
        [{} for _ in channels],
        raw,
        on_viewer_clock=version != 1,
    )


def _edf_outline(path: Path) -> edfio.Edf:
    """Read the header, and check that the file is whole and holds no signals."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error", UserWarning)  # edfio's, of missing records
            edf = edfio.read_edf(path)
    except (ValueError, UserWarning, ArithmeticError, IndexError) as error:
        raise ValueError(
            f"It is no EDF+ file, or is cut short ({error}). Export it again."
        ) from None
    if edf.num_signals:
        raise ValueError(
            "It is a recording. Its marks are in read_recording(path).annotations."
        )
    return edf


def _start_difference(edf: edfio.Edf, raw: mne.io.BaseRaw) -> float:
    """Return by how much a viewer shifts the marks of a file with another start."""
    try:
        start = datetime.combine(edf.startdate, edf.starttime, UTC)
    except ValueError:  # anonymised
        return 0.0
    first = first_sample_date(raw)
    if first is None or NO_DATE in (start, raw.info["meas_date"]):
        return 0.0
    if not first.microsecond:  # MNE drops the fraction when it reads an EDF+ recording
        start = start.replace(microsecond=0)
    return (start - first).total_seconds()


def read_brainvision_marks(text: str, raw: mne.io.BaseRaw) -> Marks:
    """Read markers with their channels, which MNE's reader drops."""
    if not re.search(r"^\s*\[Marker Infos\]", text, re.MULTILINE | re.IGNORECASE):
        raise ValueError(
            "It has no [Marker Infos], so it is no BrainVision marker file."
        )
    # Version 1 counted the channels of the Raw, even of one that was picked from.
    counted = raw.ch_names if _version(text) == 1 else file_channel_names(raw)
    details = {(number, at): more for number, at, more in _DETAILS.findall(text)}
    find = cache(lambda name: find_channels(name, raw.ch_names))
    spans, labels, ch_names, extras, lines = [], [], [], [], []
    for line, content in enumerate(map(str.strip, text.split("\n")), 1):
        if not content.startswith("Mk"):
            continue
        marker = _MARKER.fullmatch(content)
        if not marker or int(marker[6]) > len(counted):
            raise ValueError(
                f"Line {line}: {content!r} is no marker of a recording with "
                f"{len(counted)} channels. Pass the recording that it belongs to."
            )
        number, kind, description, position, size, channel, _ = marker.groups()
        if kind == "New Segment":
            continue
        more = json.loads(details.get((number, position), "{}"))
        numbered = [counted[int(channel) - 1]] if int(channel) > 0 else []
        names = (own for name in more.get("channels", numbered) for own in find(name))
        spans.append((int(position) - 1, int(position) - 1 + int(size or 0)))
        labels.append(_marker_label(kind, description.replace(r"\1", ",")))
        ch_names.append(tuple(dict.fromkeys(names)))
        extras.append(more.get("extras", {}))
        lines.append(line)
    onsets, durations = spans_to_seconds(np.reshape(spans, (-1, 2)), raw.info["sfreq"])
    return marks_at(
        onsets,
        durations,
        labels,
        ch_names,
        extras,
        raw,
        on_viewer_clock=False,
        lines=lines,
    )


def _marker_label(kind: str, description: str) -> str:
    """Put the type in front, as MNE does, unless the export made it from the label."""
    is_bad = description.lower().startswith("bad")
    if kind == "Comment" or (kind == "Bad Interval" and is_bad):
        return description
    return f"{kind}/{description}"
