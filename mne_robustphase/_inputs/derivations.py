"""The montages of clinical EEG: which channel is read against which reference."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import mne

from .montage import bare_label, numbered_series, recording_sites, scalp_pair

# The "double banana", left before right: temporal, parasagittal, then the midline.
_CHAINS = (
    ("Fp1", "F7", "T7", "P7", "O1"),
    ("Fp2", "F8", "T8", "P8", "O2"),
    ("Fp1", "F3", "C3", "P3", "O1"),
    ("Fp2", "F4", "C4", "P4", "O2"),
    ("Fz", "Cz", "Pz"),
)
ELECTRODE_TYPES = ("eeg", "ecog", "seeg", "dbs")


@dataclass(frozen=True)
class Derivation:
    """A channel less the mean of its ``reference`` channels, if it has any."""

    channel: str
    reference: tuple[str, ...] = ()

    @property
    def electrodes(self) -> tuple[str, ...]:
        """The channels that it shows: both of a pair, and one against an average."""
        return (self.channel, *(self.reference if len(self.reference) == 1 else ()))


def average_derivations(info: mne.Info, names: Sequence[str]) -> list[Derivation]:
    """Refer electrodes to the mean of their type. A bipolar channel is no electrode."""
    sites = recording_sites(info["ch_names"])
    derivations = []
    for kind in ELECTRODE_TYPES:
        electrodes = tuple(
            name
            for name in _of_type(info, names, kind)
            if sites[info["ch_names"].index(name)] or not scalp_pair(name)
        )
        if len(electrodes) > 1:
            derivations += [Derivation(name, electrodes) for name in electrodes]
    return derivations


def bipolar_derivations(info: mne.Info, names: Sequence[str]) -> list[Derivation]:
    """Pair neighbours from front to back on the scalp, and along each implant."""
    pairs = dict.fromkeys([*_scalp_pairs(info, names), *_contact_pairs(info, names)])
    return [Derivation(first, (second,)) for first, second in pairs]


def _scalp_pairs(info: mne.Info, names: Sequence[str]) -> Iterator[tuple[str, str]]:
    at = _channels_at_sites(info, names)
    for chain in _CHAINS:
        present = [place for place, site in enumerate(chain) if site in at]
        for first, second in pairwise(present):
            # One missing electrode is bridged, as in the reduced montage of infants.
            if second - first <= 2:
                yield at[chain[first]], at[chain[second]]


def _contact_pairs(info: mne.Info, names: Sequence[str]) -> Iterator[tuple[str, str]]:
    for kind in ("seeg", "dbs"):  # the numbers of a grid don't tell where its rows end
        contacts = [n for n in _of_type(info, names, kind) if "-" not in bare_label(n)]
        for _, series in numbered_series(contacts):
            yield from pairwise(contacts[index] for index in series)


def in_reading_order(info: mne.Info, names: Sequence[str]) -> list[list[str]]:
    """Group channels into the chains of the scalp, and then the rest as they are."""
    at = _channels_at_sites(info, names)
    chains = [[at.pop(site) for site in chain if site in at] for chain in _CHAINS]
    placed = {name for chain in chains for name in chain}
    chains.append([name for name in names if name not in placed])
    return [chain for chain in chains if chain]


def electrode_labels(ch_names: Sequence[str]) -> dict[str, str]:
    """Shorten names as readers do, ``EEG T3-REF`` to ``T3``, where that is clear."""
    labels = []
    for name, site in zip(ch_names, recording_sites(ch_names), strict=True):
        bare = bare_label(name)
        is_old_name = site and bare in ("t1", "t2", "t3", "t4", "t5", "t6")
        labels.append(bare.upper() if is_old_name else site or without_type(name))
    return {
        name: label if labels.count(label) == 1 else name
        for name, label in zip(ch_names, labels, strict=True)
    }


def without_type(name: str) -> str:
    """Drop the ``EEG`` that EDF puts before a label."""
    return name.removeprefix("EEG ")


def merge_electrodes(traces: Sequence[tuple[str, ...]]) -> tuple[str, ...]:
    """List the electrodes of some traces, of which the first is the strongest.

    Of its two electrodes, the one that the next strongest pair shares comes first: a
    discharge points both ways at the electrode where it is largest.
    """
    first, later = traces[0] if traces else (), [n for t in traces[1:] for n in t]
    shared = [name for name in later if name in first]
    return tuple(dict.fromkeys([*shared, *first, *later]))


def electrodes_of_pair(pair: str, ch_names: Sequence[str]) -> tuple[str, ...]:
    """Return the two channels that a name such as ``Fp1-F7`` is made of, or none."""
    for cut in (place for place, letter in enumerate(pair) if letter == "-"):
        halves = pair[:cut], pair[cut + 1 :]
        if all(half in ch_names for half in halves):
            return halves
    sites = recording_sites(ch_names)
    wanted = scalp_pair(pair) or _sites_with_ear(pair)
    if all(site and sites.count(site) == 1 for site in wanted):
        return tuple(ch_names[sites.index(site)] for site in wanted)
    return ()


def _sites_with_ear(pair: str) -> list[str | None]:
    """Read ``T3-A1`` as a pair, although as a label it means T3 with its reference."""
    halves = without_type(pair).split("-")
    return recording_sites(halves) if len(halves) == 2 else [None]


def _channels_at_sites(info: mne.Info, names: Sequence[str]) -> dict[str | None, str]:
    site_of = dict(
        zip(info["ch_names"], recording_sites(info["ch_names"]), strict=True)
    )
    # Reversed, so that the first of two channels at one site stands for it.
    return {site_of[name]: name for name in reversed(_of_type(info, names, "eeg"))}


def _of_type(info: mne.Info, names: Sequence[str], kind: str) -> list[str]:
    kinds = dict(zip(info["ch_names"], info.get_channel_types(), strict=True))
    return [name for name in names if kinds[name] == kind]
