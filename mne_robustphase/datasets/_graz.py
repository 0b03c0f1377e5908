"""BCI Competition II, data set III."""

import hashlib
import os
import tempfile
from pathlib import Path
from typing import Any

import mne
import numpy as np
from numpy.typing import NDArray
from scipy.io import loadmat
from scipy.io.matlab import MatReadError

from ..io import writing
from ._fetch import data_root, fetch

_TRIALS, _LABELS = "dataset_BCIcomp1.mat", "labels_data_set_iii.mat"
_CROPPED = "graz_cropped.npz"
_LABELS_SHA256 = "ed8a5850dee71425ceebe583d4dab93ebd9f712b166b0da29690c92a1f0bcc97"
# No checksum is published; public copies of the trials share this git blob id.
_TRIALS_BLOB_ID = "a7297c2b05c779dd3fd78449ecdbe43196944a09"
_SFREQ, _CUE_SECONDS = 128.0, 3.0
_CH_NAMES = ["C3", "Cz", "C4"]


@mne.verbose
def load_graz(
    *,
    source: str | os.PathLike[str] | None = None,
    path: str | os.PathLike[str] | None = None,
    verbose: bool | str | int | None = None,
) -> tuple[mne.EpochsArray, mne.EpochsArray]:
    """Load the Graz motor imagery trials of BCI Competition II (data set III).

    Origin: Graz University of Technology. The files may not be redistributed and have
    no direct address: get ``dataset_BCIcomp1.mat`` and ``labels_data_set_iii.mat``
    from https://www.bbci.de/competition/ii/.

    Parameters
    ----------
    source : path-like | str | None
        A folder that holds the two files, or the web address of one. None looks in
        ``graz`` inside the data folder, which is also where downloads are kept.
    path : path-like | None
        The data folder. None uses ``MNE_DATA``, else ``~/mne_data``.
    verbose : bool | str | int | None
        The logging level, as in MNE.

    Returns
    -------
    train, test : instance of mne.EpochsArray
        140 trials each of C3, Cz and C4 at 128 Hz, labelled ``"left"`` (1) and
        ``"right"`` (2), in the files' arbitrary unit. Time 0 is the cue, which the
        competition calls 3 s.

    Notes
    -----
    Without the two files, a cropped export named ``graz_cropped.npz`` is read if the
    folder has one: the same four arrays, and the index of its first sample as
    ``first_sample_inferred``.
    """
    folder = data_root(path) / "graz"
    if isinstance(source, str) and source.startswith(("http://", "https://")):
        _download(source.rstrip("/"), folder)
    elif source is not None:
        folder = Path(source).expanduser()
    arrays = _read_arrays(folder)
    first_sample = int(arrays.get("first_sample_inferred", 0))
    train, test = (
        _to_epochs(arrays, part, first_sample, folder) for part in ("train", "test")
    )
    return train, test


def _download(address: str, folder: Path) -> None:
    fetch(f"{address}/{_LABELS}", folder / _LABELS, _LABELS_SHA256)
    if (folder / _TRIALS).exists():
        return
    with tempfile.TemporaryDirectory() as scratch:
        content = fetch(
            f"{address}/{_TRIALS}", Path(scratch, _TRIALS), None
        ).read_bytes()
    blob = b"blob %d\0" % len(content) + content
    if hashlib.sha1(blob, usedforsecurity=False).hexdigest() != _TRIALS_BLOB_ID:
        raise ValueError(
            f"The hash of {address}/{_TRIALS} differs from that of the competition's "
            "file, so it was not kept. Check the address."
        )
    with writing(folder / _TRIALS, overwrite=False) as partial:
        partial.write_bytes(content)


def _read_arrays(folder: Path) -> dict[str, Any]:
    missing = [name for name in (_TRIALS, _LABELS) if not (folder / name).exists()]
    if missing and not (folder / _CROPPED).exists():
        raise FileNotFoundError(
            f"{folder} lacks {' and '.join(missing)}. Get data set III and its true "
            "labels from https://www.bbci.de/competition/ii/ and put them there, or "
            "pass their folder or web address as source."
        )
    try:
        if missing:
            with np.load(folder / _CROPPED) as export:
                return dict(export)
        return loadmat(folder / _TRIALS) | loadmat(folder / _LABELS)
    except (MatReadError, OSError, ValueError, IndexError) as error:
        raise ValueError(f"A Graz file in {folder} is damaged: {error}") from error


def _to_epochs(
    arrays: dict[str, NDArray], part: str, first_sample: int, folder: Path
) -> mne.EpochsArray:
    trials = arrays.get(f"x_{part}", np.empty(0))
    labels = arrays.get(f"y_{part}", np.empty(0)).ravel().astype(int)
    if trials.shape[1:] != (len(_CH_NAMES), len(labels)):
        raise ValueError(
            f"The files in {folder} are not data set III: x_{part} has the shape "
            f"{trials.shape}, with {len(labels)} labels, not (times, 3, labels)."
        )
    cues = np.round((9 * np.arange(len(labels)) + _CUE_SECONDS) * _SFREQ).astype(int)
    return mne.EpochsArray(
        trials.transpose(2, 1, 0),
        mne.create_info(_CH_NAMES, _SFREQ, "eeg"),
        events=np.column_stack([cues, np.zeros_like(cues), labels]),
        tmin=first_sample / _SFREQ - _CUE_SECONDS,
        event_id={"left": 1, "right": 2},
    )
