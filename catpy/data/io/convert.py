"""pandas and Arrow columns as catpy's. A date or time becomes a SAS date, in days."""

from __future__ import annotations

import decimal
import numbers
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from catpy.core.dates import EPOCH
from catpy.core.errors import CatpyError
from catpy.data.column import Column, Value
from catpy.data.formats import MOMENT, Format

_EXACT = 2**53  # larger whole numbers would merge as floats, so they are kept as text


def from_pandas(series: pd.Series[Any]) -> tuple[Column, Format | None]:
    dtype = series.dtype
    if isinstance(dtype, pd.CategoricalDtype):
        levels, form = from_pandas(pd.Series(dtype.categories))
        return _coded(levels, series.cat.codes.to_numpy()), form
    if dtype.kind == "M":
        moments = pd.DatetimeIndex(series).tz_localize(None)
        return Column((moments - EPOCH).total_seconds().to_numpy() / 86400), MOMENT
    if dtype.kind in "iu" and len(series) and (isinstance(dtype, np.dtype) or not series.hasnans):
        values = series.to_numpy()
        low, high = int(values.min()), int(values.max())
        if max(-low, high) <= _EXACT:
            return Column.of_integers(values, low, high), None
    elif dtype == np.float32:  # so that 0.1 stays 0.1
        codes, singles = pd.factorize(series.to_numpy())
        return _coded(Column(np.asarray(singles).astype(str).astype(float)), codes), None
    elif dtype.kind in "bf":
        return Column(series.to_numpy(float, na_value=np.nan)), None
    codes, distinct = pd.factorize(series)
    if pd.api.types.infer_dtype(distinct) in ("date", "datetime"):
        return from_pandas(pd.to_datetime(series))
    text = not len(distinct) and isinstance(dtype, pd.StringDtype)
    return _coded(Column.of([], character=True) if text else levels_of(distinct), codes), None


def from_arrow(array: Any) -> Column:
    import pyarrow as pa

    if isinstance(array, pa.ChunkedArray):
        array = array.combine_chunks()
    if pa.types.is_string_view(array.type):
        array = array.cast(pa.large_string())
    if pa.types.is_string(array.type) or pa.types.is_large_string(array.type):
        array = array.dictionary_encode()
    if pa.types.is_dictionary(array.type):
        codes = array.indices.cast(pa.int64()).fill_null(-1).to_numpy()
        return _coded(from_pandas(array.dictionary.to_pandas())[0], codes)
    if pa.types.is_nested(array.type):
        raise CatpyError(f"A column of type {array.type} cannot be analysed. Use numbers or text.")
    return from_pandas(array.to_pandas(integer_object_nulls=False))[0]


def arrow_format(kind: Any) -> Format | None:
    import pyarrow as pa

    return MOMENT if pa.types.is_date(kind) or pa.types.is_timestamp(kind) else None


def levels_of(values: Iterable[Any]) -> Column:
    """Python objects as numbers if they all are, and otherwise as text."""
    values = list(values)
    if all(_is_exact_number(value) for value in values):
        return Column.of(values, character=False)
    texts = (v.decode("utf-8", "backslashreplace") if isinstance(v, bytes) else v for v in values)
    return Column.of([str(text).rstrip(" ") for text in texts], character=True)


def order_of(categories: Iterable[Any]) -> tuple[Value, ...]:
    return tuple(from_pandas(pd.Series(list(categories)))[0].dense().tolist())


def _is_exact_number(value: Any) -> bool:
    if isinstance(value, numbers.Integral):
        return abs(int(value)) <= _EXACT
    return isinstance(value, numbers.Real | decimal.Decimal | np.bool_)


def _coded(levels: Column, codes: Any) -> Column:
    """A code of -1 is a missing value."""
    values = levels.dense()
    if len(codes) and codes.min() < 0:
        values = np.append(values, np.array([levels.blank], values.dtype))
        codes = np.where(codes < 0, len(values) - 1, codes.astype(np.intp))
    return Column(values, codes)
