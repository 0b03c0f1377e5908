"""The one way in which a file is opened."""

import os
from collections.abc import Sequence
from pathlib import Path

import mne


def read_recording(
    path: str | os.PathLike[str], *, picks: Sequence[str] | None = None
) -> mne.io.BaseRaw | mne.BaseEpochs:
    """Open a recording."""
    if Path(path).name.endswith(("epo.fif", "epo.fif.gz")):
        return mne.read_epochs(path, preload=False, verbose="warning")
    return mne.io.read_raw(path, verbose="warning")
