"""Which channels carry brain signal: by their type, their label and their waveform."""

from collections.abc import Iterable
from typing import Any

import mne
import numpy as np
from numpy.typing import NDArray

from .channels import is_unitless, picks_by_type, resolve_picks
from .checks import name_some, warn
from .edf_header import faster_channels
from .heart import beating_channels
from .labels import INTRACRANIAL, label_types

_ELECTRODES = ("eeg", *INTRACRANIAL)
_WHAT = {
    "ecg": "heart",
    "eog": "eye movements",
    "emg": "muscle",
    "resp": "breathing",
    "temperature": "temperature",
    "gsr": "skin conductance",
    "bio": "body signal",
    "stim": "triggers",
    "ref_meg": "MEG reference sensor",
}


def brain_channels(
    inst: mne.io.BaseRaw | mne.BaseEpochs, picks: Any = None
) -> tuple[NDArray[np.intp], dict[str, str]]:
    """Return the indices of the brain channels, and why each other is left out.

    Channels that ``picks`` gives by name or index are all kept, and so are those of a
    type that it asks for, such as ``"ecg"``.
    """
    picked = resolve_picks(inst.info, picks)
    if not picks_by_type(inst.info, picks):
        return picked, {}
    names, kinds = inst.ch_names, inst.get_channel_types()
    asked = np.atleast_1d(picks).tolist()
    if asked in ([None], ["all"], [slice(None)]):
        picked = picked if picks is None else resolve_picks(inst.info, None)
        left_out = _account_for_all(inst, picked)
    else:
        on_purpose = [kind for kind in asked if kind not in _ELECTRODES]
        left_out = out_of_place(inst, [i for i in picked if kinds[i] not in on_purpose])
    kept = [index for index in picked if names[index] not in left_out]
    if not kept:
        raise ValueError(
            f"No channel looks like brain signal: {describe_left_out(left_out)}. Name "
            "the channels to use with picks."
        )
    return np.array(kept, dtype=np.intp), left_out


def _account_for_all(
    inst: mne.io.BaseRaw | mne.BaseEpochs, picked: NDArray[np.intp]
) -> dict[str, str]:
    kinds, taken = inst.get_channel_types(), set(picked.tolist())
    grounds, left_out = out_of_place(inst, range(len(kinds))), {}
    for index, name in enumerate(inst.ch_names):
        if name in inst.info["bads"]:
            left_out[name] = "marked bad"
        elif name in grounds or index not in taken:
            left_out[name] = grounds.get(name) or _reason(kinds[index])
    if isinstance(inst, mne.io.BaseRaw):
        for name, rate in faster_channels(inst).items():
            left_out[name] = f"not loaded, being faster than the rest ({rate:g} Hz)"
    return left_out


def out_of_place(
    inst: mne.io.BaseRaw | mne.BaseEpochs, indices: Iterable[int]
) -> dict[str, str]:
    """Return those of some channels that only pass for brain data, and why."""
    kinds = inst.get_channel_types()
    # The rows of a plain array are typed as EEG, but they could be anything.
    judged = [i for i in indices if kinds[i] != "eeg" or not is_unitless(inst.info, i)]
    electric = any(kinds[index] in (*_ELECTRODES, "misc") for index in judged)
    beating = beating_channels(inst) if electric else []
    labels = label_types(inst.ch_names) if electric else [None] * len(kinds)
    reasons = {}
    for index in judged:
        name, kind, label = inst.ch_names[index], kinds[index], labels[index]
        if label in INTRACRANIAL or kind in INTRACRANIAL:
            label = None
        if name in beating and label != "ecg":
            reasons[name] = _reason("ecg", "its regular beats")
        elif label and kind in ("eeg", "misc", label):
            reasons[name] = _reason(label, "its label")
        elif kind == "ref_meg":
            reasons[name] = _reason(kind)
    return reasons


def heart_channels(inst: mne.io.BaseRaw | mne.BaseEpochs) -> list[str]:
    """Return the channels that record the heart, by type, label or waveform."""
    beating = beating_channels(inst)
    kinds, labels = inst.get_channel_types(), label_types(inst.ch_names)
    return [
        name
        for name, kind, label in zip(inst.ch_names, kinds, labels, strict=True)
        if name in beating
        or (kind if kind in ("ecg", *INTRACRANIAL) else label) == "ecg"
    ]


def warn_if_out_of_place(
    inst: mne.io.BaseRaw | mne.BaseEpochs, indices: NDArray[np.intp], picks: Any
) -> None:
    """Warn of channels that were taken for brain data by their type alone."""
    if not picks_by_type(inst.info, picks):
        return
    kinds = inst.get_channel_types()
    meant = {"misc"} | ({"ref_meg"} & {str(each) for each in np.atleast_1d(picks)})
    if found := out_of_place(inst, [i for i in indices if kinds[i] not in meant]):
        warn(
            "These channels do not look like brain signal: "
            f"{describe_left_out(found)}. They keep their rows. Give them their types "
            "with set_channel_types, or name the channels that you want with picks."
        )


def describe_left_out(left_out: dict[str, str]) -> str:
    """List the first few channels with their reasons, for a message."""
    return name_some([f"{name} ({reason})" for name, reason in left_out.items()], 10)


def _reason(kind: str, ground: str = "") -> str:
    what = _WHAT.get(kind, "auxiliary")
    return f"{what}, by {ground}" if ground else f"{what}, of type {kind}"
