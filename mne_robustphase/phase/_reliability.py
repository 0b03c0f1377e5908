"""The test of reliability, and annotations of its outcome."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

import mne
import numpy as np
from numpy.typing import NDArray

from .._inputs.annotations import runs_to_annotations
from .._inputs.checks import check_option, check_positive, check_probability
from ..dsp.model import snr_for_half_width, snr_threshold
from ..dsp.runs import find_runs, invert_runs, merge_runs
from ._axes import Axes
from ._fields import Fields

INTERVAL_LEVEL = 0.95


def threshold(
    p_false_alarm: float = 0.01, max_phase_error: float | None = None
) -> float:
    """Return the ``snr`` above which a sample is reliable."""
    p_false_alarm = check_probability(p_false_alarm, "p_false_alarm")
    if max_phase_error is None:
        return snr_threshold(p_false_alarm)
    if check_positive(max_phase_error, "max_phase_error") > np.pi:
        raise ValueError(
            f"max_phase_error is in radians, so at most π, got {max_phase_error}. "
            "np.deg2rad converts degrees."
        )
    return snr_for_half_width(max_phase_error, INTERVAL_LEVEL)


def annotate(
    axes: Axes, parts: Iterable[tuple[Axes, Fields]], least_snr: float, **options: Any
) -> mne.Annotations:
    """Turn what ``find_spans`` finds into Annotations."""
    spans = find_spans(axes, parts, least_snr, **options)
    return runs_to_annotations(*spans, info=axes.info, first_samp=axes.first_samp)


def find_spans(
    axes: Axes,
    parts: Iterable[tuple[Axes, Fields]],
    least_snr: float,
    *,
    kind: str = "unreliable",
    min_duration: float = 0.0,
    combine: str | None = None,
    bad: bool = False,
) -> tuple[NDArray, list[str], list[tuple[str, ...]]]:
    """Return runs of input samples, labels and channels, from consecutive parts."""
    axes.require_continuous("Annotating", "est.reliable() gives the same as an array.")
    check_option(kind, "kind", ("unreliable", "reliable"))
    if combine is not None:
        check_option(combine, "combine", ("any", "all"))
    if bad and kind == "reliable":
        raise ValueError(
            "bad=True would reject the reliable spans: use kind='unreliable'."
        )
    least_samples = check_positive(min_duration, "min_duration", zero=True)
    least_samples *= axes.info["sfreq"]

    found: dict[tuple[int, ...], list[NDArray]] = defaultdict(list)
    for part, fields in parts:
        marked = fields.passes(least_snr) == (kind == "reliable")
        first = axes.samples.index(part.samples.start)
        for index in np.ndindex(marked.shape[:2]):
            found[index].append(find_runs(marked[index]) + first)

    runs: list[NDArray] = []
    labels: list[str] = []
    names: list[tuple[str, ...]] = []
    for band, freq in enumerate(axes.freqs):
        by_channel = {
            name: merge_runs(np.concatenate(found[channel, band]))
            for channel, name in enumerate(axes.info["ch_names"])
        }
        spans, named = _combine(by_channel, combine, len(axes.samples))
        spans = _to_input_samples(spans, axes.samples)
        kept = np.flatnonzero(spans[:, 1] - spans[:, 0] >= least_samples - 1e-6)
        label = f"{'BAD_' if bad else ''}{kind}_phase"
        runs.append(spans[kept])
        labels += [label + f"_{freq:g}Hz" * axes.has_freq_axis] * len(kept)
        names += [named[index] for index in kept]
    return np.concatenate(runs), labels, names


def _combine(
    by_channel: dict[str, NDArray], combine: str | None, length: int
) -> tuple[NDArray, list[tuple[str, ...]]]:
    """Return the spans to mark, and the channels that each concerns."""
    every = np.concatenate(list(by_channel.values()))
    if combine is None:
        return every, [
            n for name, runs in by_channel.items() for n in [(name,)] * len(runs)
        ]
    if combine == "all":
        others = [invert_runs(runs, length) for runs in by_channel.values()]
        spans = invert_runs(np.concatenate(others), length)
        return spans, [tuple(by_channel)] * len(spans)
    spans = merge_runs(every)
    named: list[list[str]] = [[] for _ in spans]
    for name, runs in by_channel.items():
        for span in np.unique(spans[:, 0].searchsorted(runs[:, 0], "right") - 1):
            named[span].append(name)
    return spans, [tuple(names) for names in named]


def _to_input_samples(spans: NDArray, samples: range) -> NDArray:
    """Let each kept sample stand for the input samples nearest to it."""
    widened = np.maximum(spans * samples.step - samples.step // 2, 0)
    return np.where(spans == len(samples), samples.stop, widened)
