"""Which channels carry brain signal: by their type, their label and their waveform."""

from typing import Any

import mne
import numpy as np
from numpy.typing import NDArray

from .channels import is_unitless, picks_by_type, resolve_picks
from .checks import name_some, warn
from .edf_header import faster_channels
from .heart import beating_channels
from .labels import INTRACRANIAL, label_types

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
    everything = picks is None or asked in (["all"], [slice(None)])
    if everything and picks is not None:
        picked = resolve_picks(inst.info, None)
    reasons = out_of_place(
        inst,
        [
            i
            for i in picked
            if kinds[i] not in asked or kinds[i] in ("eeg", *INTRACRANIAL)
        ],
    )
    if everything:
        for index in np.delete(np.arange(len(names)), picked):
            is_bad = names[index] in inst.info["bads"]
            reasons[names[index]] = "marked bad" if is_bad else _by_type(kinds[index])
    left_out = {name: reasons[name] for name in names if name in reasons}
    if everything and isinstance(inst, mne.io.BaseRaw):
        for name, rate in faster_channels(inst).items():
            left_out[name] = f"not loaded, being faster than the rest ({rate:g} Hz)"
    kept = [index for index in picked if names[index] not in left_out]
    if not kept:
        raise ValueError(
            f"No channel looks like brain signal: {describe_left_out(left_out)}. Name "
            "the channels to use with picks."
        )
    return np.array(kept, dtype=np.intp), left_out


def out_of_place(
    inst: mne.io.BaseRaw | mne.BaseEpochs, indices: NDArray[np.intp] | list[int]
) -> dict[str, str]:
    """Return those of some channels that only pass for brain data, and why."""
    kinds = inst.get_channel_types()
    reasons = {
        inst.ch_names[index]: _by_type("ref_meg")
        for index in indices
        if kinds[index] == "ref_meg"
    }
    electric = [
        index
        for index in indices
        if kinds[index] == "misc"
        or (
            kinds[index] in ("eeg", *INTRACRANIAL) and not is_unitless(inst.info, index)
        )
    ]
    if not electric:
        return reasons
    labels, beating = label_types(inst.ch_names), beating_channels(inst)
    for index in electric:
        name = inst.ch_names[index]
        label = None if kinds[index] in INTRACRANIAL else labels[index]
        if name in beating and label != "ecg":
            reasons[name] = "heart, by its regular beats"
        elif label is not None and label not in INTRACRANIAL:
            reasons[name] = f"{_WHAT.get(label, 'auxiliary')}, by its label"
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


def _by_type(kind: str) -> str:
    return f"{_WHAT.get(kind, 'auxiliary')}, of type {kind}"
