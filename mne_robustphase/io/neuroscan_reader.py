"""Opening Neuroscan's ``.cnt``, whose header may not say how wide a sample is."""

import inspect
import struct
from contextlib import suppress
from pathlib import Path
from typing import Any

import mne
import numpy as np

from .file_errors import DamagedError

_SETUP_BYTES, _CHANNEL_BYTES, _N_CHANNELS_AT = 900, 75, 370
_SAMPLED_BYTES = 2**18
_LARGEST_RECOUNT = 2e9


def open_neuroscan(path: Path) -> mne.io.BaseRaw:
    """Open a file, telling 16-bit samples from 32-bit ones by the data if need be."""
    data_format = _sample_format(path)
    with suppress(RuntimeError):
        return mne.io.read_raw_cnt(path)
    options: dict[str, Any] = {"data_format": data_format}
    if "recompute_n_samples" in inspect.signature(mne.io.read_raw_cnt).parameters:
        options["recompute_n_samples"] = path.stat().st_size < _LARGEST_RECOUNT
    return mne.io.read_raw_cnt(path, **options)


def _sample_format(path: Path) -> str:
    with path.open("rb") as file:
        setup = file.read(_SETUP_BYTES).ljust(_SETUP_BYTES, b"\0")
        (n_channels,) = struct.unpack_from("<H", setup, _N_CHANNELS_AT)
        file.seek(_SETUP_BYTES + _CHANNEL_BYTES * n_channels)
        content = file.read(_SAMPLED_BYTES)
    if not n_channels or len(content) < 4:
        raise DamagedError("there are no samples after the header")
    # A converter has 24 bits at most, so the upper half of a 32-bit sample is small.
    halves = np.frombuffer(content, "<i2", len(content) // 4 * 2).reshape(-1, 2)
    lower, upper = np.quantile(abs(halves.astype(float)), 0.75, axis=0)
    return "int32" if 8 * upper < lower else "int16"
