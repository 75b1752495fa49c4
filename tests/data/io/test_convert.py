"""One value is read alike, whichever pandas or Arrow type holds it."""

import datetime
from decimal import Decimal

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from catpy.core.log import Log
from catpy.data.io import frames
from catpy.data.io.convert import from_arrow, from_pandas

BIG = 2**60


def values(column):
    return [None if v != v or v == "" else v for v in column.dense().tolist()]


@pytest.mark.parametrize(
    "series",
    [
        *(pd.Series([0.2, None], dtype=t) for t in ("f2", "f4", "Float32", "float32[pyarrow]")),
        pd.Series([0.2, None], dtype="f4").astype("category"),
        pd.Series([0.2, None], dtype="f4").astype(pd.SparseDtype("f4")),
        pd.Series([np.float32(0.2), None], dtype=object),
        pd.Series([Decimal("0.20"), None]),
    ],
)
def test_a_fifth_is_a_fifth(series):
    assert values(from_pandas(series)[0]) == [0.2, None]


@pytest.mark.parametrize("kind", [pa.int64(), pa.uint64(), pa.decimal128(38, 0)])
def test_long_whole_numbers_stay_distinct(kind):
    array, expected = pa.array([BIG, BIG + 1, None], kind), [str(BIG), str(BIG + 1), None]
    assert values(from_arrow(array)) == values(from_arrow(array.dictionary_encode())) == expected
    assert values(from_pandas(pd.Series(pd.arrays.ArrowExtensionArray(array)))[0]) == expected
    assert values(from_arrow(pa.array([7, None], kind))) == [7, None]


def test_decimals_that_floats_would_merge_are_text():
    texts = ["0.10000000000000000001", "0.10000000000000000002"]
    assert values(from_arrow(pa.array(map(Decimal, texts)))) == texts


@pytest.mark.parametrize(
    ("kind", "character"),
    [(pa.string(), True), (pa.binary(), True), (pa.bool_(), False), (pa.date32(), False)],
)
def test_a_batch_of_nulls_has_the_type_of_its_column(kind, character):
    assert from_arrow(pa.nulls(2, kind)).character == character


def test_arrow_types_in_pandas_keep_their_order_and_dates():
    levels = pa.DictionaryArray.from_arrays([1, 0], ["low", "high"], ordered=True)
    table = pa.table({"y": levels, "day": [datetime.date(1960, 1, 3), None]})
    dataset = frames.wrap("d", table.to_pandas(types_mapper=pd.ArrowDtype), Log())
    assert dataset.variables["y"].order == ("low", "high")
    assert values(dataset.load()["day"]) == [2, None] and dataset.variables["day"].format
