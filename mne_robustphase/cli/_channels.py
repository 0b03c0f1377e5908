"""From ``--picks`` and ``--exclude`` to the channels that a command analyses."""

from contextlib import suppress
from pathlib import Path

import mne

from .._inputs import (
    brain_channels,
    faster_channels,
    is_opened_for,
    label_types,
    match_names,
    resolve_picks,
    warn,
)
from ..io import Instance, read_recording

_TYPES = {*mne.io.get_channel_type_constants(), "all", "data", "fnirs", "meg"}
_SPOKEN_TYPES = {"ekg": "ecg"}

Reasons = dict[str, str]


class _AbsentError(ValueError):
    """The recording has no channel of some name or type."""


def open_with_channels(
    source: Path, picks: list[str] | None, exclude: list[str] | None
) -> tuple[Instance, list[str], Reasons]:
    """Open a recording; return it, the channels to use and why the rest are not."""
    inst = read_recording(source)
    used, left_out = choose_channels(inst, picks, exclude)
    is_chosen = (picks or exclude) and isinstance(inst, mne.io.BaseRaw)
    if is_chosen and not is_opened_for(inst, used):
        inst = read_recording(source, main_channels=used)
    return inst, used, left_out


def choose_channels(
    inst: Instance, picks: list[str] | None, exclude: list[str] | None
) -> tuple[list[str], Reasons]:
    """Return the names to analyse, and why each other channel is left out."""
    used, reasons = _brain(inst, None) if picks is None else _picked(inst, picks)
    for word in exclude or ():
        try:
            names = _meant(inst, word)[1]
        except _AbsentError as error:  # the other files of a batch may well have it
            warn(f"--exclude {word} leaves nothing out. {error}")
        else:
            reasons |= {name: "named in --exclude" for name in names if name in used}
    used = [name for name in used if name not in reasons]
    if not used:
        raise ValueError(f"--exclude {','.join(exclude or ())} leaves no channel.")
    others = [name for name in (*inst.ch_names, *_unloaded(inst)) if name not in used]
    return used, dict.fromkeys(others, "not named in --picks") | reasons


def _brain(inst: Instance, kind: str | None) -> tuple[list[str], Reasons]:
    indices, reasons = brain_channels(inst, kind)
    return [inst.ch_names[index] for index in indices], dict(reasons)


def _picked(inst: Instance, picks: list[str]) -> tuple[list[str], Reasons]:
    """Take a channel that is named as it is, and of a type those that Python takes."""
    used: list[str] = []
    reasons: Reasons = {}
    absent = None
    for word in picks:
        try:
            kind, names = _meant(inst, word)
        except _AbsentError as error:
            if not _type_of(word):
                raise
            absent = error  # as in MNE, one of several types will do
            continue
        if kind and not set(names).isdisjoint(inst.ch_names):
            brain, why = _brain(inst, kind)
            names = brain + [name for name in names if name not in inst.ch_names]
            reasons |= why
        used += names
    if absent and not used:
        raise absent
    reasons = {name: why for name, why in reasons.items() if name not in used}
    return list(dict.fromkeys(used)), reasons


def _meant(inst: Instance, word: str) -> tuple[str | None, list[str]]:
    """Return the type that a word stands for, if it is no name, and its channels."""
    unloaded, kind = _unloaded(inst), _type_of(word)
    everything = [*inst.ch_names, *unloaded]
    if word != kind or word in everything:
        try:
            return None, match_names([word], everything)
        except ValueError as error:
            if not kind:
                raise _AbsentError(error) from None
    names = [name for name, its_kind in unloaded.items() if its_kind == kind]
    with suppress(ValueError):
        names = [inst.ch_names[i] for i in resolve_picks(inst.info, kind)] + names
    if not names:
        present = ", ".join(sorted(set(inst.get_channel_types())))
        raise _AbsentError(
            f"There is no good channel of type {kind}. The types are: {present}."
        )
    return kind, names


def _type_of(word: str) -> str | None:
    kind = _SPOKEN_TYPES.get(word.lower(), word.lower())
    return kind if kind in _TYPES else None


def _unloaded(inst: Instance) -> dict[str, str | None]:
    """Return the types of the file's channels that are faster than the EEG."""
    names = list(faster_channels(inst)) if isinstance(inst, mne.io.BaseRaw) else []
    return dict(zip(names, label_types(names), strict=True))
