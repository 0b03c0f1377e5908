"""Annotations checked against a recording, as plain lists."""

from dataclasses import dataclass
from typing import Any

import mne
import numpy as np
from numpy.typing import NDArray

from .annotations import onsets_from_start, seconds_to_spans, spans_to_seconds
from .checks import check_instance, name_some
from .derivations import electrodes_of_pair, merge_electrodes


@dataclass(frozen=True, eq=False)
class Marks:
    """Annotations in seconds, and in samples as ``spans``, from the first sample."""

    onsets: NDArray[np.float64]
    durations: NDArray[np.float64]
    spans: NDArray[np.intp]
    labels: list[str]
    ch_names: list[tuple[str, ...]]
    extras: list[dict[str, Any]]

    @classmethod
    def from_spans(
        cls,
        spans: NDArray,
        labels: list[str],
        ch_names: list[tuple[str, ...]],
        sfreq: float,
    ) -> "Marks":
        """Sort spans into marks, which take a seventh of the memory of Annotations."""
        order = np.lexsort(spans.T[::-1])
        return cls(
            *spans_to_seconds(spans[order], sfreq),
            spans[order],
            [labels[index] for index in order],
            [ch_names[index] for index in order],
            [{}] * len(order),
        )

    def select(self, indices: list[int]) -> "Marks":
        """Return some of the marks."""
        return Marks(
            self.onsets[indices],
            self.durations[indices],
            self.spans[indices],
            [self.labels[index] for index in indices],
            [self.ch_names[index] for index in indices],
            [self.extras[index] for index in indices],
        )


def place_marks(annotations: mne.Annotations, raw: mne.io.BaseRaw) -> Marks:
    """Place annotations on a recording, cutting what overhangs its ends."""
    check_instance(raw, "raw", epochs=False)
    onsets = onsets_from_start(annotations, raw)
    ends = onsets + annotations.duration
    slack = 0.5 / raw.info["sfreq"]
    fits = (ends >= -slack) & (onsets <= raw.duration + slack) & (ends >= onsets)
    if not fits.all():
        index = fits.argmin()
        raise ValueError(
            f"The annotation from {onsets[index]:g} to {ends[index]:g} s does not lie "
            f"in the recording (0 to {raw.duration:g} s). Pass the recording that it "
            "belongs to, or cut it with annotations.crop."
        )
    spans = seconds_to_spans(onsets, annotations.duration, raw.info["sfreq"])
    spans = spans.clip(0, [raw.n_times - 1, raw.n_times])
    onsets, ends = onsets.clip(0, raw.duration), ends.clip(0, raw.duration)
    return Marks(
        onsets,
        ends - onsets,
        spans,
        annotations.description.tolist(),
        _own_channels(list(annotations.ch_names), raw.ch_names),
        list(annotations.extras),
    )


def _own_channels(
    named: list[tuple[str, ...]], ch_names: list[str]
) -> list[tuple[str, ...]]:
    """Replace each bipolar channel that a recording lacks by its two electrodes."""
    foreign = {name for names in named for name in names} - set(ch_names)
    if not foreign:
        return named
    pairs = {name: electrodes_of_pair(name, ch_names) for name in foreign}
    if unknown := sorted(name for name in foreign if not pairs[name]):
        raise ValueError(
            f"The recording lacks channels that the annotations name: "
            f"{name_some(unknown)}. Pass it as it was before picking or renaming."
        )
    return [merge_electrodes([pairs.get(n, (n,)) for n in names]) for names in named]


def add_annotations(
    raw: mne.io.BaseRaw, annotations: mne.Annotations
) -> mne.io.BaseRaw:
    """Add annotations to a recording, keeping those that it has.

    The usual ``raw.set_annotations(raw.annotations + new)`` shifts the old
    annotations of a cropped recording that has no date. This does not.

    Parameters
    ----------
    raw : instance of mne.io.Raw
        The recording. It is changed in place.
    annotations : instance of mne.Annotations
        Placed where :meth:`mne.io.Raw.set_annotations` would place them.

    Returns
    -------
    raw : instance of mne.io.Raw
        The same recording.

    Notes
    -----
    New labels renumber the ids that :func:`mne.events_from_annotations` hands
    out. Pass it an explicit ``event_id``.

    Examples
    --------
    >>> raw, _ = rp.simulation.simulate_rhythm(duration=10.0)
    >>> raw = rp.add_annotations(raw, mne.Annotations([2.0], [0.5], ["blink"]))
    >>> raw.annotations.onset
    array([2.])
    """
    marks = place_marks(annotations, raw)
    if marks.labels:
        raw.annotations.append(
            marks.onsets + raw.first_time,
            marks.durations,
            marks.labels,
            ch_names=marks.ch_names,
            extras=[dict(extra) for extra in marks.extras],
        )
    return raw


def clock_time(seconds: float) -> str:
    """Write a time from the start of a recording as ``01:02:03.500``."""
    minutes, milliseconds = divmod(round(seconds * 1000), 60_000)
    return f"{minutes // 60:02}:{minutes % 60:02}:{milliseconds / 1000:06.3f}"
