"""Which channel lies opposite which, across the head's midline."""

import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._inputs import Trials, name_some, recording_sites, scalp_pair, warn


def find_partners(
    mirror: Any, trials: Trials, kept: NDArray[np.bool_]
) -> NDArray[np.intp] | None:
    """Return the index of each kept channel's mirror image among the kept channels.

    A channel on the midline is its own. One whose partner is bad or flat has -1.
    """
    if mirror is None or mirror is False:
        return None
    names, unused = _read_names(mirror, trials)
    every = [*names, *unused]
    sites = dict(zip(every, _sites(every), strict=True))
    used = [name for name, keep in zip(names, kept, strict=True) if keep]
    if unknown := [name for name in used if not sites[name]]:
        raise ValueError(
            f"mirror needs names of the 10-05 system, such as C3, and got "
            f"{name_some(unknown)}. Rename those channels, or leave them out."
        )
    places = [sites[name] for name in used]
    if shared := [name for name in used if places.count(sites[name]) > 1]:
        raise ValueError(
            f"mirror needs one channel at each site, and {name_some(shared)} share "
            "one. Keep one of them."
        )
    opposites = [_opposite(place) for place in places]
    if missing := [
        f"{name} ({opposite})"
        for name, opposite in zip(used, opposites, strict=True)
        if opposite not in sites.values()
    ]:
        raise ValueError(
            "mirror needs a symmetric montage, and these channels lack their partner: "
            f"{name_some(missing)}. Leave them out, or add the partners."
        )
    partners = np.array([places.index(o) if o in places else -1 for o in opposites])
    if not (partners > np.arange(len(used))).any():
        raise ValueError(
            "mirror needs a pair of good channels such as C3 and C4, and X has "
            f"{name_some(used)}. Add a pair, or leave mirror out."
        )
    if alone := [used[index] for index in np.flatnonzero(partners < 0)]:
        warn(
            f"mirror does not apply to channel {name_some(alone)}, whose partner is "
            "bad, flat or absent from X. interpolate_bads can restore a partner."
        )
    return partners


def _read_names(mirror: Any, trials: Trials) -> tuple[list[str], list[str]]:
    """Return the names of the channels of X in its order, and of the montage's rest."""
    n_channels = trials.data.shape[1]
    if mirror is True:
        if trials.info is None:
            raise ValueError(
                "mirror=True takes the channels' names from Epochs, and X is an array. "
                "Pass mirror=epochs.ch_names."
            )
        return trials.ch_names, list(trials.bads)
    given = list(mirror) if isinstance(mirror, Iterable) else [mirror]
    if isinstance(mirror, str) or not all(isinstance(name, str) for name in given):
        raise TypeError(
            f"mirror must be channel names, as in epochs.ch_names, got {mirror!r}."
        )
    if trials.info is not None and set(trials.ch_names) <= set(given):
        return trials.ch_names, [name for name in given if name not in trials.ch_names]
    if len(given) != n_channels:
        raise ValueError(
            f"mirror has {len(given)} names, and X has {n_channels} channels. Name "
            "every channel of X, in its order."
        )
    # Another spelling of the same sites must not be taken as another order.
    is_respelled = set(_sites(trials.ch_names)) == set(_sites(given))
    return (trials.ch_names if is_respelled else given), []


def _sites(names: Sequence[str]) -> list[str]:
    """Return each site, as C3 or for a bipolar channel FC3-CP3, and else nothing."""
    return [
        site or "-".join(scalp_pair(name) or ())
        for name, site in zip(names, recording_sites(names), strict=True)
    ]


def _opposite(site: str) -> str:
    """Odd numbers lie on the left, and the next even one opposite."""

    def across(match: re.Match[str]) -> str:
        number = int(match[0])
        return str(number + 1 if number % 2 else number - 1)

    return re.sub(r"\d+", across, site)
