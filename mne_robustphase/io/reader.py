"""The one way in which a recording is opened."""

from __future__ import annotations

import os
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import mne
import numpy as np

from .._inputs import (
    FILE_ONSET,
    Meaning,
    beating_channels,
    header_of,
    join_samples,
    label_types,
    meaning_of,
    onsets_from_start,
    pause_onsets,
    plain_label,
    read_raw_samples,
    set_standard_positions,
)
from .bids import apply_sidecars, find_sidecars, sidecar_types
from .clock import to_file_time
from .cut_files import is_cut_short
from .edf_reader import open_edf
from .file_errors import DamagedError, explain
from .formats import EDF, Format, Instance, first_bytes, format_of, main_file

# MNE's warnings about what is seen to here.
_HANDLED = (
    "Channels contain different (high|low)pass filters. (Highest|Lowest) filter",
    "Highpass cutoff frequency .* is greater",
    "Channel names are not unique",
    "The data contains 'boundary' events",
    r"(Omitted|Limited) \d+ annotation",
    "This filename .* does not conform to MNE naming conventions",
)
# The types that a sidecar may overrule.
_ELECTRIC = (
    "eeg",
    "seeg",
    "ecog",
    "dbs",
    "ecg",
    "eog",
    "emg",
    "resp",
    "temperature",
    "gsr",
    "bio",
    "stim",
    "misc",
)
_PLACEHOLDER = re.compile(rb"version https://git-lfs|(\.\./|\.git)*/annex/objects/")


@mne.verbose
def read_recording(
    path: str | os.PathLike[str],
    *,
    main_channels: Sequence[str] | None = None,
    verbose: bool | str | int | None = None,
) -> mne.io.BaseRaw | mne.BaseEpochs:
    """Open a recording with its channel types, positions, bad channels and pauses.

    :func:`mne.io.read_raw` takes every channel of many formats for EEG, and reads on
    across a pause as if there were none. This function mends both. The commands open
    their files with it.

    Parameters
    ----------
    path : path-like
        A file or folder in any format that MNE reads. In a BIDS data set, the sidecar
        files that apply to it are read too.
    main_channels : list of str | None
        For EDF, BDF and GDF, where each channel has its own sampling rate and filters:
        the channels whose rate and filters the result takes. None means the brain
        channels. Slower channels are upsampled, and faster ones are not loaded.
    verbose : bool | str | int | None
        How much MNE logs; see :func:`mne.set_log_level`.

    Returns
    -------
    inst : instance of mne.io.Raw | mne.Epochs
        Epochs if the file holds epochs. The channels keep the file's labels and order.
        Each pause is marked as :func:`mne.concatenate_raws` marks a join, so MNE's own
        filters and Epochs respect it. The samples stay on disk where the format allows.

    Raises
    ------
    FileNotFoundError
        If the file, or one that it needs, is missing.
    ImportError
        If the format's reader needs a package that is not installed.
    ValueError
        If the format is unknown or the file cannot be read. The message has the cause.

    Notes
    -----
    :doc:`/recordings` gives the rules, and what is done for each format.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> info = mne.create_info(["EEG T3-REF", "EKG"], 256.0, "eeg")
    >>> saved = mne.io.RawArray(np.zeros((2, 2560)), info)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = saved.save(pathlib.Path(folder, "clinic_raw.fif"))
    ...     raw = rp.read_recording(pathlib.Path(folder, "clinic_raw.fif"))
    >>> raw.get_channel_types()
    ['eeg', 'ecg']
    """
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"path must be a path, got {type(path).__name__}.")
    wanted = [main_channels] if isinstance(main_channels, str) else main_channels or ()
    path, found = _identify(Path(path).expanduser().absolute())
    sidecars = find_sidecars(path)
    inst = _open(path, found, wanted, sidecars)
    _set_types(inst, sidecar_types(sidecars, inst.ch_names))
    apply_sidecars(inst, sidecars)
    set_standard_positions(inst)
    if isinstance(inst, mne.io.BaseRaw):
        _mark_joins(inst)
    return inst


