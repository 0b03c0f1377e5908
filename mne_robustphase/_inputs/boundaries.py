"""The joins and BAD spans that annotations and files tell of, in Raw and Epochs."""

import copy
import re
from collections import Counter
from collections.abc import Iterator
from enum import Enum
from pathlib import Path

import mne
import numpy as np
from numpy.typing import NDArray

from .annotations import onsets_from_start
from .checks import name_some, warn
from .edf_annotations import Note, read_notes
from .gaps import Gaps
from .pauses import (
    FilePart,
    file_parts,
    file_pauses,
    from_clock,
    has_status,
    pause_onsets,
    resumptions,
)

PAUSE = "pause in the recording"
# The extra by which read_recording shows that it has put annotations on the data.
FILE_ONSET = "file_onset"

# BrainVision puts a marker's type before its label.
_MARKER_TYPE = re.compile(r"^(comment|marker|annotation)/(?=bad|edge|boundary)", re.I)
# Whole labels: "edge" at the start of one would also catch "edge of seizure".
_JOIN = re.compile(
    r"edge|(edge |bad[ _])?boundary"  # MNE and EEGLAB
    r"|-99(\.0)?"  # EEGLAB, where event types are numbers
    r"|(new segment|dc correction)(/.*)?"  # BrainVision
    r"|32766"  # GDF
    r"|epoc"  # EGI
    r"|segment: rec start.*"  # Nihon Kohden's EDF
    r"|impedance|amplifier (dis|re)connected"  # ANT
)
# BrainVision's markers last one sample at least.
_ONE_SAMPLE_SECONDS = 0.02


class Meaning(Enum):
    """What an annotation means for filtering."""

    JOIN = "the samples on its two sides were not recorded one after the other"
    MISSING = "nothing was recorded"
    BAD = "the user may choose to keep it"


def plain_label(label: str) -> str:
    """Return a BAD or boundary label without the type that BrainVision added."""
    return _MARKER_TYPE.sub("", label)


def meaning_of(label: str) -> Meaning | None:
    """Return what a label means, in any format's words."""
    label = plain_label(label).strip().lower()
    if _JOIN.fullmatch(label):
        return Meaning.JOIN
    if label.startswith(("bad_acq_skip", "bad_disconnection")):
        return Meaning.MISSING
    return Meaning.BAD if label.startswith("bad") else None


def join_samples(seconds: NDArray | float, sfreq: float) -> NDArray[np.intp]:
    """Return the first sample after each join. EEGLAB puts one between two samples."""
    return np.ceil(np.multiply(seconds, sfreq) - 0.25).astype(np.intp)


def add_annotated_gaps(
    gaps: Gaps,
    inst: mne.io.BaseRaw | mne.BaseEpochs,
    ch_names: list[str],
    reject_by_annotation: bool,
) -> None:
    """Add the joins, the spans with no data and, if asked, the BAD spans."""
    wanted = set(Meaning) - (set() if reject_by_annotation else {Meaning.BAD})
    row_of = {name: row for row, name in enumerate(ch_names)}
    if isinstance(inst, mne.BaseEpochs):
        _add_epoch_gaps(gaps, inst, row_of, wanted)
        return
    sfreq = inst.info["sfreq"]
    for note, meaning in _meaningful(_raw_notes(inst), wanted):
        if meaning is Meaning.JOIN:
            gaps.join(int(join_samples(note.onset, sfreq)), note.text)
        else:
            start, stop = _samples(note, 0.0, sfreq)
            rows = _rows(note, row_of) if note.ch_names else None
            gaps.add(start, stop, rows, note.text)
    for onset in pause_onsets(inst):
        gaps.join(int(join_samples(onset, sfreq)), PAUSE)


def _meaningful(
    notes: list[Note], wanted: set[Meaning]
) -> Iterator[tuple[Note, Meaning]]:
    meanings = {text: meaning_of(text) for text in {note.text for note in notes}}
    for note in notes:
        if (meaning := meanings[note.text]) and meaning in wanted:
            yield note, meaning
        # MNE rejects the whole length of a "BAD boundary", as of any BAD label.
        is_long_join = meaning is Meaning.JOIN and note.duration > _ONE_SAMPLE_SECONDS
        if is_long_join and Meaning.BAD in wanted and "bad" in note.text.lower():
            yield note, Meaning.BAD


def _samples(note: Note, origin: float, sfreq: float) -> tuple[int, int]:
    onset = note.onset - origin
    return round(onset * sfreq), round((onset + note.duration) * sfreq)


