"""Keeping whatever we write off the files of recordings."""

import re
from pathlib import Path

import mne

from .formats import is_recording
from .recording_parts import recording_files

# Recordings whose other files may have any name: by a header, or in BIDS.
_OWNERS = re.compile(
    r".*(\.[av]hdr|\.lay|_(eeg|ieeg|meg|nirs)\.(?!json)\w+)", re.IGNORECASE
)


def spare_recordings(path: Path, raw: mne.io.BaseRaw | None, overwrite: bool) -> None:
    """Refuse to replace a file of a recording, under whatever name or link."""
    if not path.is_file():
        return
    if raw is not None and any(map(path.samefile, recording_files(raw))):
        whose = "the recording itself"
    # A Raw that was rebuilt from an array, or saved elsewhere, has forgotten its files.
    elif overwrite and (_holds_signals(path) or _belongs_to_a_neighbour(path)):
        whose = "a recording"
    else:
        return
    ending = "-phase.h5" if raw is None else f"_annotations{path.suffix}"
    raise ValueError(
        f"{path} is a file of {whose}, and what it holds would be lost. Choose "
        f"another name, such as {path.stem}{ending}."
    )


def _holds_signals(path: Path) -> bool:
    """Tell a recording from what we wrote: an EDF+ of annotations alone, or HDF5."""
    with path.open("rb") as file:
        header = file.read(256)
        count = header[252:].strip(b" \0")
        if header.startswith((b"0 ", b"\xffBIOSEMI")) and count.isdigit():
            labels = (file.read(16) for _ in range(int(count)))
            return any(b"DF Annotations" not in label for label in labels)
    suffix = path.suffix.lower()
    if suffix == ".edf" or not header:
        return False
    if header.startswith(b"\x89HDF"):
        return suffix in (".set", ".snirf")
    return is_recording(path) or suffix == ".ncs"


def _belongs_to_a_neighbour(path: Path) -> bool:
    stem = path.name.partition(".")[0]
    owners = [
        each
        for each in path.parent.iterdir()
        if each.name != path.name
        and (
            _OWNERS.fullmatch(each.name)
            or (each.name.startswith(f"{stem}.") and is_recording(each))
        )
    ]
    return any(path.samefile(file) for each in owners for file in recording_files(each))
