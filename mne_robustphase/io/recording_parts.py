"""Every file that belongs to a recording.

Only names, text headers and FIF tags are looked at. No reader is run, so a file that
would crash one is safe here.
"""

import os
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PureWindowsPath

import mne

from .fif_outline import outline_fif

# A folder with one of these suffixes is a single recording.
FOLDER_FORMATS = (".ds", ".mff", ".mefd")

_CURRY_7 = (".dat", ".dap", ".rs3", ".cef", ".ceo")
_CURRY_8 = (".cdt", ".cdt.dpa", ".cdt.dpo", ".cdt.cef", ".cdt.ceo")
_EEGLAB = (".set", ".fdt")
# The endings of the files that share a stem with a file of each suffix.
_SAME_STEM = {
    **dict.fromkeys(_CURRY_7, _CURRY_7),
    **dict.fromkeys(_EEGLAB, _EEGLAB),
    **dict.fromkeys((".con", ".sqd"), (".mrk", ".elp", ".hsp")),
    **{f".ns{number}": (".nev",) for number in range(1, 7)},
    ".bin": (".txt", ".json"),
    ".cdt": _CURRY_8,
    ".cnt": (".evt", ".seg", ".sen", ".trg"),
    ".data": (".head",),
    ".eeg": (".pnt", ".log", ".21e", ".evt"),
    # MNE falls back on these when a renamed header still names the old files.
    ".vhdr": (".eeg", ".vmrk"),
    ".ahdr": (".eeg", ".amrk"),
}
# BrainVision's and Persyst's headers name their other files, whatever the stem.
_HEADERS = (".vhdr", ".ahdr", ".lay")
_NAMED_BY_HEADERS = (".eeg", ".dat", ".seg", ".avg", ".bin", "")
_NAMED_FILE = re.compile(rb"^[ \t]*(?:Data|Marker)?File[ \t]*=(.+)$", re.I | re.M)
_HEADER_BYTES = 2**16

_BIDS_RECORDING = re.compile(r"(.+)_(eeg|ieeg|meg|nirs)(\.\w+)*")
_BIDS_SIDECARS = (
    *("channels", "coordsystem", "electrodes", "events", "optodes", "positions"),
    *("physio", "scans", "stim"),
)
_BIDS_DEPTH = 4  # the recording's folder, session, subject and data set


def recording_files(
    source: mne.io.BaseRaw | mne.BaseEpochs | str | os.PathLike[str],
) -> list[Path]:
    """List the existing files of a recording: data, headers, markers and sidecars."""
    if isinstance(source, mne.io.BaseRaw):
        known = list(source.filenames)
    elif isinstance(source, mne.BaseEpochs):
        known = [getattr(source, "filename", None)]
    else:
        known = [source]
    paths = [Path(name).expanduser().absolute() for name in known if name is not None]
    if isinstance(source, mne.io.BaseRaw):  # which knows its data file and no header
        paths += [header for path in paths for header in _headers_of(path)]
    files: list[Path] = []
    for path in dict.fromkeys(paths):
        with suppress(OSError):  # whoever opens the recording will hear of it
            files.extend(_files_with(path))
    return list(filter(os.path.isfile, dict.fromkeys(files)))


def _files_with(path: Path) -> Iterator[Path]:
    for folder in (path, *path.parents[:3]):
        if folder.suffix.lower() in FOLDER_FORMATS and folder.is_dir():
            yield from sorted(folder.rglob("*"))
            yield from _bids_sidecars(folder)
            return
    yield path
    suffix = path.suffix.lower()
    if suffix == ".ncs" or path.is_dir():  # Neuralynx has a file for each channel
        folder = path if path.is_dir() else path.parent
        yield from sorted([*folder.glob("*.ncs"), *folder.glob("*.nev")])
    for ending in _SAME_STEM.get(suffix, ()):
        yield from in_any_case(path.with_name(path.stem + ending))
    if suffix in _HEADERS:
        yield from _named_in(path)
    elif path.name.lower().endswith((".fif", ".fif.gz")):
        yield from _later_parts(path)
    elif "," in path.name and path.with_name("config").exists():  # 4D, as in c,rfDC
        yield from (path.with_name("config"), path.with_name("hs_file"))
        yield from _bids_sidecars(path.parent)
    yield from _bids_sidecars(path)


def _headers_of(data: Path) -> Iterator[Path]:
    if data.suffix.lower() not in _NAMED_BY_HEADERS:
        return
    for name in _names_in(data.parent):
        if name.lower().endswith(_HEADERS):
            header = data.with_name(name)
            if header.stem == data.stem or data in _named_in(header):
                yield header


def _named_in(header: Path) -> Iterator[Path]:
    try:
        with header.open("rb") as file:
            text = file.read(_HEADER_BYTES).replace(b"\r", b"\n").replace(b"\0", b"")
    except OSError:
        return
    for value in _NAMED_FILE.findall(text):
        for encoding in ("utf-8", "cp1252"):
            name = value.decode(encoding, "replace").strip().replace("$b", header.stem)
            yield header.parent / name
            # Often a whole path, on the computer that made the recording.
            yield from in_any_case(header.parent / PureWindowsPath(name).name)


def _later_parts(path: Path) -> list[Path]:
    parts = [path]
    while (part := outline_fif(parts[-1]).next_part) and part not in parts:
        parts.append(part)
    return parts[1:]


def _bids_sidecars(path: Path) -> Iterator[Path]:
    """Yield the sidecars that apply to a recording, inherited ones included."""
    match = _BIDS_RECORDING.fullmatch(path.name)
    # The FIL format has these sidecars under any name.
    if not match or not ("sub-" in path.name or path.suffix == ".bin"):
        return
    entities = set(match[1].split("_"))
    folders = path.parents[:_BIDS_DEPTH]
    roots = [(folder / "dataset_description.json").exists() for folder in folders]
    for folder in folders[: roots.index(True) + 1 if any(roots) else 1]:
        for name in _names_in(folder):
            stem, _, suffix = name.partition(".")
            *own, kind = stem.split("_")
            if (
                suffix in ("tsv", "json", "tsv.gz")
                and (kind in _BIDS_SIDECARS or (kind, suffix) == (match[2], "json"))
                and all(e in entities or e.startswith("space-") for e in own)
            ):
                yield folder / name


def in_any_case(path: Path) -> list[Path]:
    """Find a file whose suffix or whole name Windows has left in another case."""
    stem, suffix = path.stem, path.suffix
    names = (path.name, stem + suffix.upper(), stem + suffix.lower(), path.name.upper())
    spellings = (path.parent / name for name in (*names, path.name.lower()))
    return list(filter(os.path.isfile, spellings))[:1]


def _names_in(folder: Path) -> list[str]:
    try:
        return sorted(path.name for path in folder.iterdir())
    except OSError:
        return []
