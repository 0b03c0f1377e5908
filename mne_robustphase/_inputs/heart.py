"""Finding the channels that record the heart, whatever they are called."""

from collections.abc import Iterator

import mne
import numpy as np
from numpy.typing import NDArray

from ..dsp import find_beats
from .channels import is_unitless
from .labels import INTRACRANIAL, label_types, named_electrodes
from .samples import read_raw_samples

# A few short excerpts are looked at, spread over the recording.
_N_EXCERPTS, _SECONDS, _LEAST_SECONDS, _LEAST_SFREQ = 5, 8.0, 3.0, 60.0
# Beats must stand out by this many robust standard deviations. Epileptic discharges
# can be as regular as a heart, so a channel that may well be brain needs more.
_PROMINENCE_SPARE, _PROMINENCE_UNNAMED, _PROMINENCE_BRAIN = 8.0, 25.0, 50.0
# A discharge also shows in its neighbours, at this share of its size or more.
_FIELD = 0.25


def beating_channels(inst: mne.io.BaseRaw | mne.BaseEpochs) -> list[str]:
    """Return the electrodes and ``misc`` channels whose waveform is an ECG."""
    kinds = np.array(inst.get_channel_types())
    electric = np.isin(kinds, ["eeg", *INTRACRANIAL])
    electric &= [not is_unitless(inst.info, index) for index in range(len(kinds))]
    picks = np.flatnonzero(electric | np.isin(kinds, ["misc", "ecg"]))
    sfreq = inst.info["sfreq"]
    if not len(picks) or sfreq < _LEAST_SFREQ:
        return []
    least = _least_prominence(inst.ch_names, kinds, electric)[picks]
    brain = least > _PROMINENCE_SPARE
    # Among channels with no telling name, a second one may be the heart's too.
    allowed = int(_PROMINENCE_UNNAMED in least)
    n_excerpts, excerpts = _excerpts(inst, picks)
    # A spare input may have been wired for only a part of the time.
    lacking = np.ceil(np.where(brain, 0.75, 0.4) * max(n_excerpts, 1))
    for n_left, data in zip(range(n_excerpts, 0, -1), excerpts, strict=False):
        undecided = (lacking > 0) & (lacking <= n_left)
        if not undecided.any():
            break
        for row, field in find_beats(data, sfreq, np.where(undecided, least, np.inf)):
            lacking[row] -= np.delete(brain & (field > _FIELD), row).sum() <= allowed
    return [inst.ch_names[index] for index in picks[lacking <= 0]]


def _least_prominence(
    ch_names: list[str], kinds: NDArray, electric: NDArray[np.bool_]
) -> NDArray[np.float64]:
    """Return how far beats must stand out in each channel, by what else it may be."""
    named = np.isin(kinds, INTRACRANIAL) | (electric & named_electrodes(ch_names))
    unnamed = (electric if electric.any() else kinds == "misc") & ~named
    unnamed &= [kind is None for kind in label_types(ch_names)]
    least = np.where(named, _PROMINENCE_BRAIN, _PROMINENCE_SPARE)
    # A few such channels beside named electrodes are spare inputs.
    if unnamed.sum() > named.sum():
        least[unnamed] = _PROMINENCE_UNNAMED
    return least


def _excerpts(
    inst: mne.io.BaseRaw | mne.BaseEpochs, picks: NDArray[np.intp]
) -> tuple[int, Iterator[NDArray[np.float64]]]:
    """Return the number of excerpts, and the excerpts, read as they are needed."""
    is_epochs, sfreq = isinstance(inst, mne.BaseEpochs), inst.info["sfreq"]
    n_times = len(inst.times) if is_epochs else int(inst.n_times)
    length = min(round(_SECONDS * sfreq), n_times)
    if length < _LEAST_SECONDS * sfreq:
        return 0, iter(())
    if not is_epochs:
        starts = (_spread(n_times, n_times // length) - length // 2).clip(0)
        return len(starts), (_read(inst, picks, at, at + length) for at in starts)
    chosen = _spread(len(inst.events), len(inst.events))
    if inst.preload:
        data = inst.get_data(copy=False, verbose="error")
    else:  # a selection is a copy, so that no epoch is dropped from the caller's
        data = inst[chosen].get_data(verbose="error")
        chosen = np.arange(len(data))
    return len(chosen), (data[epoch, picks, :length].real for epoch in chosen)


def _read(raw: mne.io.BaseRaw, picks: NDArray, start: int, stop: int) -> NDArray:
    with mne.use_log_level("error"):  # an upsampled channel need not be exact here
        return read_raw_samples(raw, picks, start, stop)


def _spread(length: int, most: int) -> NDArray[np.intp]:
    """Return the middles of a few equal parts."""
    count = min(_N_EXCERPTS, most)
    return (2 * np.arange(count) + 1) * length // max(2 * count, 1)
