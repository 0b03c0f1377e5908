"""From ``--picks`` and ``--exclude`` to the channels that a command analyses."""

import mne

from .._inputs import resolve_picks, warn
from .._inputs.edf_header import faster_channels
from .._inputs.montage import match_names
from .._inputs.roles import brain_channels
from ..io.formats import Instance

_TYPES = {*mne.io.get_channel_type_constants(), "all", "data", "fnirs", "meg"}


def only_names(picks: list[str] | None) -> list[str] | None:
    """Return the picks if all are names, which a reader can match in a header."""
    return picks if picks and _TYPES.isdisjoint(picks) else None


def choose_channels(
    inst: Instance, picks: list[str] | None, exclude: list[str] | None
) -> tuple[list[str], dict[str, str]]:
    """Return the names to analyse, and why each other channel is left out."""
    used, reasons = _brain(inst, None) if picks is None else _picked(inst, picks)
    for word in exclude or ():
        try:
            names = _excluded(inst, word)
        except ValueError as error:  # the other files of a batch may well have it
            if not _matches(word, list(reasons)):
                warn(f"--exclude {word} leaves nothing out. {error}")
        else:
            reasons |= {name: "named in --exclude" for name in names if name in used}
    used = [name for name in used if name not in reasons]
    if not used:
        raise ValueError(f"--exclude {','.join(exclude or ())} leaves no channel.")
    unloaded = faster_channels(inst) if isinstance(inst, mne.io.BaseRaw) else {}
    others = [name for name in (*inst.ch_names, *unloaded) if name not in used]
    return used, dict.fromkeys(others, "not named in --picks") | reasons


def _brain(inst: Instance, kind: str | None) -> tuple[list[str], dict[str, str]]:
    indices, reasons = brain_channels(inst, kind)
    return [inst.ch_names[index] for index in indices], dict(reasons)


def _picked(inst: Instance, picks: list[str]) -> tuple[list[str], dict[str, str]]:
    """Take a channel that is named as it is, and of a type those that Python takes."""
    used: list[str] = []
    reasons: dict[str, str] = {}
    for word in picks:
        if _is_type(inst, word):
            names, why = _brain(inst, word)
            used, reasons = used + names, reasons | why
        else:
            used += match_names([word], inst.ch_names)
    reasons = {name: why for name, why in reasons.items() if name not in used}
    return list(dict.fromkeys(used)), reasons


def _excluded(inst: Instance, word: str) -> list[str]:
    if _is_type(inst, word):
        return [inst.ch_names[index] for index in resolve_picks(inst.info, word)]
    return match_names([word], inst.ch_names)


def _is_type(inst: Instance, word: str) -> bool:
    return word in _TYPES and word not in inst.ch_names


def _matches(word: str, names: list[str]) -> bool:
    try:
        return bool(match_names([word], names))
    except ValueError:
        return False
