"""What is derived from an estimate: unwrapped and smoothed phase, modes, epochs."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._engine import (
    USUAL_FIELDS,
    Axes,
    EpochedFields,
    Fields,
    StoredFields,
    bytes_per_sample,
)
from .._inputs import check_memory, check_number, check_option, check_positive, warn
from ..dsp import find_spans, half_sample_mode, wrap
from ..dsp.uncertainty import smooth_random_walk


def carrier_phase(axes: Axes) -> NDArray[np.float64]:
    """Return 2π freq times, shape (n_freqs, n_times)."""
    return 2 * np.pi * np.outer(axes.freqs, axes.times)


def clean_spans(fields: Fields) -> Iterator[tuple[int, int, slice]]:
    """Yield the index of each stretch that was filtered in one piece."""
    present, starts = np.isfinite(fields["phase"]), fields["span_start"]
    for row, band in np.ndindex(present.shape[:2]):
        for first, last in find_spans(present[row, band]):
            cuts = np.flatnonzero(starts[row, band, first + 1 : last]) + first + 1
            for start, stop in zip([first, *cuts], [*cuts, last], strict=True):
                yield row, band, slice(start, stop)


def unwrap(axes: Axes, fields: Fields, carrier: bool) -> NDArray[np.float64]:
    """Unwrap the slow part of the phase, which is safe even after decimation."""
    ramp = carrier_phase(axes)
    slow = wrap(fields["phase"] - ramp)
    for index in clean_spans(fields):
        slow[index] = np.unwrap(slow[index])
    return slow + ramp if carrier else slow


def mode(axes: Axes, fields: Fields, field: str) -> NDArray[np.float64]:
    """Return the members' mode of a quantity."""
    check_option(field, "field", ("envelope", "frequency", "phase"))
    result = np.full(fields.shape, np.nan)
    for row, band, times in clean_spans(fields):
        members, target = (
            fields["members"][:, row, band, times],
            result[row, band, times],
        )
        if field == "envelope":
            target[:] = half_sample_mode(abs(members))
        elif field == "phase":
            mean = fields["phase"][row, band, times]
            target[:] = wrap(mean + half_sample_mode(wrap(np.angle(members) - mean)))
        else:
            per_hz = 2 * np.pi / axes.sfreq
            steps = wrap(np.diff(np.angle(members)) - per_hz * axes.freqs[band])
            target[1:] = axes.freqs[band] + half_sample_mode(steps) / per_hz
    return result


def smooth(
    axes: Axes, fields: Fields, process_noise: float, variance: str
) -> tuple[Axes, Fields]:
    """Run the Kalman smoother over each clean span."""
    check_positive(process_noise, "process_noise")
    check_option(variance, "variance", ("model", "ensemble"))
    if variance == "model":
        precision = 2 * fields["snr"]
    elif np.any(fields["phase_spread"] > 0):
        precision = 1 / np.maximum(fields["phase_spread"], 1e-12) ** 2
    else:
        raise ValueError(
            "variance='ensemble' needs members that differ, and these have no spread. "
            "Use variance='model', or compute with a Perturbation."
        )
    # Neighbouring samples share their noise: a second holds only about as many
    # independent observations as the filter is wide.
    precision *= np.minimum(axes.noise_bandwidths / axes.sfreq, 1.0)[:, np.newaxis]
    slow = unwrap(axes, fields, carrier=False)
    frequency = fields["frequency"].copy()
    for index in clean_spans(fields):
        if len(slow[index]) > 1 and np.isfinite(precision[index]).all():
            slow[index] = smooth_random_walk(
                slow[index], precision[index], process_noise / axes.sfreq
            )
            steps = np.diff(slow[index]) * axes.sfreq / (2 * np.pi)
            frequency[index] = axes.freqs[index[1]] + np.insert(steps, 0, steps[0])
    phase = wrap(slow + carrier_phase(axes))
    analytic = abs(fields.peek(["analytic"])["analytic"]) * np.exp(1j * phase)
    arrays = {"phase": phase, "frequency": frequency, "analytic": analytic}
    smoothing = {"process_noise": float(process_noise), "variance": variance}
    return (
        replace(axes, parameters=axes.parameters | {"smoothing": smoothing}),
        StoredFields(arrays, fields.n_members, rest=fields),
    )


def epoch(
    axes: Axes,
    fields: Fields,
    events: ArrayLike,
    limits: tuple[float, float],
    event_id: Any,
    metadata: Any,
) -> tuple[Axes, Fields]:
    """Cut windows round the events."""
    axes.require_continuous("est.epoch", "Select from its arrays instead.")
    events = np.asarray(events)
    if events.ndim != 2 or events.shape[1] != 3 or events.dtype.kind not in "iu":
        raise ValueError(
            "events must be integers of shape (n_events, 3), as from "
            f"mne.events_from_annotations, got {events.dtype} of shape {events.shape}."
        )
    if metadata is not None and len(metadata) != len(events):
        raise ValueError(f"metadata has {len(metadata)} rows for {len(events)} events.")
    tmin, tmax = check_number(limits[0], "tmin"), check_number(limits[1], "tmax")
    if tmax < tmin:
        raise ValueError(f"tmax ({tmax:g} s) must not lie before tmin ({tmin:g} s).")
    if not isinstance(event_id, dict):
        codes = events[:, 2] if event_id is None else event_id
        event_id = {str(code): code for code in np.unique(codes)}

    step = axes.samples.step
    offsets = range(round(tmin * axes.sfreq), round(tmax * axes.sfreq) + 1)
    samples = events[:, 0].astype(np.int64) - axes.first_samp
    nearest = np.round(samples / step).astype(np.intp)
    wanted = np.isin(events[:, 2], list(event_id.values()))
    kept = (
        wanted
        & (nearest + offsets[0] >= 0)
        & (nearest + offsets[-1] < len(axes.samples))
    )
    if not kept.any():
        raise ValueError(
            f"No epoch is left: {wanted.sum()} of {len(events)} events match event_id, "
            f"and none has {tmin:g} to {tmax:g} s inside the recording."
        )
    if n_dropped := int(wanted.sum() - kept.sum()):
        warn(f"{n_dropped} of {wanted.sum()} epochs reach past the recording; dropped.")
    n_values = float(kept.sum()) * len(offsets) * np.prod(fields.shape[:2])
    check_memory(
        n_values * bytes_per_sample(USUAL_FIELDS),
        f"{kept.sum():,} epochs",
        "Take fewer or shorter epochs, or compute with a larger decim.",
    )

    late = (samples - nearest * step)[kept] / axes.info["sfreq"]
    windows = nearest[kept, np.newaxis] + np.array(offsets)
    cut = replace(
        axes,
        samples=range(0, (len(offsets) - 1) * step + 1, step),
        tmin=offsets[0] / axes.sfreq,
        first_samp=0,
        annotations=None,
        events=events[kept].astype(np.int64),
        event_id={str(k): int(v) for k, v in event_id.items() if v in events[kept, 2]},
        metadata=None if metadata is None else metadata.iloc[kept].copy(),
    )
    return cut, EpochedFields(fields, windows, 2 * np.pi * np.outer(late, axes.freqs))
