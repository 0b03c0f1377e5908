"""Versioned HDF5 files of plain arrays and JSON, without pickles."""

import json
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from .._inputs import check_memory
from .atomic import writing


def write_hdf5(
    fname: str | os.PathLike[str],
    kind: str,
    version: int,
    header: dict[str, Any],
    arrays: Iterable[tuple[str, NDArray]],
    *,
    overwrite: bool,
) -> None:
    """Write a header and arrays, each with a checksum."""
    with (
        writing(fname, overwrite=overwrite) as partial,
        h5py.File(partial, "w") as file,
    ):
        file.attrs["format"], file.attrs["format_version"] = kind, version
        text = np.frombuffer(json.dumps(header).encode(), np.uint8)
        file.create_dataset("header", data=text, fletcher32=True)
        for name, values in arrays:
            file.create_dataset(name, data=values, fletcher32=True)


def read_hdf5(
    fname: str | os.PathLike[str], kind: str, newest_version: int
) -> tuple[dict[str, Any], dict[str, NDArray]]:
    """Read back the header and the arrays."""
    path = Path(fname).expanduser()
    if not path.is_file():
        raise FileNotFoundError(f"There is no file {path}.")
    try:
        with h5py.File(path, "r") as file:
            if str(file.attrs.get("format")) != kind:
                raise ValueError(
                    f"{path} is an HDF5 file, but not one of type {kind!r}."
                )
            version = file.attrs["format_version"]
            if version > newest_version:
                raise ValueError(
                    f"{path} has format version {version}, and this release reads up "
                    f"to {newest_version}. Upgrade mne-robustphase."
                )
            check_memory(
                sum(dataset.nbytes for dataset in file.values()),
                f"Reading {path}",
                "h5py can read parts of it.",
            )
            arrays = {name: dataset[()] for name, dataset in file.items()}
            return json.loads(arrays.pop("header").tobytes()), arrays
    except PermissionError:
        raise
    except (OSError, KeyError, RuntimeError, TypeError, AttributeError) as error:
        raise ValueError(f"{path} is damaged, or not an HDF5 file: {error}") from error
