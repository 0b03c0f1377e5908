"""The annotation signal of EDF+ and BDF+, on the file's own clock."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .edf_header import EdfHeader, read_edf_header
from .file_cache import cached_by_file
from .text import decode_text

_STAMP = re.compile(rb"([+-]\d+\.?\d*)(?:\x15(\d+\.?\d*))?")


class Note(NamedTuple):
    """An annotation, in seconds from the first record's onset."""

    onset: float
    duration: float
    text: str
    ch_names: tuple[str, ...]


def record_onsets(header: EdfHeader) -> NDArray[np.float64]:
    """Return when each record starts, or NaN where it doesn't say."""
    if not header.annotation_signals:
        return np.empty(0)
    stamps = map(_STAMP.match, header.records(header.annotation_signals[0]))
    return np.array([float(stamp[1]) if stamp else np.nan for stamp in stamps])


@cached_by_file
def read_notes(path: Path) -> list[Note]:
    """Return all annotations, also those that MNE drops as later than the data."""
    header = read_edf_header(path)
    origin = np.nan_to_num(record_onsets(header)[:1]).sum()
    names = {each.name for each in header.channels}
    channels: dict[tuple[float, float, str], tuple[str, ...]] = {}
    for signal in header.annotation_signals:
        for record in header.records(signal):
            for onset, duration, whole in _entries(record):
                # MNE writes an annotation once for each channel that it names.
                text, _, name = whole.rpartition("@@")
                text, named = (text, (name,)) if text and name in names else (whole, ())
                key = (onset - origin, duration, text)
                channels[key] = channels.get(key, ()) + named
    return [Note(*key, named) for key, named in channels.items()]


def _entries(record: bytes) -> Iterator[tuple[float, float, str]]:
    # Nihon Kohden leaves out the zero byte after the record's own time stamp.
    mended = re.sub(rb"\x14\x14(?=[+-]\d)", b"\x14\x14\0", record.rstrip(b"\0"))
    for entry in mended.split(b"\0"):
        time, *texts = entry.split(b"\x14")
        if stamp := _STAMP.fullmatch(time):
            for text in filter(None, texts):
                yield float(stamp[1]), float(stamp[2] or 0), decode_text(text)
