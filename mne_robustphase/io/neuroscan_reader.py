"""Opening Neuroscan files, also without a stated size or with accents in the header."""

import inspect
import shutil
import tempfile
from pathlib import Path

import mne

from .._inputs import (
    NeuroscanHeader,
    decode_text,
    number_repeats,
    read_neuroscan_header,
)
from .file_errors import DamagedError

# The patient's number and name, and the session's label.
_TEXTS = (slice(21, 41), slice(121, 141), slice(205, 225))
_TO_ASCII = bytes(range(128)) + b"?" * 128


def open_neuroscan(path: Path) -> mne.io.BaseRaw:
    """Open a ``.cnt`` file. MNE decodes only ASCII, so it may be given a copy."""
    if not (header := read_neuroscan_header(path)):
        raise DamagedError("it has no header with samples after it")
    with path.open("rb") as file:
        content = file.read(header.labels[-1].stop)
    fields = (*_TEXTS, *header.labels)
    if all(_text(content, at).isascii() for at in fields):
        return _read(path, header)
    with tempfile.TemporaryDirectory() as folder:
        copy = shutil.copyfile(path, Path(folder, "a.cnt"))
        with copy.open("r+b") as file:
            for at in fields:
                file.seek(at.start)
                file.write(content[at].translate(_TO_ASCII))
        raw = _read(copy, header)
    raw.filenames = [path]
    labels = number_repeats([_text(content, at) for at in header.labels])
    return raw.rename_channels(dict(zip(raw.ch_names, labels, strict=True)))


def _text(content: bytes, field: slice) -> str:
    return decode_text(content[field].partition(b"\0")[0])


def _read(path: Path, header: NeuroscanHeader) -> mne.io.BaseRaw:
    options: dict[str, str | bool] = {"data_format": f"int{8 * header.sample_bytes}"}
    # Older MNE recounts only where the header says 0, and none can beyond 2 GB.
    if "recompute_n_samples" in inspect.signature(mne.io.read_raw_cnt).parameters:
        can_count = path.stat().st_size < 2e9
        options["recompute_n_samples"] = can_count and not header.is_counted
    return mne.io.read_raw_cnt(path, **options)
