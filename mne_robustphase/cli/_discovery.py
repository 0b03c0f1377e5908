"""Finding the recordings among the command's inputs."""

import os
import re
from collections.abc import Iterator
from pathlib import Path

_FOLDER_FORMATS = {".ds", ".mff", ".mefd"}
_FILE_FORMATS = (
    *(
        ".ahdr",
        ".bdf",
        ".cdt",
        ".cnt",
        ".con",
        ".edf",
        ".eeg",
        ".fif",
        ".fif.gz",
        ".gdf",
    ),
    *(".lay", ".nedf", ".ns3", ".ns5", ".nxe", ".set", ".sqd", ".vhdr"),
)
# Files with a recording's suffix that hold something else.
_NOT_RECORDINGS = re.compile(
    r"([-_](annot|ave|cov|epo|eve|fwd|ica|inv|proj|src|trans)\.fif(\.gz)?"
    r"|_annotations\.edf|[-_]hypnogram\.edf)$"
)
_SPLIT_PART = re.compile(r"-\d+(?=\.fif)|(?<=_split-)(?!0*1_)\d+(?=_)")


def find_recordings(inputs: list[Path]) -> list[Path]:
    """Expand folders, and drop repeats. A folder with no recording stays, to fail."""
    found: dict[Path, Path] = {}
    for given in inputs:
        given = given.expanduser().absolute()
        is_folder = given.is_dir() and given.suffix.lower() not in _FOLDER_FORMATS
        for path in (sorted(_walk(given)) if is_folder else []) or [given]:
            found.setdefault(Path(os.path.realpath(path)), path)
    # Folders are resolved but a file's own name is not: a link's target may lack the
    # suffix.
    return [Path(os.path.realpath(path.parent), path.name) for path in found.values()]


def _walk(top: Path) -> Iterator[Path]:
    for folder, subfolders, names in os.walk(top):
        whole = [
            name for name in subfolders if Path(name).suffix.lower() in _FOLDER_FORMATS
        ]
        subfolders[:] = [
            n for n in subfolders if n not in whole and not n.startswith(".")
        ]
        paths = (Path(folder, name) for name in names if not name.startswith("."))
        yield from (Path(folder, name) for name in whole)
        yield from filter(_is_recording, paths)


def _is_recording(path: Path) -> bool:
    name = path.name.lower()
    if not name.endswith(_FILE_FORMATS) or _NOT_RECORDINGS.search(name):
        return False
    if name.endswith(".eeg"):  # Nihon Kohden's own file, or BrainVision's data
        return not any(path.with_suffix(s).exists() for s in (".vhdr", ".ahdr"))
    first_part = _SPLIT_PART.sub(lambda part: "" if "-" in part[0] else "01", path.name)
    return first_part == path.name or not path.with_name(first_part).exists()
