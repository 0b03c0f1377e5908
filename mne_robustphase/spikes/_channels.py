"""The channels that are searched, and those that the adaptive score consults."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import mne
import numpy as np

from .._inputs import (
    brain_channels,
    check_instance,
    describe_left_out,
    heart_channels,
    name_some,
    named_electrodes,
    recording_sites,
    resolve_picks,
    scalp_pair,
    source_layout,
    warn,
)
from ..dsp.spikes import FEWEST_CHANNELS

# As in "Fp1", "FP1.", "EEG Fp1-LE" and "Fp1-F7", but not "AFp1".
_FRONTOPOLAR = re.compile(r"(?<![a-z0-9])fp([12])(?![a-z0-9])", re.IGNORECASE)


def searched_rows(raw: mne.io.BaseRaw, picks: Any) -> list[int]:
    """Return the brain channels among the picks, and name the others."""
    check_instance(raw, "raw", epochs=False)
    rows, left_out = brain_channels(raw, picks)
    if left_out:
        message = f"Not searched for spikes: {describe_left_out(left_out)}."
        # That triggers and bad channels are left out surprises nobody.
        if len(rows) == len(resolve_picks(raw.info, picks)):
            mne.utils.logger.info(message)
        else:
            warn(f"{message} To search one, name it in picks.")
    return rows.tolist()


@dataclass(frozen=True)
class Consulted:
    """Channel names; each kind may have none.

    ``scalp`` makes up the field. It gives each channel's electrode, or the two of a
    bipolar one, by their sites or else by the channel's name.
    """

    eyes: Sequence[str] = ()
    scalp: dict[str, tuple[str, ...]] = field(default_factory=dict)
    heart: Sequence[str] = ()

    @property
    def names(self) -> set[str]:
        """All of them."""
        return {*self.eyes, *self.scalp, *self.heart}


def consulted_channels(
    raw: mne.io.BaseRaw, blink_channels: str | Sequence[str] | None
) -> Consulted:
    """Find the eyes, the scalp and the heart, unless each channel is to stand alone."""
    if blink_channels is None:
        return Consulted()
    eyes = _eye_channels(raw.info, blink_channels)
    sites = _scalp_sites(raw)
    scalp = {name: sites[name] or (name,) for name in sorted(sites)}
    heart = [name for name in heart_channels(raw) if name not in raw.info["bads"]]
    return Consulted(eyes, scalp, sorted(heart))


def _eye_channels(info: mne.Info, blink_channels: str | Sequence[str]) -> list[str]:
    if isinstance(blink_channels, str) and blink_channels == "auto":
        good = sorted(set(info["ch_names"]) - set(info["bads"]))
        left, right = (
            [name for name in good if _FRONTOPOLAR.findall(name) == [side]]
            for side in "12"
        )
        return [left[0], right[0]] if left and right else []
    names = list(blink_channels) if isinstance(blink_channels, list | tuple) else []
    if len(names) != 2 or len(set(names) & set(info["ch_names"])) != 2:
        raise ValueError(
            'blink_channels must be "auto", None or two of the channel names '
            f"({name_some(info['ch_names'])}), got {blink_channels!r}."
        )
    return names


def _scalp_sites(raw: mne.io.BaseRaw) -> dict[str, tuple[str, ...]]:
    """Return the good scalp channels, each with the sites that its name gives."""
    eeg = set(mne.pick_types(raw.info, eeg=True).tolist())
    if len(eeg) < FEWEST_CHANNELS or source_layout(raw) is not None:
        return {}
    rows = [row for row in brain_channels(raw, None)[0] if row in eeg]
    names = [raw.ch_names[row] for row in rows]
    has_electrode_name = named_electrodes(raw.ch_names)
    sites: dict[str, tuple[str, ...]] = {}
    for row, name, site in zip(rows, names, recording_sites(names), strict=True):
        own = (site,) if site else scalp_pair(name) or ()
        # EDF gives an implant's contacts the type of EEG. A cap with such names as
        # theirs is known by its positions.
        has_position = np.nan_to_num(raw.info["chs"][row]["loc"][:3]).any()
        if own or has_position or not has_electrode_name[row]:
            sites[name] = own
    # Beside a set of 10-05 names, other channels are spare inputs. Without one, as on
    # a cap with numbers, the type is all there is to go by.
    for lengths in ({1}, {1, 2}):
        named = {name: own for name, own in sites.items() if len(own) in lengths}
        if len(named) >= max(FEWEST_CHANNELS, len(sites) / 2):
            return named
    return sites if len(sites) >= FEWEST_CHANNELS else {}
