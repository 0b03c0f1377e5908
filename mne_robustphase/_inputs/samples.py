"""Getting samples out of Raw and Epochs: right at any offset, with no needless copy."""

from collections.abc import Callable
from contextlib import nullcontext
from itertools import pairwise
from pathlib import Path

import mne
import numpy as np
from numpy.typing import NDArray

from .boundaries import join_samples
from .edf_header import header_of

# Gives some rows from one sample to another. The result may be a view of the input.
RowReader = Callable[[slice | NDArray[np.intp], int, int], NDArray[np.float64]]

# A preloaded Raw up to this size (8 MB) is copied once, which is faster than often.
_SMALL_VALUES = 2**20
# Resampling rings at the ends of what is read, so that much more is read and dropped.
_RESAMPLING_SECONDS = 10.0
_NEDF_RECORD = 5


def read_raw_samples(
    raw: mne.io.BaseRaw, picks: NDArray[np.intp], start: int, stop: int
) -> NDArray[np.float64]:
    """Return some channels of a Raw, from memory or from its file."""
    if raw.preload:
        return _read(raw, picks, start, stop)
    grain, margin = _whole_records(raw, picks)
    if grain == 1:
        edges = [
            start,
            *(at for at in _unreadable_joins(raw) if start < at < stop),
            stop,
        ]
        parts = [_read(raw, picks, *ends) for ends in pairwise(edges)]
        return parts[0] if len(parts) == 1 else np.hstack(parts)
    # Cropping can leave a part of a record at each end, read only if it is asked for.
    lead, trail = -raw.first_samp % grain, (raw.last_samp + 1) % grain
    first = max(start - margin - (start - lead) % grain, lead)
    last = min(stop + margin + (lead - stop) % grain, raw.n_times - trail)
    is_whole = first <= start and stop <= last
    first, last = min(first, start), max(last, stop)
    # MNE's warning of a partial read holds only for such a part.
    with mne.use_log_level("error") if is_whole else nullcontext():
        return _read(raw, picks, first, last)[:, start - first : stop - first]


def _read(raw: mne.io.BaseRaw, picks: NDArray, start: int, stop: int) -> NDArray:
    # In MNE 1.11, get_data builds the whole recording's times at every call.
    return _real(raw[picks, start:stop][0])


def _unreadable_joins(raw: mne.io.BaseRaw) -> list[int]:
    """Return the joins of a Nihon Kohden file, across which MNE cannot read."""
    if type(raw).__name__ != "RawNihon":
        return []
    marks = raw.annotations
    seconds = marks.onset[marks.description == "EDGE boundary"] - raw.first_time
    return np.unique(join_samples(seconds, raw.info["sfreq"])).tolist()


def _whole_records(raw: mne.io.BaseRaw, picks: NDArray[np.intp]) -> tuple[int, int]:
    """Return the samples in a record and a margin, where MNE needs whole records.

    It does for NEDF, and for the slower channels of an EDF file, which it upsamples.
    """
    path, sfreq = raw.filenames[0], raw.info["sfreq"]
    if path is not None and Path(path).suffix.lower() == ".nedf":
        return _NEDF_RECORD, 0
    if header := header_of(path):
        slower = {each.name for each in header.channels if header.rate(each) < sfreq}
        if slower.intersection(raw.ch_names[index] for index in picks):
            grain = round(header.record_seconds * sfreq)
            return grain, grain * int(np.ceil(_RESAMPLING_SECONDS * sfreq / grain))
    return 1, 0


def raw_reader(
    raw: mne.io.BaseRaw, picks: NDArray[np.intp], start: int, stop: int
) -> RowReader:
    """Return a reader of the samples from start to stop, for any thread to use.

    MNE offers no view of a Raw's data, so a large preloaded one is copied only a few
    rows at a time.
    """
    if raw.preload and len(picks) * (stop - start) > _SMALL_VALUES:
        return lambda rows, first, last: read_raw_samples(raw, picks[rows], first, last)
    data = read_raw_samples(raw, picks, start, stop)
    data.flags.writeable = False
    return lambda rows, first, last: data[rows, first - start : last - start]


def epochs_reader(epochs: mne.BaseEpochs, picks: NDArray[np.intp]) -> RowReader:
    """Return a reader of preloaded Epochs, whose rows go epoch by epoch."""
    data = epochs.get_data(copy=False, verbose="error").view()
    data.flags.writeable = False
    if data.flags.c_contiguous and np.array_equal(picks, np.arange(data.shape[1])):
        flat = data.reshape(-1, data.shape[2])
        return lambda rows, first, last: _real(flat[rows, first:last])
    epoch_of, channel = np.divmod(np.arange(len(data) * len(picks)), len(picks))
    channel_of = picks[channel]
    return lambda rows, first, last: _real(
        data[epoch_of[rows], channel_of[rows], first:last]
    )


def _real(data: NDArray) -> NDArray[np.float64]:
    if np.iscomplexobj(data):
        raise ValueError(
            "The data are complex, as after apply_hilbert. Pass the real signal "
            "from before that step."
        )
    return np.asarray(data, dtype=np.float64)
