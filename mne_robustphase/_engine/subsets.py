"""Some of an estimate's epochs, channels, frequencies and times."""

from dataclasses import replace
from typing import Any

import mne
import numpy as np
from numpy.typing import NDArray

from .._inputs import name_some, pick_channels
from .axes import Axes
from .band_design import check_frequencies
from .fields import Fields, PickedFields


def select(
    axes: Axes,
    fields: Fields,
    *,
    epochs: Any = None,
    picks: Any = None,
    freqs: Any = None,
    tmin: float | None = None,
    tmax: float | None = None,
) -> tuple[Axes, Fields]:
    """Narrow an estimate, without computing anything. None keeps all of an axis.

    ``epochs`` is what ``find_epochs`` takes, and ``picks`` what MNE takes. A single
    number as ``freqs`` drops that axis. Times keep their values.
    """
    if all(option is None for option in (epochs, picks, freqs, tmin, tmax)):
        return axes, fields
    rows = np.arange(fields.shape[0]).reshape(axes.full_shape[:2])
    bands = list(range(len(axes.freqs)))
    if epochs is not None:
        chosen = find_epochs(axes, epochs)
        axes, rows = _with_epochs(axes, chosen), rows[chosen]
    if picks is not None:
        channels, info = pick_channels(axes.info, picks)
        axes, rows = replace(axes, info=info), rows[:, channels]
    if freqs is not None:
        bands = [axes.freq_index(freq) for freq in check_frequencies(freqs, "freqs")]
        axes = replace(
            axes,
            freqs=axes.freqs[bands],
            bandwidths=axes.bandwidths[bands],
            noise_bandwidths=axes.noise_bandwidths[bands],
            has_freq_axis=np.ndim(freqs) > 0,
        )
    times = axes.between(tmin, tmax)
    return _with_times(axes, times), PickedFields(fields, rows.ravel(), bands, times)


def find_epochs(axes: Axes, key: Any) -> NDArray[np.intp]:
    """Return the positions of the epochs that ``key`` would select from MNE's Epochs.

    It is the name of a condition or a list of them, a query of the metadata, a
    position or a list of them, a slice, or a mask.
    """
    if axes.events is None:
        raise TypeError(
            "Only an estimate with epochs can be indexed. Cut this one with est.epoch, "
            "or narrow it with est.pick and est.crop."
        )
    positions = np.arange(len(axes.events))
    if isinstance(key, slice):
        return positions[key]
    keys = np.atleast_1d(key)
    if not keys.size:
        return positions[:0]
    if keys.ndim == 1 and all(isinstance(each, str) for each in keys):
        return _find_by_text(axes, axes.events[:, 2], keys.tolist())
    if keys.ndim != 1 or keys.dtype.kind not in "biu":
        raise TypeError(
            "Epochs are selected by condition, query, position, slice or mask, got "
            f"{key!r}."
        )
    try:
        return positions[keys]
    except IndexError as error:
        raise IndexError(f"The estimate has {len(positions)} epochs: {error}") from None


def _find_by_text(axes: Axes, codes: NDArray, keys: list[str]) -> NDArray[np.intp]:
    event_id = axes.event_id or {}
    try:
        names = mne.event.match_event_names(event_id, keys)
    except KeyError:
        problem = (
            f"{', '.join(map(repr, keys))} does not match the conditions "
            f"({name_some(event_id, 10)})"
        )
    else:
        return np.flatnonzero(np.isin(codes, [event_id[name] for name in names]))
    if axes.metadata is None or len(keys) > 1:
        raise KeyError(f"{problem}. A query must be one string, and needs metadata.")
    try:
        mask = np.asarray(axes.metadata.eval(keys[0]).fillna(False))
        if mask.dtype != bool or mask.shape != codes.shape:
            raise TypeError("it does not give true or false for each epoch")
    except Exception as error:  # pandas raises whatever the expression does
        columns = name_some([str(name) for name in axes.metadata.columns], 10)
        raise KeyError(
            f"{problem}, and is no query of the metadata ({columns}): {error}"
        ) from None
    return np.flatnonzero(mask)


def _with_epochs(axes: Axes, chosen: NDArray[np.intp]) -> Axes:
    assert axes.events is not None and axes.selection is not None
    events = axes.events[chosen]
    return replace(
        axes,
        events=events,
        event_id={
            name: code
            for name, code in (axes.event_id or {}).items()
            if code in events[:, 2]
        },
        metadata=None if axes.metadata is None else axes.metadata.iloc[chosen].copy(),
        selection=axes.selection[chosen],
    )


def _with_times(axes: Axes, times: slice) -> Axes:
    kept = axes.samples[times]
    if len(kept) == len(axes.samples):
        return axes
    stop = axes.samples.stop if kept[-1] == axes.samples[-1] else kept[-1] + 1
    return replace(
        axes,
        tmin=float(axes.times[times.start]),
        samples=range(0, stop - kept.start, kept.step),
    )
