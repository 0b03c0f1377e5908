"""Finding the channels that record the heart, whatever they are called."""

from collections import Counter
from collections.abc import Iterator

import mne
import numpy as np
from numpy.typing import NDArray

from ..dsp.heartbeat import find_beats
from .channels import is_unitless
from .labels import INTRACRANIAL, label_types, named_electrodes
from .samples import read_raw_samples

# A few short samples are looked at, spread over the recording.
_N_SAMPLES, _SECONDS, _LEAST_SECONDS, _LEAST_SFREQ = 5, 8.0, 3.0, 60.0
# Beats must stand out by this many robust standard deviations. Epileptic discharges
# can be as regular as a heart, so a channel that may well be brain needs more.
_PROMINENCE_SPARE, _PROMINENCE_UNNAMED, _PROMINENCE_BRAIN = 8.0, 25.0, 50.0
# A discharge also shows in its neighbours, at this share of its size or more.
_FIELD = 0.25


def beating_channels(inst: mne.io.BaseRaw | mne.BaseEpochs) -> list[str]:
    """Return the EEG, intracranial and ``misc`` channels whose waveform is an ECG."""
    kinds = np.array(inst.get_channel_types())
    electric = np.isin(kinds, ["eeg", *INTRACRANIAL])
    electric &= [not is_unitless(inst.info, index) for index in range(len(kinds))]
    picks = np.flatnonzero(electric | (kinds == "misc"))
    sfreq = inst.info["sfreq"]
    if not len(picks) or sfreq < _LEAST_SFREQ:
        return []
    least = _least_prominence(inst.ch_names, kinds, electric)[picks]
    brain = least > _PROMINENCE_SPARE
    # Among channels with no telling name, a second one may be the heart's too.
    allowed = int(_PROMINENCE_UNNAMED in least)
    votes, n_samples = Counter[int](), 0
    for data in _samples(inst, picks):
        n_samples += 1
        for beats in find_beats(data, sfreq):
            others = np.delete(brain & (beats.field > _FIELD), beats.row).sum()
            if beats.prominence >= least[beats.row] and others <= allowed:
                votes[beats.row] += 1
    # A spare input may have been wired for only a part of the time.
    needed = np.ceil(np.where(brain, 0.75, 0.4) * n_samples)
    return [
        inst.ch_names[picks[row]] for row in sorted(votes) if votes[row] >= needed[row]
    ]


def _least_prominence(
    ch_names: list[str], kinds: NDArray, electric: NDArray[np.bool_]
) -> NDArray[np.float64]:
    """Return how far beats must stand out in each channel, by what else it may be."""
    named = np.isin(kinds, INTRACRANIAL) | (electric & named_electrodes(ch_names))
    unnamed = (electric | ~electric.any()) & ~named
    unnamed &= [kind is None for kind in label_types(ch_names)]
    least = np.where(named, _PROMINENCE_BRAIN, _PROMINENCE_SPARE)
    # A few such channels beside named electrodes are spare inputs.
    if unnamed.sum() > named.sum():
        least[unnamed] = _PROMINENCE_UNNAMED
    return least


def _samples(
    inst: mne.io.BaseRaw | mne.BaseEpochs, picks: NDArray[np.intp]
) -> Iterator[NDArray[np.float64]]:
    is_epochs, sfreq = isinstance(inst, mne.BaseEpochs), inst.info["sfreq"]
    n_times = len(inst.times) if is_epochs else int(inst.n_times)
    length = min(round(_SECONDS * sfreq), n_times)
    if length < _LEAST_SECONDS * sfreq:
        return
    if not is_epochs:
        for middle in _spread(n_times, min(_N_SAMPLES, n_times // length)):
            start = max(middle - length // 2, 0)
            with mne.use_log_level("error"):  # slow channels need not be exact here
                data = read_raw_samples(inst, picks, start, start + length)
            yield data
        return
    chosen = _spread(len(inst.events), min(_N_SAMPLES, len(inst.events)))
    if inst.preload:
        data = inst.get_data(copy=False, verbose="error")
    else:  # a selection is a copy, so that no epoch is dropped from the caller's
        data, chosen = inst[chosen].get_data(verbose="error"), np.arange(len(chosen))
    for epoch in chosen[chosen < len(data)]:
        yield data[epoch, picks, :length].real


def _spread(length: int, count: int) -> NDArray[np.intp]:
    """Return the middles of ``count`` equal parts."""
    return (2 * np.arange(count) + 1) * length // max(2 * count, 1)
