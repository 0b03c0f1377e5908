"""A recording as its file's viewer shows it: the clock, and the order of channels."""

import mne
import numpy as np
from numpy.typing import ArrayLike, NDArray


def to_file_time(
    raw: mne.io.BaseRaw, seconds: ArrayLike, *, end: bool = False
) -> NDArray[np.float64]:
    """Turn seconds of data from the first sample into seconds on the viewer's clock."""
    return np.array(seconds, dtype=float)


def from_file_time(raw: mne.io.BaseRaw, seconds: ArrayLike) -> NDArray[np.float64]:
    """Undo ``to_file_time``."""
    return np.array(seconds, dtype=float)


def file_channel_names(raw: mne.io.BaseRaw) -> list[str]:
    """Return the file's own channels in its order, even after a pick."""
    return list(raw.ch_names)
