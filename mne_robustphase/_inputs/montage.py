"""Electrode positions: the recording's own, else those of the channels' names."""

import re
from functools import cache

import mne
import numpy as np
from numpy.typing import NDArray

from .checks import name_some

# Clinical systems add a type in front and a reference behind; PhysioNet pads with dots.
_DECORATION = re.compile(r"^eeg[\s_-]*|[\s_-]+(ref|le|ar|avg|[am][12]|a1a2)$|[.\s]+$")


def electrode_positions(info: mne.Info) -> NDArray[np.float64]:
    """Return head coordinates in metres, shape (n_channels, 3).

    Unless every channel has a position, all are looked up by name in the 10-05 system,
    since positions from two sources need not fit together.
    """
    names = info["ch_names"]
    positions = np.array([channel["loc"][:3] for channel in info["chs"]])
    if not (np.isfinite(positions).all() and positions.any(axis=1).all()):
        standard = _standard_positions()
        sites = [_DECORATION.sub("", name.strip().lower()) for name in names]
        unknown = [
            name
            for name, site in zip(names, sites, strict=True)
            if site not in standard
        ]
        if unknown:
            raise ValueError(
                "Not every channel has a position, and these are not names of the "
                f"10-05 system: {name_some(unknown)}. Call set_montage, or leave them "
                "out."
            )
        positions = np.array([standard[site] for site in sites])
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
def _standard_positions() -> dict[str, NDArray[np.float64]]:
    """Return the 10-05 sites by lower-case name, the old T3 to T6 among them."""
    montage = standard_montage()
    info = mne.create_info(montage.ch_names, 1.0, "eeg").set_montage(montage)
    return {channel["ch_name"].lower(): channel["loc"][:3] for channel in info["chs"]}
