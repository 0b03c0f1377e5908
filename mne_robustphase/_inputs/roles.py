"""Which channels carry brain signal: by their type, their label and their waveform."""

from typing import Any

import mne
import numpy as np
from numpy.typing import NDArray

from .channels import resolve_picks
from .labels import label_types


def brain_channels(
    inst: mne.io.BaseRaw | mne.BaseEpochs, picks: Any = None
) -> tuple[NDArray[np.intp], dict[str, str]]:
    """Return the indices of the brain channels, and why each other is left out."""
    kinds = inst.get_channel_types()
    picked = resolve_picks(inst.info, picks)
    left_out = {}
    if picks is None:
        labels = label_types(inst.ch_names)
        for index, name in enumerate(inst.ch_names):
            if name in inst.info["bads"]:
                left_out[name] = "marked bad"
            elif index not in picked or kinds[index] == "ref_meg":
                left_out[name] = f"type {kinds[index]}"
            elif kinds[index] == "eeg" and labels[index] not in (None, "seeg", "ecog"):
                left_out[name] = f"labelled as {labels[index]}"
    kept = [index for index in picked if inst.ch_names[index] not in left_out]
    return np.array(kept, dtype=np.intp), left_out


def heart_channels(inst: mne.io.BaseRaw | mne.BaseEpochs) -> list[str]:
    """Return the channels that record the heart."""
    kinds = zip(inst.get_channel_types(), label_types(inst.ch_names), strict=True)
    return [name for name, k in zip(inst.ch_names, kinds, strict=True) if "ecg" in k]
