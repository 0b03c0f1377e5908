"""DataFrames as JSON, with their types and every digit, as pandas' own JSON is not."""

from typing import Any

import numpy as np
import pandas as pd

from .._inputs import warn
from .json_values import value_from_json, value_to_json, zone_name


def table_to_json(table: pd.DataFrame) -> dict[str, Any]:
    """Describe a table, or raise a TypeError that names what would not come back."""
    part = "index"
    try:
        stored = {"index": _index_to_json(table.index)}
        part = "column names"
        stored["names"] = _index_to_json(table.columns)
        part = "attrs"
        stored["attrs"] = value_to_json(dict(table.attrs))
        columns = []
        for name, values in table.items():
            part = f"column {name!r}"
            columns.append(_checked(values))
    except (TypeError, ValueError, RecursionError) as error:
        raise TypeError(
            f"Nothing was written, because of the metadata's {part}: {error}. Drop "
            "that from est.metadata, or turn it into text with astype(str)."
        ) from error
    return stored | {"columns": columns}


def table_from_json(stored: dict[str, Any]) -> pd.DataFrame:
    """Undo ``table_to_json``."""
    index = _index_from_json(stored["index"])
    columns = dict(enumerate(map(_values_from_json, stored["columns"])))
    table = pd.DataFrame(columns, index=range(len(index)))
    table.index, table.columns = index, _index_from_json(stored["names"])
    table.attrs = value_from_json(stored["attrs"])
    return table


def table_from_version_1(stored: dict[str, Any]) -> pd.DataFrame:
    """Read a table of format version 1, which wrote unusual values as their text."""

    def label(value: Any) -> Any:
        return tuple(value) if isinstance(value, list) else value

    def column(entry: dict[str, Any]) -> pd.Series:
        dtype, name = _dtype(entry["dtype"]), label(entry["name"])
        if "categories" in entry:
            dtype = pd.CategoricalDtype(entry["categories"], entry["ordered"])
        try:
            return pd.Series(entry["values"], dtype=dtype, name=name)
        except (TypeError, ValueError):
            warn(f"The file holds the metadata's {name!r} ({dtype}) only as text.")
            return pd.Series(entry["values"], dtype=object, name=name)

    columns = [column(entry) for entry in stored["columns"]]
    index = pd.Index(column(stored["index"]))
    if index.dtype == object:
        index = index.map(label)
    if not columns:
        return pd.DataFrame(index=index)
    return pd.concat(columns, axis=1).set_axis(index)


def _dtype(name: str) -> str | None:
    # Before pandas 3, "str" would turn a missing value into the word "None".
    return None if name == "str" and int(pd.__version__.split(".")[0]) < 3 else name


def _index_to_json(index: pd.Index) -> dict[str, Any]:
    stored = {"names": value_to_json(list(index.names))}
    if isinstance(index, pd.RangeIndex):
        return stored | {"range": [index.start, index.stop, index.step]}
    if isinstance(index, pd.MultiIndex):
        stored["levels"] = [_index_to_json(level) for level in index.levels]
        return stored | {"codes": [codes.tolist() for codes in index.codes]}
    if isinstance(index, pd.DatetimeIndex | pd.TimedeltaIndex) and index.freq:
        stored["freq"] = index.freqstr
    return stored | {"values": _checked(index)}


def _index_from_json(stored: dict[str, Any]) -> pd.Index:
    names = value_from_json(stored["names"])
    if "range" in stored:
        return pd.RangeIndex(*stored["range"], name=names[0])
    if "levels" in stored:
        levels = [_index_from_json(level) for level in stored["levels"]]
        return pd.MultiIndex(levels, stored["codes"], names=names)
    values = _values_from_json(stored["values"])
    index = pd.Index(values, dtype=values.dtype, tupleize_cols=False)
    if "freq" in stored:
        index = type(index)(index, freq=stored["freq"])
    index.name = names[0]
    return index


def _checked(values: pd.Series | pd.Index) -> dict[str, Any]:
    """Describe a column, having made sure that it can be read back."""
    values = pd.Series(values.array, dtype=values.dtype)
    stored = _values_to_json(values)
    back = _values_from_json(stored)
    # Objects may not compare with themselves, as arrays and NaN in a list do not.
    if back.dtype != values.dtype or not (back.dtype == object or back.equals(values)):
        raise TypeError(f"values of type {values.dtype} would not come back the same")
    return stored


def _values_to_json(values: pd.Series) -> dict[str, Any]:
    dtype, array = values.dtype, values.array
    if isinstance(dtype, np.dtype):
        return {"numpy": value_to_json(values.to_numpy())}
    if isinstance(dtype, pd.CategoricalDtype):
        return {
            "categories": _index_to_json(dtype.categories),
            "ordered": bool(dtype.ordered),
            "codes": array.codes.tolist(),
        }
    if isinstance(dtype, pd.IntervalDtype):
        ends = [_checked(array.left), _checked(array.right)]
        return {"ends": ends, "closed": dtype.closed}
    if isinstance(dtype, pd.DatetimeTZDtype):
        return {
            "utc": _checked(values.dt.tz_convert(None)),
            "zone": zone_name(dtype.tz),
        }
    if isinstance(dtype, pd.SparseDtype):
        dense = _checked(values.sparse.to_dense())
        return {"dense": dense, "fill_value": value_to_json(dtype.fill_value)}
    name = str(dtype)
    if name == "string" and dtype != pd.StringDtype():
        name = f"string[{dtype.storage}]"
    return {"dtype": name, "values": value_to_json(values.tolist())}


def _values_from_json(stored: dict[str, Any]) -> pd.Series:
    if "numpy" in stored:
        array = value_from_json(stored["numpy"])
        return pd.Series(array, dtype=array.dtype)
    if "categories" in stored:
        categories = _index_from_json(stored["categories"])
        dtype = pd.CategoricalDtype(categories, stored["ordered"])
        return pd.Series(pd.Categorical.from_codes(stored["codes"], dtype=dtype))
    if "ends" in stored:
        left, right = map(_values_from_json, stored["ends"])
        intervals = pd.arrays.IntervalArray.from_arrays(left, right, stored["closed"])
        return pd.Series(intervals)
    if "utc" in stored:
        utc = _values_from_json(stored["utc"]).dt.tz_localize("UTC")
        return utc.dt.tz_convert(stored["zone"])
    if "dense" in stored:
        dense = _values_from_json(stored["dense"])
        fill_value = value_from_json(stored["fill_value"])
        return dense.astype(pd.SparseDtype(dense.dtype, fill_value))
    return pd.Series(value_from_json(stored["values"]), dtype=_dtype(stored["dtype"]))
