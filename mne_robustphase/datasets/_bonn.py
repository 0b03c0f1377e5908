"""The Bonn epilepsy segments."""

import os
import zipfile
from pathlib import PurePosixPath

import mne
import numpy as np

from .._inputs import check_option
from ._fetch import data_root, fetch

_BASE_URL = "https://www.ukbonn.de/site/assets/files"
_ARCHIVES = {
    "Z": (21874, "dd7dd53b84fdbdfde16915c608b8333e926112944861aab933f1b76cedb8ad05"),
    "O": (21872, "82b806f39aa04bf010640154dc1bbd548fc8defc2f267653070aaf09129e72da"),
    "N": (21871, "98ab85976b5cc8e0b77cc4d4f76a98c6457ea58184751f6f4141a8c30ff5a2c1"),
    "F": (21870, "f6cc5a5ce9bcb1f16a00cbfde7bb501cd7fe3874b549118182501aa3d509d578"),
    "S": (21875, "befda5a0f352e3bd222b2a8dafa715eb4dc6337ac2bf7a050de62a467615fc3a"),
}
_SFREQ = 173.61


@mne.verbose
def load_bonn(
    subset: str,
    *,
    path: str | os.PathLike[str] | None = None,
    verbose: bool | str | int | None = None,
) -> mne.io.RawArray:
    """Load one set of the Bonn EEG time series.

    Origin: Andrzejak et al. 2001, doi:10.34810/data490. Licence: for research and
    education only.

    Parameters
    ----------
    subset : "Z" | "O" | "N" | "F" | "S"
        Z and O are scalp EEG of healthy people, with eyes open and closed. The
        others are intracranial: between seizures, away from the focus (N) and in it
        (F), and during seizures (S).
    path : path-like | None
        The data folder. None uses ``MNE_DATA``, else ``~/mne_data``.
    verbose : bool | str | int | None
        The logging level, as in MNE.

    Returns
    -------
    raw : instance of mne.io.RawArray
        One channel for each of the 100 segments (``"F001"`` and so on), 23.6 s at
        173.61 Hz. The segments were **not** recorded at the same time, so pick one
        before anything that compares channels. The files state no unit; their
        integers are taken as microvolts.
    """
    check_option(subset, "subset", _ARCHIVES)
    folder, sha256 = _ARCHIVES[subset]
    name = f"{subset.lower()}.zip"
    target = data_root(path) / "MNE-bonn-data" / name
    with zipfile.ZipFile(
        fetch(f"{_BASE_URL}/{folder}/{name}", target, sha256)
    ) as zipped:
        segments = {
            PurePosixPath(member).stem: np.array(zipped.read(member).split(), float)
            for member in zipped.namelist()
            if member.lower().endswith(".txt") and "__MACOSX" not in member
        }
    names = sorted(segments)
    info = mne.create_info(names, _SFREQ, "eeg" if subset in "ZO" else "seeg")
    return mne.io.RawArray(1e-6 * np.array([segments[name] for name in names]), info)
