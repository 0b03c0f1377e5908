"""An estimate's file. The layout is described in doc/formats.rst."""

import os
from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import mne
import numpy as np
from numpy.typing import NDArray

from .._engine import FIELDS, Axes, Fields, StoredFields
from .._engine.axes import number_epochs

if TYPE_CHECKING:
    import pandas as pd

_KIND = "mne-robustphase PhaseEstimate"
FORMAT_VERSION = 2
_PER_BAND = ("freqs", "bandwidths", "noise_bandwidths")
_PLAIN = ("has_freq_axis", "parameters", "tmin", "first_samp", "event_id")


def write(
    fname: str | os.PathLike[str],
    axes: Axes,
    fields: Fields,
    has_members: bool,
    overwrite: bool,
) -> None:
    """Write an estimate."""
    from ..io import write_hdf5

    header = {name: getattr(axes, name) for name in _PLAIN}
    header |= {name: getattr(axes, name).tolist() for name in _PER_BAND}
    header |= {
        "info": axes.info.to_json_dict(),
        "n_input_samples": axes.samples.stop,
        "decim": axes.samples.step,
        "events": None if axes.events is None else axes.events.tolist(),
        "metadata": None if axes.metadata is None else _table_to_json(axes.metadata),
        "annotations": None,
        "background_dof": None
        if np.isinf(axes.background_dof)
        else axes.background_dof,
    }
    if axes.annotations is not None:
        header["annotations"] = {
            name: getattr(axes.annotations, name).tolist()
            for name in ("onset", "duration", "description", "ch_names")
        }

    def arrays() -> Iterator[tuple[str, NDArray]]:
        for name in FIELDS:  # one at a time, to spare memory
            yield name, fields.peek([name])[name].reshape(axes.shape)
        if has_members:
            yield "members", fields["members"].reshape(-1, *axes.shape)

    write_hdf5(fname, _KIND, FORMAT_VERSION, header, arrays(), overwrite=overwrite)


def read(fname: str | os.PathLike[str]) -> tuple[Axes, Fields, bool]:
    """Read an estimate's axes and fields, and whether it has members."""
    from ..io import read_hdf5

    header, stored = read_hdf5(fname, _KIND, FORMAT_VERSION)
    try:
        header |= {name: np.array(header[name]) for name in _PER_BAND}
        marks, table = header["annotations"], header["metadata"]
        axes = Axes(
            info=mne.Info.from_json_dict(header["info"]),
            background_dof=header.get("background_dof") or np.inf,
            samples=range(0, header["n_input_samples"], header["decim"]),
            annotations=None if marks is None else mne.Annotations(**marks),
            events=None if header["events"] is None else np.array(header["events"]),
            metadata=None if table is None else _table_from_json(table),
            **{name: header[name] for name in (*_PLAIN, *_PER_BAND)},
        )
        if axes.events is not None:
            selection, _ = number_epochs(axes.metadata, len(axes.events))
            axes = replace(axes, selection=selection)
        n_epochs, n_channels, *rest = axes.full_shape
        shape = (n_epochs * n_channels, *rest)
        n_members = axes.parameters["n_ensemble"]
        # In version 1 the interval followed from snr alone.
        stored.setdefault("effective_snr", stored["snr"])
        arrays = {name: stored[name].reshape(shape) for name in FIELDS}
        if "members" in stored:
            arrays["members"] = stored["members"].reshape(n_members, *shape)
    except (KeyError, TypeError, ValueError) as error:
        raise ValueError(f"{fname} is damaged or incomplete: {error!r}") from error
    return axes, StoredFields(arrays, n_members), "members" in arrays


def _table_to_json(table: "pd.DataFrame") -> dict[str, Any]:
    """Keep types and every digit, as pandas' own JSON does not."""
    import pandas as pd

    def plain(value: Any) -> Any:
        if isinstance(value, np.ndarray | np.number | np.bool_):
            value = value.tolist()
        if isinstance(value, list | tuple):
            return [plain(each) for each in value]
        if pd.isna(value):
            return None
        return value if isinstance(value, bool | int | float | str) else str(value)

    def column(values: "pd.Series | pd.Index") -> dict[str, Any]:
        entry = {"name": plain(values.name), "dtype": str(values.dtype)}
        if isinstance(values.dtype, pd.CategoricalDtype):
            entry["categories"] = plain(list(values.dtype.categories))
            entry["ordered"] = bool(values.dtype.ordered)
        return entry | {"values": plain(list(values))}

    return {
        "index": column(table.index),
        "columns": [column(values) for _, values in table.items()],
    }


def _table_from_json(stored: dict[str, Any]) -> "pd.DataFrame":
    import pandas as pd

    def column(entry: dict[str, Any]) -> pd.Series:
        # Before pandas 3, "str" would turn a missing value into the word "None".
        dtype = None if entry["dtype"] == "str" else entry["dtype"]
        if "categories" in entry:
            dtype = pd.CategoricalDtype(entry["categories"], entry["ordered"])
        return pd.Series(entry["values"], dtype=dtype, name=entry["name"])

    columns = [column(entry) for entry in stored["columns"]]
    index = pd.Index(column(stored["index"]))
    if not columns:
        return pd.DataFrame(index=index)
    return pd.concat(columns, axis=1).set_axis(index)
