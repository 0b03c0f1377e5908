"""Conversions between Annotations and samples, right for any ``first_samp``."""

from collections.abc import Sequence
from typing import Any

import mne
import numpy as np
from numpy.typing import ArrayLike, NDArray

from .checks import check_memory

# A span that ends exactly on a sample can make Epochs drop its clean neighbour.
_INSET_SAMPLES = 0.01
_BYTES_IN_ANNOTATION = 550


def onsets_from_start(annotations: mne.Annotations, raw: mne.io.BaseRaw) -> NDArray:
    """Return onsets in seconds from the first sample of ``raw``.

    They are read as ``raw.set_annotations`` would read them. The exception is
    annotations taken out of ``raw.annotations``, which already count
    ``first_time`` although, without a date, nothing on them says so.
    """
    if not isinstance(annotations, mne.Annotations):
        raise TypeError(
            f"annotations must be mne.Annotations, got {type(annotations).__name__}."
        )
    if annotations.orig_time is None:
        if raw.info["meas_date"] is None and _are_part_of(annotations, raw.annotations):
            return annotations.onset - raw.first_time
        return annotations.onset.copy()
    if raw.info["meas_date"] is None:
        raise ValueError(
            f"The annotations count from {annotations.orig_time}, but the recording "
            "has no date to compare that with. Give it one with raw.set_meas_date."
        )
    lead = (annotations.orig_time - raw.info["meas_date"]).total_seconds()
    return annotations.onset + lead - raw.first_time


def _are_part_of(some: mne.Annotations, whole: mne.Annotations) -> bool:
    def entries(source: mne.Annotations) -> set[tuple]:
        return set(zip(source.onset, source.duration, source.description, strict=True))

    return some is whole or entries(some) <= entries(whole)


def seconds_to_spans(
    onsets: NDArray, durations: NDArray, sfreq: float
) -> NDArray[np.intp]:
    """Return the ``[start, stop)`` in samples of each onset and duration."""
    seconds = np.column_stack([onsets, onsets + durations])
    return np.round(seconds * sfreq).astype(np.intp)


def spans_to_seconds(spans: NDArray, sfreq: float) -> tuple[NDArray, NDArray]:
    """Return the onsets and durations that stand for spans of samples."""
    lengths = spans[:, 1] - spans[:, 0]
    inset = np.where(lengths > 0, _INSET_SAMPLES, 0.0)
    return (spans[:, 0] + inset) / sfreq, (lengths - 2 * inset) / sfreq


def spans_to_annotations(
    spans: ArrayLike,
    description: str | Sequence[str],
    ch_names: Sequence[Sequence[str]],
    *,
    info: mne.Info,
    first_samp: int,
    extras: Sequence[dict[str, Any]] | None = None,
) -> mne.Annotations:
    """Build Annotations that ``raw.set_annotations`` puts on these samples."""
    check_memory(
        _BYTES_IN_ANNOTATION * len(ch_names),
        f"{len(ch_names):,} annotations",
        "Mark fewer spans: see min_duration, combine or threshold.",
    )
    origin = 0 if info["meas_date"] is None else first_samp
    spans = np.reshape(spans, (-1, 2)) + origin
    return mne.Annotations(
        *spans_to_seconds(spans, info["sfreq"]),
        [description] * len(spans) if isinstance(description, str) else description,
        orig_time=info["meas_date"],
        ch_names=[tuple(names) for names in ch_names],
        extras=None if extras is None else list(extras),
    )
