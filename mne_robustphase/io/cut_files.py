"""Whether a file is shorter than its header says, in formats where MNE doesn't tell."""

import struct
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

from .._inputs import read_edf_header

_EGI_BYTES = {2: 2, 4: 4, 6: 8}
_GDF_BYTES = {1: 1, 2: 1, 3: 2, 4: 2, 5: 4, 6: 4, 7: 8, 8: 8, 16: 4, 17: 8}


def is_cut_short(path: Path) -> bool:
    """Return True only on evidence."""
    measure = {".raw": _egi_size, ".gdf": _gdf_size, ".set": _matlab_size}
    with suppress(OSError, KeyError, ValueError), path.open("rb") as file:
        try:
            return measure[path.suffix.lower()](file) > path.stat().st_size
        except struct.error:  # it ends inside a header
            return True
    return False


def _egi_size(file: BinaryIO) -> int:
    version, n_channels, n_times, n_events = struct.unpack(">i18xh6xih", file.read(36))
    return 36 + 4 * n_events + _EGI_BYTES[version] * (n_channels + n_events) * n_times


def _gdf_size(file: BinaryIO) -> int:
    signals = read_edf_header(Path(file.name)).signals
    (n_records,) = struct.unpack("<236xq", file.read(244))
    file.seek(256 + 220 * len(signals))
    (kind,) = struct.unpack("<I", file.read(4))
    record = _GDF_BYTES[kind] * sum(each.per_record for each in signals)
    return 256 * (len(signals) + 1) + n_records * record


def _matlab_size(file: BinaryIO) -> int:
    """Add up the variables of a MAT file, before version 7.3."""
    version, order = struct.unpack("<124xH2s", file.read(128))
    end = 128
    while (version, order) == (0x0100, b"IM") and (tag := file.read(8)):
        end = file.seek(end + 8 + struct.unpack("<4xI", tag)[0])
    return end
