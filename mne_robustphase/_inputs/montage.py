"""Scalp sites and their positions, however a channel's name spells them."""

import re
from collections import defaultdict
from collections.abc import Sequence
from difflib import get_close_matches
from functools import cache

import mne
import numpy as np
from numpy.typing import NDArray

from .checks import name_some

# Clinical systems add a type in front and a reference behind; PhysioNet pads with dots.
_PREFIX = re.compile(r"^(eeg[\s_:.-]*|(pol|seeg|ecog|ieeg|dbs)[\s_:-]+)(?=\S)")
_REFERENCE = re.compile(
    r"(?<=\S)(\s*[\s_:/-]\s*(ref\w*|le|ar|av[eg]?|car|org|g2|gnd|rf|lm|[am][12]"
    r"|[am]1\+?[am]2|[am]12))$"
)
# Sleep systems join a site to its mastoid with nothing between, as in C3M2.
_JOINED_MASTOID = re.compile(r"(?<=^[fco][1-4z])[am][12]$")
# MNE numbers repeated labels, as in T8-P8-0 and T8-P8-1.
_REPEAT = re.compile(r"(?<=.)-\d$")
_CONTACT = re.compile(r"([^\d]*?)[\s_-]?(\d+)(\s*-\s*\1[\s_]?\d+|-\d+)?")
_OLD_SITES = {"t1": "ft9", "t2": "ft10", "t3": "t7", "t4": "t8", "t5": "p7", "t6": "p8"}


def bare_label(name: str) -> str:
    """Return a label in lower case, without its type, reference and padding."""
    label = _PREFIX.sub("", name.strip().lower()).rstrip(". ")
    label = _JOINED_MASTOID.sub("", label)
    single = _REPEAT.sub("", label)
    return _REFERENCE.sub("", single if _REFERENCE.search(single) else label)


def scalp_site(name: str) -> str | None:
    """Return the 10-05 site that a label means: ``T7`` for ``EEG T3-REF``.

    A pair such as ``Fp1-F7`` is no site; see ``scalp_pair``.
    """
    label = _REPEAT.sub("", bare_label(name))
    return _sites().get(_OLD_SITES.get(label, label))


def scalp_pair(name: str) -> tuple[str, str] | None:
    """Return the two sites of a bipolar label such as ``EEG FP1-F7``."""
    halves = re.split(r"\s*[-:_]\s*", _REPEAT.sub("", bare_label(name)))
    sites = [site for half in halves if (site := scalp_site(half))]
    return (sites[0], sites[1]) if len(sites) == len(halves) == 2 else None


def numbered_series(ch_names: Sequence[str]) -> list[tuple[str, list[int]]]:
    """Group the channels whose labels count up, as the contacts of an implant do.

    Each series is its stem and the indices of its channels, at least three.
    """
    numbers: dict[str, dict[int, list[int]]] = defaultdict(lambda: defaultdict(list))
    for index, name in enumerate(ch_names):
        if contact := _CONTACT.fullmatch(bare_label(name)):
            numbers[contact[1]][int(contact[2])].append(index)
    found = []
    for stem, channels in numbers.items():
        ordered = np.array(sorted(channels), dtype=object)
        # A contact or two may have been dropped as bad.
        for series in np.split(ordered, np.flatnonzero(np.diff(ordered) > 3) + 1):
            if len(series) >= 3:
                found.append((stem, [i for number in series for i in channels[number]]))
    return found


def recording_sites(ch_names: Sequence[str]) -> list[str | None]:
    """Return each channel's site, judged among the other names.

    ``C3`` in a series ``C1`` to ``C32`` is only a number, and ``F3-Cz`` is a site
    where every pair has that reference.
    """
    sites = [scalp_site(name) for name in ch_names]
    for _, members in numbered_series(ch_names):
        labels = [ch_names[index] for index in members]
        if not all(scalp_site(label) or scalp_pair(label) for label in labels):
            for index in members:
                sites[index] = None
    pairs = {i: pair for i, name in enumerate(ch_names) if (pair := scalp_pair(name))}
    if len(pairs) > 1 and len({second for _, second in pairs.values()}) == 1:
        for index, (first, _) in pairs.items():
            sites[index] = first
    return sites


