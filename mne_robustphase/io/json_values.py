"""Python's, NumPy's and pandas' own values as JSON, from which they return unchanged.

What JSON has no type for is ``{"type": name, "value": ...}``. Nothing is executed.
"""

import datetime as dt
import math
from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction
from pathlib import Path
from typing import Any, NamedTuple
from uuid import UUID

import numpy as np
import pandas as pd
from numpy.typing import NDArray


class _Codec(NamedTuple):
    """A type, and the ways to and from simpler values."""

    kind: type
    simplify: Callable[[Any], Any]
    restore: Callable[[Any], Any]


def _simplify_array(array: NDArray) -> list:
    if array.dtype.kind not in "biufcmMOSU" or array.dtype.char in "gG":
        raise TypeError(f"NumPy's type {array.dtype} cannot be saved")
    flat = array.astype(np.int64) if array.dtype.kind in "mM" else array
    return [array.dtype.str, list(array.shape), flat.ravel().tolist()]


def _restore_array(parts: list) -> NDArray:
    dtype, shape, values = np.dtype(parts[0]), parts[1], parts[2]
    if dtype.kind == "O":
        return np.fromiter(values, object, len(values)).reshape(shape)
    return np.array(values, dtype).reshape(shape)


def _simplify_moment(moment: dt.datetime) -> list:
    stamp = pd.Timestamp(moment)
    return [stamp.to_datetime64(), None if stamp.tz is None else zone_name(stamp.tz)]


def _restore_moment(parts: list) -> pd.Timestamp:
    stamp = pd.Timestamp(parts[0])
    return stamp if parts[1] is None else stamp.tz_localize("UTC").tz_convert(parts[1])


def zone_name(zone: dt.tzinfo) -> str:
    """Return a name by which pandas finds a time zone again."""
    name = str(pd.DatetimeTZDtype(tz=zone).tz)
    try:
        pd.Timestamp(0, tz=name)
    except (KeyError, ValueError, OSError):
        if (offset := zone.utcoffset(None)) is None:
            raise TypeError(f"the time zone {zone} has no name") from None
        return str(dt.timezone(offset))
    return name


_CODECS = {
    "float": _Codec(float, repr, float),
    "complex": _Codec(complex, repr, complex),
    "bytes": _Codec(bytes, bytes.hex, bytes.fromhex),
    "tuple": _Codec(tuple, list, tuple),
    "set": _Codec(set, list, set),
    "frozenset": _Codec(frozenset, list, frozenset),
    "range": _Codec(range, lambda r: [r.start, r.stop, r.step], lambda p: range(*p)),
    "dict": _Codec(dict, lambda d: [list(pair) for pair in d.items()], dict),
    "decimal": _Codec(Decimal, str, Decimal),
    "fraction": _Codec(Fraction, str, Fraction),
    "path": _Codec(type(Path()), str, Path),
    "uuid": _Codec(UUID, str, UUID),
    "date": _Codec(dt.date, dt.date.isoformat, dt.date.fromisoformat),
    "time": _Codec(dt.time, dt.time.isoformat, dt.time.fromisoformat),
    "datetime": _Codec(
        dt.datetime, _simplify_moment, lambda p: _restore_moment(p).to_pydatetime()
    ),
    "timedelta": _Codec(
        dt.timedelta,
        lambda t: [t.days, t.seconds, t.microseconds],
        lambda p: dt.timedelta(*p),
    ),
    "array": _Codec(np.ndarray, _simplify_array, _restore_array),
    "scalar": _Codec(np.generic, np.asarray, lambda array: array[()]),
    "NA": _Codec(type(pd.NA), lambda _: None, lambda _: pd.NA),
    "NaT": _Codec(type(pd.NaT), lambda _: None, lambda _: pd.NaT),
    "Timestamp": _Codec(pd.Timestamp, _simplify_moment, _restore_moment),
    "Timedelta": _Codec(pd.Timedelta, pd.Timedelta.to_timedelta64, pd.Timedelta),
    "Period": _Codec(
        pd.Period,
        lambda p: [p.ordinal, p.freqstr],
        lambda p: pd.Period(ordinal=p[0], freq=p[1]),
    ),
    "Interval": _Codec(
        pd.Interval, lambda i: [i.left, i.right, i.closed], lambda p: pd.Interval(*p)
    ),
}
_NAMES = {codec.kind: name for name, codec in _CODECS.items()}


def value_to_json(value: Any) -> Any:
    """Return what ``json.dumps`` can write, or raise a TypeError."""
    kind = np.generic if isinstance(value, np.generic) else type(value)
    if value is None or kind in (bool, int, str):
        return value
    if kind is float and math.isfinite(value):
        return value
    if kind is list:
        return [value_to_json(each) for each in value]
    if kind not in _NAMES:
        raise TypeError(f"objects of type {kind.__name__} cannot be saved")
    name = _NAMES[kind]
    return {"type": name, "value": value_to_json(_CODECS[name].simplify(value))}


def value_from_json(stored: Any) -> Any:
    """Undo ``value_to_json``."""
    if isinstance(stored, list):
        return [value_from_json(each) for each in stored]
    if isinstance(stored, dict):
        return _CODECS[stored["type"]].restore(value_from_json(stored["value"]))
    return stored