def _rows(note: Note, row_of: dict[str, int]) -> NDArray[np.intp]:
    names = note.ch_names or row_of
    return np.array([row_of[name] for name in names if name in row_of], dtype=np.intp)


def _notes(annotations: mne.Annotations, onsets: NDArray) -> list[Note]:
    columns = onsets.tolist(), annotations.duration.tolist()
    return list(
        map(Note, *columns, map(str, annotations.description), annotations.ch_names)
    )


def _raw_notes(raw: mne.io.BaseRaw) -> list[Note]:
    notes = _notes(raw.annotations, onsets_from_start(raw.annotations, raw))
    if _has_marked_pauses(raw):
        return notes
    parts = file_parts(raw)
    unplaced = Counter(Path(name) for name in raw.filenames if name)
    unplaced -= Counter(part.path for part in parts)
    if paused := sorted(path.name for path in unplaced if file_pauses(path)):
        warn(
            f"The pauses in {name_some(paused)} are filtered across, because it is not "
            "known where they lie after cropping and joining. Open the files with "
            "read_recording, which marks them."
        )
    for part in parts:
        if any(pause.skipped for pause in file_pauses(part.path)):
            notes = _moved_to_data(notes, part)
    return notes


def _has_marked_pauses(raw: mne.io.BaseRaw) -> bool:
    marks = raw.annotations
    if any(FILE_ONSET in extra for extra in marks.extras):
        return True
    # MNE 1.11 drops the extras when it joins files, but there are then more joins.
    return 1 < len(raw.filenames) <= np.sum(marks.description == "EDGE boundary")


def _moved_to_data(notes: list[Note], part: FilePart) -> list[Note]:
    """Move the marks of an EDF+D file, which MNE puts too late by the pauses before."""
    pauses = file_pauses(part.path)
    for note, _ in _meaningful(read_notes(part.path), set(Meaning)):
        ends = np.array([note.onset, note.onset + note.duration])
        if ends[1] + part.origin < part.start:
            continue
        as_read = max(note.onset + part.origin, part.start)
        others = [
            each
            for each in notes
            if each.text != note.text or abs(each.onset - as_read) > 1e-4
        ]
        # MNE drops what seems later than the data. Any other was deleted by the user.
        if len(others) < len(notes) or as_read >= part.stop:
            moved = from_clock(pauses, ends) + part.origin
            onset, end = moved.clip(part.start, part.stop)
            notes = [*others, note._replace(onset=onset, duration=end - onset)]
    return notes


def _add_epoch_gaps(
    gaps: Gaps, epochs: mne.BaseEpochs, row_of: dict[str, int], wanted: set[Meaning]
) -> None:
    n_channels, sfreq = len(row_of), epochs.info["sfreq"]
    every_row = np.arange(n_channels)
    if has_status(epochs):
        status = epochs.get_data(["Status"], verbose="error")[:, 0]
        for epoch, words in enumerate(status):
            for sample in resumptions(words).tolist():
                gaps.add(sample, sample, every_row + epoch * n_channels, PAUSE)
    if epochs.annotations is None:
        return
    notes = _notes(epochs.annotations, epochs.annotations.onset)
    if not (meaningful := list(_meaningful(notes, wanted))):
        return
    starts, length = _epoch_starts(epochs), len(epochs.times) / sfreq
    for note, meaning in meaningful:
        end = note.onset + (0.0 if meaning is Meaning.JOIN else note.duration)
        touched = (starts < end) & (starts + length > note.onset)
        for epoch in np.flatnonzero(touched).tolist():
            if meaning is Meaning.JOIN:
                start = stop = int(join_samples(note.onset - starts[epoch], sfreq))
                rows = every_row
            else:
                start, stop = _samples(note, starts[epoch], sfreq)
                rows = _rows(note, row_of)
            gaps.add(start, stop, rows + epoch * n_channels, note.text)


def _epoch_starts(epochs: mne.BaseEpochs) -> NDArray[np.float64]:
    """Return the time of each epoch's first sample, on its annotations' clock.

    Neither the rate in which events count nor the times before ``shift_time`` are
    public, so a stand-in that shares the data is asked for both.
    """
    probe = copy.copy(epochs)
    probe.info = epochs.info.copy()
    probe.decimate(1, verbose="error")  # goes back to the times as they were cut
    early = -1e6
    probe.set_annotations(mne.Annotations(early, 1e12, "all"), verbose="error")
    seen_from_events = [marks[0][0] for marks in probe.get_annotations_per_epoch()]
    return early - np.array(seen_from_events) + probe.times[0]
