"""Which format a path is in, and which of MNE's readers opens it with what."""

import importlib
import re
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple, TypeAlias

import mne

from .._inputs import ANT_STARTS, EDF_SUFFIXES, layout_of
from .brainvision_reader import open_brainvision
from .edf_reader import open_edf
from .fif_outline import outline_fif
from .file_errors import DamagedError, UnreadableError
from .neuroscan_reader import open_neuroscan
from .nicolet_reader import open_nicolet
from .persyst_reader import open_persyst
from .recording_parts import in_any_case

Instance: TypeAlias = mne.io.BaseRaw | mne.BaseEpochs


class Format(NamedTuple):
    """A format's name and its reader. ``start`` matches the first bytes of any file."""

    name: str
    open: Callable[[Path], Instance]
    start: bytes = b""


def _open_fif(path: Path) -> Instance:
    holds = outline_fif(path).holds
    if holds == "other":
        raise UnreadableError("It holds neither continuous data nor Epochs.")
    try:
        if holds == "epochs":
            return mne.read_epochs(path, preload=False)
        return mne.io.read_raw_fif(path, allow_maxshield=True)
    except Exception as error:
        if holds == "unknown":
            raise DamagedError("it ends before its data begin") from error
        raise


def _open_eeglab(path: Path) -> Instance:
    try:
        # Under .SET, MNE reads the samples only all at once.
        return mne.io.read_raw_eeglab(path, preload=path.suffix != ".set")
    except OSError as error:
        if "Unknown annotation file format" not in str(error):
            raise
        raise UnreadableError(
            "Rename it to end in .set, in lower case, or take a newer MNE."
        ) from error
    except TypeError as error:
        if "number of trials" not in str(error):
            raise
    return mne.read_epochs_eeglab(path)


def _open_nihon_kohden(path: Path) -> Instance:
    if not re.match(rb"[A-Z]{2,3}-\d{3}", first_bytes(path)):
        raise UnreadableError(
            "It does not start as such a file does. If it holds BrainVision data, open "
            "its .vhdr header, or put that beside it."
        )
    return mne.io.read_raw_nihon(path)


def _open_4d(path: Path) -> Instance:
    shape = path.with_name("hs_file")
    return mne.io.read_raw_bti(
        path, path.with_name("config"), shape if shape.is_file() else None
    )


def _open_fieldtrip(path: Path) -> Instance:
    return mne.io.read_raw_fieldtrip(path, info=None)


def _open_nedf(path: Path) -> Instance:
    importlib.import_module("defusedxml.ElementTree")  # which MNE 1.11 forgets
    # From the file, MNE reads wrongly or not at all unless it starts on a record.
    raw = mne.io.read_raw_nedf(path)
    try:
        return raw.load_data()
    except (AssertionError, ValueError) as error:
        raise DamagedError("it has fewer samples than its header says") from error


def _by_mne(reader: str) -> Callable[[Path], Instance]:
    def open_file(path: Path) -> Instance:
        if not hasattr(mne.io, reader):
            raise UnreadableError("That needs a newer MNE: pip install --upgrade mne")
        return getattr(mne.io, reader)(path)

    return open_file


