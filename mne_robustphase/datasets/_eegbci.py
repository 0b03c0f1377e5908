"""PhysioNet's motor movement and imagery recordings."""

import os
from collections.abc import Sequence
from pathlib import Path

import mne
import numpy as np
from mne.datasets import eegbci

from .._inputs import check_count, standard_montage
from ._fetch import data_root

_N_SUBJECTS, _N_RUNS = 109, 14


@mne.verbose
def load_eegbci(
    subject: int,
    runs: int | Sequence[int] = (4, 8, 12),
    *,
    path: str | os.PathLike[str] | None = None,
    verbose: bool | str | int | None = None,
) -> mne.io.BaseRaw:
    """Load runs of PhysioNet's EEG Motor Movement/Imagery dataset.

    The files come through :func:`mne.datasets.eegbci.load_data`. Origin: PhysioNet
    eegmmidb 1.0.0 (Schalk et al. 2004). Licence: ODC-By 1.0.

    Parameters
    ----------
    subject : int
        From 1 to 109. Subjects 88, 92 and 100 are reported to be sampled at 128 Hz
        and the others are at 160 Hz.
    runs : int | sequence of int
        Run 1 is rest with eyes open and run 2 with eyes closed. In runs 4, 8 and 12
        ``T1`` marks an imagined left fist and ``T2`` a right one; in runs 6, 10 and
        14 they mark both fists and both feet. ``T0`` is rest.
    path : path-like | None
        The data folder. None uses ``MNE_DATA``, else ``~/mne_data``.
    verbose : bool | str | int | None
        The logging level, as in MNE.

    Returns
    -------
    raw : instance of mne.io.Raw
        The runs joined and loaded, with standard channel names and positions.
    """
    run_list = [check_count(run, "runs") for run in np.atleast_1d(runs).tolist()]
    if check_count(subject, "subject") > _N_SUBJECTS:
        raise ValueError(f"subject must be from 1 to {_N_SUBJECTS}, got {subject}.")
    if not run_list or max(run_list) > _N_RUNS:
        raise ValueError(f"runs must be from 1 to {_N_RUNS}, got {runs}.")
    root = data_root(path, "MNE_DATASETS_EEGBCI_PATH")
    root.mkdir(parents=True, exist_ok=True)
    fnames = eegbci.load_data(subject, run_list, path=root, update_path=False)
    raw = mne.concatenate_raws([_read_whole(Path(fname)) for fname in fnames])
    eegbci.standardize(raw)
    return raw.set_montage(standard_montage())


def _read_whole(fname: Path) -> mne.io.BaseRaw:
    """Read a run, refusing a cut one: MNE does not check files already there."""
    with fname.open("rb") as file:
        header = file.read(256)
    try:
        seconds = int(header[236:244]) * float(header[244:252])
        raw = mne.io.read_raw_edf(fname, preload=True, verbose="error")
        whole = raw.n_times >= round(seconds * raw.info["sfreq"])
    except (ValueError, IndexError, AssertionError):
        whole = False
    if not whole:
        raise ValueError(
            f"{fname} is damaged or cut short. Delete it to fetch it anew."
        )
    return raw
