"""Pairs of channels, as mne-connectivity names them."""

from typing import Any

import numpy as np
from numpy.typing import NDArray


def resolve_pairs(indices: Any, ch_names: list[str]) -> tuple[NDArray, NDArray]:
    """Turn (seeds, targets), as positions or names, into two arrays of positions."""
    if isinstance(indices, str) or not hasattr(indices, "__len__") or len(indices) != 2:
        raise ValueError(
            "indices must be (seeds, targets), two lists of the same length, for "
            f"example (['C3', 'Cz'], ['C4', 'C4']), got {indices!r}."
        )

    def position(channel: Any) -> int:
        if isinstance(channel, str) and channel in ch_names:
            return ch_names.index(channel)
        if isinstance(channel, int | np.integer) and 0 <= channel < len(ch_names):
            return int(channel)
        raise ValueError(
            f"indices holds {channel!r}, which is neither the name nor the position of "
            f"one of the {len(ch_names)} picked channels."
        )

    seeds, targets = (
        np.array([position(c) for c in np.atleast_1d(np.array(side, object))], np.int64)
        for side in indices
    )
    if len(seeds) != len(targets) or not len(seeds):
        raise ValueError(
            f"indices has {len(seeds)} seeds and {len(targets)} targets; it needs as "
            "many of each, and at least one."
        )
    return seeds, targets
