"""Inputs that are not Raw or Epochs, wrapped so that they take the same path."""

from typing import Any

import mne
import numpy as np

from .checks import check_positive


def as_instance(inst: Any, sfreq: float | None) -> mne.io.BaseRaw | mne.BaseEpochs:
    """Wrap an array as Raw or Epochs; anything else is returned as it is."""
    if not isinstance(inst, np.ndarray) or sfreq is None:
        return inst
    info = mne.create_info(inst.shape[-2], check_positive(sfreq, "sfreq"), "eeg")
    kind = mne.io.RawArray if inst.ndim == 2 else mne.EpochsArray
    return kind(inst, info, verbose="error")
