"""Opening Nicolet files, whatever the encoding of the header or the case of a name."""

from pathlib import Path

import mne

from .._inputs import decode_text
from .recording_parts import in_any_case
from .stand_in import stand_in_for


def open_nicolet(path: Path) -> mne.io.BaseRaw:
    """Open a ``.data`` file with the ``.head`` beside it."""
    usual = path.with_suffix(".head")
    header = next(iter(in_any_case(usual)), usual)
    lines = filter(None, map(str.strip, decode_text(header.read_bytes()).splitlines()))
    with stand_in_for(path, ".data") as stand_in:
        # MNE reads it in the system's encoding.
        stand_in.with_suffix(".head").write_text(
            "\n".join(lines) + "\n", errors="replace"
        )
        raw = mne.io.read_raw_nicolet(stand_in, ch_type="eeg")
    raw.filenames = [path]
    return raw