def _identify(given: Path) -> tuple[Path, Format]:
    if given.is_symlink() and not given.exists():
        raise FileNotFoundError(
            f"{given} is a link to {given.readlink()}, and there is no such file. In a "
            "DataLad data set, fetch it with 'datalad get'."
        )
    if not given.exists():
        raise FileNotFoundError(f"There is no such file: {given}")
    path = main_file(given)
    if found := format_of(path):
        return path, found
    if path.is_dir():
        raise FileNotFoundError(
            f"The folder {path} is no recording of a known format. Name a file in it."
        )
    raise ValueError(
        f"The format of {path.name} is not known, or its header file is not beside it. "
        "Convert it to EDF, BrainVision or FIF, or read it with another package."
    )


def _open(
    path: Path, found: Format, main_channels: Sequence[str], sidecars: dict[str, Path]
) -> Instance:
    start = first_bytes(path) if path.is_file() else None
    if start == b"":
        raise ValueError(f"The file {path.name} is empty.")
    if start and _PLACEHOLDER.match(start):
        raise ValueError(
            f"{path.name} is only a placeholder for the recording. Fetch that with "
            "'git lfs pull' or 'datalad get'."
        )
    header = header_of(path)
    stated = (
        sidecar_types(sidecars, [s.name for s in header.channels]) if header else {}
    )
    try:
        if start and not re.match(found.start, start):
            raise DamagedError("it does not start as that format does")
        with _without_handled_warnings():
            inst = (
                open_edf(path, main_channels, stated)
                if found is EDF
                else found.open(path)
            )
        _check_end(inst)
    except (MemoryError, Warning):
        raise
    except Exception as error:
        cut = DamagedError("it is shorter than its header says")
        raise explain(
            cut if is_cut_short(path) else error, found.name, path.name
        ) from error
    return inst


@contextmanager
def _without_handled_warnings() -> Iterator[None]:
    with warnings.catch_warnings():
        for message in _HANDLED:
            warnings.filterwarnings("ignore", message, RuntimeWarning)
        yield


def _check_end(inst: Instance) -> None:
    """Read the last samples, which a file that was cut short lacks."""
    try:
        if inst.preload:
            return
        if isinstance(inst, mne.BaseEpochs):
            inst[-1:].get_data(verbose="error")
        else:
            read_raw_samples(inst, np.array([0]), inst.n_times - 1, inst.n_times)
    except (ImportError, MemoryError, FileNotFoundError, PermissionError):
        raise
    except Exception as error:
        raise DamagedError("its last samples cannot be read") from error


def _set_types(inst: Instance, stated: dict[str, str]) -> None:
    """Give the channels the types that sidecars state, then those that labels imply.

    "EEG" is what converters write when they know no better, so it decides nothing.
    """
    # MNE does not change the type of a channel that a projector covers.
    fixed = {name for proj in inst.info["projs"] for name in proj["data"]["col_names"]}

    def retype(types: dict[str, str], among: Sequence[str]) -> None:
        current = dict(zip(inst.ch_names, inst.get_channel_types(), strict=True))
        changed = {
            name: kind
            for name, kind in types.items()
            if current[name] in among and current[name] != kind and name not in fixed
        }
        if changed:
            inst.set_channel_types(changed, on_unit_change="ignore")

    labels = zip(inst.ch_names, label_types(inst.ch_names), strict=True)
    retype({name: kind for name, kind in labels if kind}, ["eeg"])
    retype({n: kind for n, kind in stated.items() if kind != "eeg"}, _ELECTRIC)
    if "eeg" in inst:
        retype(dict.fromkeys(beating_channels(inst), "ecg"), ["eeg", "misc"])


def _mark_joins(raw: mne.io.BaseRaw) -> None:
    """Put the format's BAD labels and joins into the words that MNE acts on."""
    marks, sfreq = raw.annotations, raw.info["sfreq"]
    marks.rename({label: plain_label(label) for label in set(marks.description)})
    samples = join_samples(onsets_from_start(marks, raw), sfreq)
    is_join = [meaning_of(label) is Meaning.JOIN for label in marks.description]
    present = set(zip(samples.tolist(), marks.description.tolist(), strict=True))
    paused = join_samples(np.array(pause_onsets(raw)), sfreq).tolist()
    joins = {at for at in [*samples[is_join].tolist(), *paused] if 0 < at < raw.n_times}
    for label in ("BAD boundary", "EDGE boundary"):
        new = np.array(sorted(at for at in joins if (at, label) not in present))
        stamps = to_file_time(raw, new / sfreq).tolist()
        marks.append(
            new / sfreq + raw.first_time,
            np.zeros(len(new)),
            [label] * len(new),
            extras=[{FILE_ONSET: stamp} if paused else {} for stamp in stamps],
        )
