"""Pauses that only a file knows of, since MNE reads on as if there were none."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import mne
import numpy as np
from numpy.typing import ArrayLike, NDArray

from .edf_annotations import record_onsets
from .edf_header import EdfHeader, header_of, read_edf_header
from .file_cache import cached_by_file
from .neuroscan_header import NeuroscanHeader, read_neuroscan_header
from .persyst_layout import layout_of

_RESUME_BIT = 1 << 16
# Time stamps are often rounded to the millisecond.
_EDF_ROUNDING = 0.0015


class Pause(NamedTuple):
    """A pause after ``onset`` seconds of data.

    ``skipped`` is how far the clock of the file's annotations moves on meanwhile. Only
    in EDF+D and BDF+D does it move at all.
    """

    onset: float
    skipped: float


class FilePart(NamedTuple):
    """Where a file's data start and stop in a Raw, and where its first sample would be.

    All are in seconds from the Raw's first sample.
    """

    path: Path
    start: float
    stop: float
    origin: float


def raw_pauses(raw: mne.io.BaseRaw) -> list[Pause]:
    """Return the pauses of a Raw's files, in seconds from its first sample."""
    margin = 0.5 / raw.info["sfreq"]
    return [
        Pause(pause.onset + origin, pause.skipped)
        for path, start, stop, origin in file_parts(raw)
        for pause in file_pauses(path)
        if start + margin < pause.onset + origin < stop - margin
    ]


def file_parts(raw: mne.io.BaseRaw) -> list[FilePart]:
    """Return the files that can be placed in a Raw.

    MNE keeps private how a file was cropped before it was appended, so any but the
    first is placed only if it is whole.
    """
    paths = [Path(name) if name else None for name in raw.filenames]
    edges = [0.0, raw.duration]
    if len(paths) > 1:
        marks = raw.annotations
        joins = marks.onset[marks.description == "EDGE boundary"] - raw.first_time
        edges[1:1] = [join for join in joins if join > 0]
    parts = []
    for index, path in enumerate(paths):
        if path is None or not path.is_file() or len(edges) != len(paths) + 1:
            continue
        start, stop = edges[index : index + 2]
        if index == 0:
            parts.append(FilePart(path, start, stop, -raw.first_time))
        elif abs(_duration(path) - (stop - start)) < 1 / raw.info["sfreq"]:
            parts.append(FilePart(path, start, stop, start))
    return parts


def file_pauses(path: Path) -> tuple[Pause, ...]:
    """Return the pauses of the file that holds a recording's samples."""
    if header := header_of(path):
        return _edf_pauses(path) if header.kind != "gdf" else ()
    if layout := layout_of(path):
        return tuple(Pause(onset, 0.0) for onset in layout.pauses())
    if neuroscan := _neuroscan(path):
        return tuple(Pause(onset, 0.0) for onset in neuroscan.pauses)
    return ()


def to_clock(pauses: Sequence[Pause], seconds: ArrayLike, slack: float) -> NDArray:
    """Add the pauses before each time; one up to ``slack`` later counts as before."""
    onsets, skipped = np.reshape(pauses, (-1, 2)).T
    passed = onsets.searchsorted(np.add(seconds, slack))
    return np.add(seconds, np.concatenate([[0.0], skipped.cumsum()])[passed])


def from_clock(pauses: Sequence[Pause], seconds: ArrayLike) -> NDArray:
    """Take the pauses out of each time; one inside a pause goes to the join."""
    onsets, skipped = np.reshape(pauses, (-1, 2)).T
    total = np.concatenate([[0.0], skipped.cumsum()])
    begun = (onsets + total[:-1]).searchsorted(seconds)
    joins = np.concatenate([[-np.inf], onsets])
    return np.maximum(np.subtract(seconds, total[begun]), joins[begun])


def resumptions(status: NDArray) -> NDArray[np.intp]:
    """Return the samples at which a BioSemi Status channel says recording resumed.

    A bit that rises along with a trigger is not trusted: rescaling does that too.
    """
    words = np.nan_to_num(status).astype(np.int64) & (2 * _RESUME_BIT - 1)
    return np.flatnonzero(np.diff(words) == _RESUME_BIT) + 1


def has_status(inst: mne.io.BaseRaw | mne.BaseEpochs) -> bool:
    """Return whether BioSemi's Status channel is among the channels."""
    return "Status" in inst.ch_names and inst.get_channel_types("Status") == ["stim"]


def pause_onsets(raw: mne.io.BaseRaw) -> list[float]:
    """Return the seconds of all pauses, also of a BioSemi file saved again as FIF."""
    onsets = [pause.onset for pause in raw_pauses(raw)]
    if has_status(raw) and not header_of(raw.filenames[0]):
        status, _ = raw[["Status"], :]
        onsets += (resumptions(status[0]) / raw.info["sfreq"]).tolist()
    return onsets


def _neuroscan(path: Path) -> NeuroscanHeader | None:
    is_cnt = path.suffix.lower() == ".cnt" and path.is_file()
    return read_neuroscan_header(path) if is_cnt else None


@cached_by_file
def _edf_pauses(path: Path) -> tuple[Pause, ...]:
    header = read_edf_header(path)
    skipped = dict.fromkeys(_biosemi_pauses(header), 0.0)
    if header.is_discontinuous and header.channels:
        onsets = record_onsets(header)
        stamped = np.flatnonzero(np.isfinite(onsets))
        jumps = np.diff(onsets[stamped] - stamped * header.record_seconds)
        least = max(_EDF_ROUNDING, 0.5 / max(map(header.rate, header.channels)))
        for record, jump in zip(stamped[1:], jumps, strict=True):
            if jump > least:
                skipped[float(record * header.record_seconds)] = float(jump)
    return tuple(Pause(*entry) for entry in sorted(skipped.items()))


def _biosemi_pauses(header: EdfHeader) -> list[float]:
    status = next((s for s in header.channels if s.label.lower() == "status"), None)
    if header.kind != "bdf" or status is None:
        return []
    words = np.frombuffer(b"".join(header.records(status)), np.uint8).reshape(-1, 3)
    bit = words[:, 2] & (_RESUME_BIT >> 16)
    samples = np.flatnonzero(bit[1:] > bit[:-1]) + 1
    # A converter that rescaled the triggers sets the bit along with them, by chance.
    if status.is_scaled and (words[samples, :2] != words[samples - 1, :2]).any(1).all():
        return []
    return (samples / header.rate(status)).tolist()


def _duration(path: Path) -> float:
    if header := header_of(path):
        return len(header.record_starts) * header.record_seconds
    if neuroscan := _neuroscan(path):
        return neuroscan.duration
    layout = layout_of(path)
    return layout.duration(path) if layout else np.nan
