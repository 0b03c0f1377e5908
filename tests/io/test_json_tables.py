import datetime as dt
import json
from decimal import Decimal
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from mne_robustphase.io.json_tables import table_from_json, table_to_json

DAYS = pd.date_range("2024-03-30", periods=3)
MISSING = pd.to_datetime(["2020-01-02 03:04:05.123456789", None, None])
COLUMNS = {
    "float32": np.array([0.1, np.inf, np.nan], np.float32),
    "uint64": np.array([0, 1, 2**64 - 1], np.uint64),
    "complex": [1j, complex(np.nan, 1), 0.1],
    "text": ["é\0", None, "NA"],
    "string": pd.array(["a", None, ""], "string"),
    "boolean": pd.array([True, None, False]),
    "Float64": pd.array([0.1, None, 2.0]),
    "cut": pd.cut([0.1, np.nan, 2.7], 2),
    "cut dates": pd.cut(DAYS, 2),
    "intervals": pd.interval_range(0, 3, closed="left"),
    "dated categories": pd.Categorical(DAYS),
    "nanoseconds": MISSING,
    "days": DAYS,
    "zone": DAYS.tz_localize("Europe/Paris"),
    "offset": MISSING.tz_localize(dt.timezone(dt.timedelta(hours=-3.5))),
    "durations": MISSING - DAYS,
    "periods": MISSING.to_period("M"),
    "sparse": pd.arrays.SparseArray([0, 0, 3]),
    "mixed": [1, "1", 1.0],
    "missing": pd.array([None, np.nan, pd.NA], object),
    "containers": [(1, [2]), {"type": {3}, 4: b"\xff"}, []],
    "moments": [
        dt.date(2020, 1, 2),
        dt.time(3),
        dt.datetime(2020, 1, 2, tzinfo=dt.UTC),
    ],
    "pandas": [DAYS[0], pd.Timedelta(1), pd.Interval(0, 1)],
    "others": [Decimal("0.10"), Path("a/b"), np.str_("c")],
    "arrays": [np.eye(2), np.arange(3, dtype="i2"), np.float32(0.1)],
}


def assert_returns(table):
    back = table_from_json(
        json.loads(json.dumps(table_to_json(table), allow_nan=False))
    )
    pd.testing.assert_frame_equal(back, table, check_exact=True, check_index_type=True)
    assert repr(back.to_numpy(object).tolist()) == repr(table.to_numpy(object).tolist())
    assert back.attrs == table.attrs


@pytest.mark.parametrize("name", COLUMNS)
def test_a_column_returns_unchanged(name):
    assert_returns(pd.DataFrame({name: COLUMNS[name]}))


@pytest.mark.parametrize(
    "labels",
    [
        pd.RangeIndex(2, 8, 2, name="trial"),
        pd.Index(["a", "a", 3]),
        pd.Index([(1, 2), (3,), "a"], tupleize_cols=False),
        pd.MultiIndex.from_arrays([["a", "a", "b"], DAYS], names=["x", None]),
        pd.CategoricalIndex(COLUMNS["cut"]),
        DAYS.tz_localize("UTC"),
    ],
)
def test_labels_return_unchanged(labels):
    table = pd.DataFrame(np.eye(3), labels, labels)
    table.attrs["unit"] = ("s", 1)
    assert_returns(table)
    assert_returns(pd.DataFrame(index=labels))
