"""Trials for the estimators, from arrays, Epochs or lists of Epochs; live chunks."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import mne
import numpy as np
from numpy.typing import NDArray

from .channels import resolve_picks
from .checks import check_count, check_positive, name_some


@dataclass(frozen=True, eq=False)
class Trials:
    """Data of shape (n_epochs, n_channels, n_times), which must not be written to."""

    data: NDArray[np.float64]
    info: mne.Info | None = None
    tmin: float = 0.0

    @property
    def ch_names(self) -> list[str]:
        """The channels' names, or their indices where an array gave none."""
        if self.info is None:
            return [str(index) for index in range(self.data.shape[1])]
        return list(self.info["ch_names"])

    def described_by(self, info: mne.Info | None) -> "Trials":
        """Attach the channels of ``info``, unless it is None."""
        if info is None:
            return self
        if not isinstance(info, mne.Info) or info["nchan"] != self.data.shape[1]:
            found = info["nchan"] if isinstance(info, mne.Info) else type(info).__name__
            raise ValueError(
                f"info must be an mne.Info of the {self.data.shape[1]} channels of X, "
                f"got {found}. After a Laplacian, pass its info_."
            )
        return Trials(self.data, info, self.tmin)

    def locate(self, mask: Any) -> str:
        """Say where a mask of shape (n_epochs, n_channels) is true, for a message."""
        names = self.ch_names
        epochs = [str(index) for index in np.flatnonzero(mask.any(axis=1))]
        channels = [names[index] for index in np.flatnonzero(mask.any(axis=0))]
        return f"channel {name_some(channels)} of epoch {name_some(epochs)}"


def read_trials(
    X: Any, *, sfreq: float | None = None, ch_names: Sequence[str] | None = None
) -> Trials:
    """Read X. Of Epochs, take ``ch_names`` in that order, else the good data channels.

    Epochs must have been sampled at ``sfreq``, if that is given.
    """
    if isinstance(X, mne.io.BaseRaw | mne.Evoked):
        raise TypeError(
            f"X must be Epochs or an array of trials, got {type(X).__name__}. Cut the "
            "recording into trials with mne.Epochs."
        )
    # scikit-learn splits Epochs into lists of one-epoch Epochs.
    parts = X if isinstance(X, list | tuple) else [X]
    if len(parts) and all(isinstance(part, mne.BaseEpochs) for part in parts):
        trials = _read_epochs(parts, sfreq, ch_names)
    else:
        trials = Trials(_as_real(X, "X"))
    if trials.data.ndim != 3 or not trials.data.size:
        raise ValueError(
            "X must have the shape (n_epochs, n_channels, n_times), none of them 0, "
            f"got {trials.data.shape}. A single trial is X[np.newaxis]."
        )
    return trials


def read_chunk(chunk: Any, n_channels: int | None) -> NDArray[np.float64]:
    """Read live samples, shape (n_channels, n_new); None allows any channel count."""
    data = _as_real(chunk, "chunk")
    if data.ndim != 2 or not len(data) or n_channels not in (None, len(data)):
        raise ValueError(
            f"chunk must have the shape ({n_channels or 'n_channels'}, n_new), got "
            f"{data.shape}. Channels come first: transpose what an LSL inlet returns."
        )
    return data


def check_band(sfreq: float, low: float, high: float, name: str) -> None:
    """Require a band strictly between 0 Hz and the Nyquist frequency."""
    nyquist = check_positive(sfreq, "sfreq") / 2
    if not 0 < low < high < nyquist:
        raise ValueError(
            f"The band from {low:g} to {high:g} Hz must rise, and lie between 0 Hz and "
            f"the Nyquist frequency, {nyquist:g} Hz. Change {name}, or check sfreq."
        )


def check_order(order: Any) -> int:
    """Require the order of a causal Butterworth filter."""
    if check_count(order, "order", minimum=2) > 8:
        raise ValueError(f"order must be from 2 to 8, got {order}.")
    return int(order)


def _as_real(values: Any, name: str) -> NDArray[np.float64]:
    try:
        array = np.asarray(values)
    except ValueError as error:
        raise ValueError(
            f"The parts of {name} differ in shape. Crop them to one length."
        ) from error
    if array.dtype.kind == "c":
        raise ValueError(
            f"{name} is complex, as after apply_hilbert. Pass the real signal from "
            "before that step."
        )
    if array.dtype.kind not in "fiu":
        raise TypeError(
            f"{name} must hold numbers, got {type(values).__name__} of {array.dtype}."
        )
    return array.astype(np.float64, copy=False)


def _read_epochs(
    parts: Sequence[mne.BaseEpochs], sfreq: float | None, ch_names: Sequence[str] | None
) -> Trials:
    first = parts[0]
    sfreq = first.info["sfreq"] if sfreq is None else sfreq
    if ch_names is None:
        ch_names = [first.ch_names[pick] for pick in resolve_picks(first.info, None)]
    arrays = []
    for part in parts:
        if not np.isclose(part.info["sfreq"], sfreq):
            raise ValueError(
                f"The Epochs are sampled at {part.info['sfreq']:g} Hz, not {sfreq:g} "
                "Hz. Change sfreq, or resample them."
            )
        missing = [name for name in ch_names if name not in part.ch_names]
        if missing:
            raise ValueError(
                f"The Epochs lack channels that the estimator uses: "
                f"{name_some(missing)}. Fit it on the channels that all data have."
            )
        # Loading drops bad epochs, which must not happen to the caller's.
        part = part if part.preload else part.copy().load_data()
        if not len(part):
            raise ValueError(
                "X is empty Epochs. Their drop_log says what emptied them."
            )
        picks = [part.ch_names.index(name) for name in ch_names]
        arrays.extend(part.get_data(copy=False)[:, picks])
    info = mne.pick_info(parts[-1].info, picks, verbose="error")
    return Trials(_as_real(arrays, "X"), info, float(first.tmin))