def match_names(wanted: Sequence[str], ch_names: Sequence[str]) -> list[str]:
    """Return the channels that people mean by some names, in the order asked for.

    The closest spelling wins. A label that the file repeats gives all its channels.
    """
    spellings = [
        {name: spell(name) for name in ch_names}
        for spell in (str, _folded, _unnumbered, bare_label, _spoken)
    ]
    found: list[str] = []
    for name in wanted:
        keys = (name, _folded(name), _folded(name), bare_label(name), _spoken(name))
        for key, spelled in zip(keys, spellings, strict=True):
            if matches := [each for each in ch_names if spelled[each] == key]:
                found += matches
                break
        else:
            by_label = {label: each for each, label in spellings[3].items()}
            close = [by_label[x] for x in get_close_matches(bare_label(name), by_label)]
            hint = f" Did you mean {' or '.join(close)}?" if close else ""
            raise ValueError(
                f"There is no channel {name!r}.{hint} The channels are: "
                f"{name_some(ch_names, 40)}."
            )
    return list(dict.fromkeys(found))


def _folded(name: str) -> str:
    return " ".join(name.lower().split())


def _unnumbered(name: str) -> str:
    return _REPEAT.sub("", _folded(name))


def _spoken(name: str) -> str:
    if sites := scalp_site(name) or "-".join(scalp_pair(name) or ()):
        return sites
    label = re.sub(r"^(e[ckom]g|resp|temp|sao2) (?=\S*[a-z])", "", bare_label(name))
    return re.sub(r"[\s_]", "", label).replace("ekg", "ecg")


def set_standard_positions(inst: mne.io.BaseRaw | mne.BaseEpochs) -> None:
    """Give EEG channels the positions of their sites, unless some have their own."""
    eeg = mne.pick_types(inst.info, eeg=True, exclude=())
    if _placed(inst.info)[eeg].any() or inst.info["dig"]:
        return
    names = [inst.ch_names[index] for index in eeg]
    sites = dict(zip(names, recording_sites(names), strict=True))
    if any(sites.values()):
        standard = standard_montage().get_positions()
        known = standard.pop("ch_pos")
        ch_pos = {name: known[site] for name, site in sites.items() if site}
        montage = mne.channels.make_dig_montage(ch_pos, **standard)
        inst.set_montage(montage, on_missing="ignore", verbose="error")


def _placed(info: mne.Info) -> NDArray[np.bool_]:
    positions = np.array([channel["loc"][:3] for channel in info["chs"]])
    return np.isfinite(positions).all(axis=1) & positions.any(axis=1)


def electrode_positions(info: mne.Info) -> NDArray[np.float64]:
    """Return head coordinates in metres, shape (n_channels, 3).

    Unless every channel has a position, all are looked up by name in the 10-05 system,
    since positions from two sources need not fit together.
    """
    names = info["ch_names"]
    positions = np.array([channel["loc"][:3] for channel in info["chs"]])
    if not _placed(info).all():
        standard = _standard_positions()
        sites = recording_sites(names)
        unknown = [name for name, site in zip(names, sites, strict=True) if not site]
        if unknown:
            raise ValueError(
                "Not every channel has a position, and these are not names of the "
                f"10-05 system: {name_some(unknown)}. Call set_montage, or leave them "
                "out."
            )
        positions = np.array([standard[site] for site in sites if site])
    _, site_of, counts = np.unique(
        positions.round(6), axis=0, return_inverse=True, return_counts=True
    )
    shared = [names[index] for index in np.flatnonzero(counts[site_of.ravel()] > 1)]
    if shared:
        raise ValueError(
            f"Some channels share a position: {name_some(shared)}. Keep one for each "
            "site, or correct the montage."
        )
    return positions


def standard_montage() -> mne.channels.DigMontage:
    """Return the 10-05 montage, under whichever name this MNE has for it."""
    renamed = "colin27_1005" in mne.channels.get_builtin_montages()
    return mne.channels.make_standard_montage(
        "colin27_1005" if renamed else "standard_1005"
    )


@cache
def _sites() -> dict[str, str]:
    return {name.lower(): name for name in standard_montage().ch_names}


@cache
def _standard_positions() -> dict[str, NDArray[np.float64]]:
    montage = standard_montage()
    info = mne.create_info(montage.ch_names, 1.0, "eeg").set_montage(montage)
    return {channel["ch_name"]: channel["loc"][:3] for channel in info["chs"]}