EDF = Format("EDF, BDF or GDF", open_edf)
_ANT = Format("ANT Neuro", _by_mne("read_raw_ant"))
_ARTEMIS = Format("Artemis 123", _by_mne("read_raw_artemis123"))
_BCI2000 = Format("BCI2000", _by_mne("read_raw_bci2k"))
_BRAINVISION = Format("BrainVision", open_brainvision, rb"(?si).*common infos")
_CURRY = Format("Curry", _by_mne("read_raw_curry"))
_FIF = Format("FIF", _open_fif)
_FIL = Format("FIL OPM", _by_mne("read_raw_fil"))
_FOUR_D = Format("4D Neuroimaging", _open_4d)
_NEURALYNX = Format("Neuralynx", _by_mne("read_raw_neuralynx"))
_NIHON_KOHDEN = Format("Nihon Kohden", _open_nihon_kohden)
_BY_SUFFIX = {
    **dict.fromkeys(EDF_SUFFIXES, EDF),
    **dict.fromkeys((".vhdr", ".ahdr"), _BRAINVISION),
    **dict.fromkeys((".con", ".sqd"), Format("KIT", _by_mne("read_raw_kit"))),
    **{f".ns{n}": Format("Blackrock", _by_mne("read_raw_nsx")) for n in range(1, 7)},
    ".cdt": _CURRY,
    ".cnt": Format("Neuroscan", open_neuroscan),
    ".data": Format("Nicolet", open_nicolet),
    ".ds": Format("CTF", _by_mne("read_raw_ctf")),
    ".eeg": _NIHON_KOHDEN,
    ".fif": _FIF,
    ".lay": Format("Persyst", open_persyst),
    ".mefd": Format("MEF", _by_mne("read_raw_mef")),
    ".mff": Format("EGI", _by_mne("read_raw_egi")),
    ".nedf": Format("NEDF", _open_nedf, rb"(?s).{0,4}<"),
    ".nxe": Format("eXimia", _by_mne("read_raw_eximia")),
    ".raw": Format("EGI", _by_mne("read_raw_egi"), rb"\0\0\0[\2-\7]"),
    ".set": Format("EEGLAB", _open_eeglab, rb"MATLAB|\x89HDF"),
}
# Mostly something else than EEG or MEG, so these are opened only when they are named.
_ON_REQUEST = {
    ".asc": Format("EyeLink", _by_mne("read_raw_eyelink")),
    ".hdr": Format("NIRx", _by_mne("read_raw_nirx")),
    ".mat": Format("FieldTrip", _open_fieldtrip),
    ".snirf": Format("SNIRF", _by_mne("read_raw_snirf")),
    ".txt": Format("BOXY", _by_mne("read_raw_boxy")),
}
# The suffixes of the file to open, when another file of its recording is named.
_MAIN_FILES = {
    **dict.fromkeys((".eeg", ".dat", ".seg", ".vmrk", ".amrk"), (".vhdr", ".ahdr")),
    **dict.fromkeys((".dap", ".rs3", ".cef", ".dpa", ".dpo"), (".dat", ".cdt", "")),
    ".fdt": (".set",),
    ".head": (".data",),
}
_FOUR_D_NAME = re.compile(r"[ce],rf.*")


def main_file(path: Path) -> Path:
    """Return the path that opens the recording which a file or folder is a part of."""
    suffix = path.suffix.lower()
    if path.is_dir():  # BIDS keeps a 4D recording in a folder
        inside = [each for each in sorted(path.iterdir()) if _is_4d(each)]
        return inside[0] if len(inside) == 1 else path
    if suffix == ".ncs":
        return path.parent
    if layout := layout_of(path):
        return layout.path
    others = (path.with_suffix(other) for other in _MAIN_FILES.get(suffix, ()))
    return next((found for other in others for found in in_any_case(other)), path)


def format_of(path: Path) -> Format | None:
    """Return the format of a main file, by its name, its neighbours and first bytes."""
    name, suffix = path.name.lower(), path.suffix.lower()
    if path.is_dir():
        if suffix in (".ds", ".mff", ".mefd"):
            return _BY_SUFFIX[suffix]
        return _NEURALYNX if any(path.glob("*.ncs")) else None
    if name.endswith(".fif.gz"):
        return _FIF
    if _is_4d(path):
        return _FOUR_D
    if suffix == ".cnt" and first_bytes(path).startswith(ANT_STARTS):
        return _ANT  # whose library can crash on any other file
    if suffix == ".dat":
        if path.with_suffix(".dap").is_file():
            return _CURRY
        return _BCI2000 if b"HeaderLen" in first_bytes(path) else None
    if suffix == ".bin":
        if name.endswith("_meg.bin"):
            return _FIL
        return _ARTEMIS if path.with_suffix(".txt").is_file() else None
    return _BY_SUFFIX.get(suffix) or _ON_REQUEST.get(suffix)


def is_recording(path: Path) -> bool:
    """Return whether a search of a folder should take this path. No reader is run."""
    suffix = path.suffix.lower()
    try:
        found = format_of(path)
        if found is None or suffix in _ON_REQUEST or main_file(path) != path:
            return False
        # Other programs use these suffixes too.
        if suffix in (".raw", ".rec"):
            return bool(re.match(found.start or rb"0 {7}", first_bytes(path)))
        return suffix != ".data" or bool(in_any_case(path.with_suffix(".head")))
    except OSError:  # opening it will say what is wrong
        return suffix in _BY_SUFFIX


def first_bytes(path: Path) -> bytes:
    """Return enough of a file to recognise it."""
    with path.open("rb") as file:
        return file.read(4096)


def _is_4d(path: Path) -> bool:
    named = bool(_FOUR_D_NAME.fullmatch(path.name))
    return named and path.with_name("config").is_file() and path.is_file()
