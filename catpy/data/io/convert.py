"""pandas and Arrow columns as catpy's, alike whichever type holds the values.

A date or time becomes a SAS date, in days. Numbers that floats would merge become text.
"""

from __future__ import annotations

import decimal
import numbers
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from catpy.core.arrays import Array
from catpy.core.dates import EPOCH
from catpy.core.errors import CatpyError
from catpy.data.column import Column, Value
from catpy.data.formats import MOMENT, Format

LARGEST_EXACT = 2**53  # beyond it, neighbouring whole numbers are one float
_SECONDS_IN_A_DAY = 86_400


def from_pandas(series: pd.Series[Any]) -> tuple[Column, Format | None]:
    """A series as a column, with the format that it needs if it holds dates."""
    dtype = series.dtype
    if isinstance(dtype, pd.ArrowDtype):
        return from_arrow(series.array.__arrow_array__()), arrow_format(dtype.pyarrow_dtype)
    if isinstance(dtype, pd.CategoricalDtype):
        levels, form = from_pandas(pd.Series(dtype.categories))
        return _coded(levels, series.cat.codes.to_numpy()), form
    if isinstance(dtype, pd.SparseDtype):
        return from_pandas(pd.Series(np.asarray(series, dtype.subtype)))
    if dtype.kind == "M":
        moments = pd.DatetimeIndex(series).tz_localize(None)
        return Column((moments - EPOCH).total_seconds().to_numpy() / _SECONDS_IN_A_DAY), MOMENT
    if dtype.kind in "iu" and (isinstance(dtype, np.dtype) or not series.hasnans):
        return _integers(series.to_numpy()), None
    if dtype.kind in "bf":
        precision = f"f{dtype.itemsize}" if dtype.kind == "f" else float  # type: ignore[union-attr]
        return from_floats(series.to_numpy(precision, na_value=np.nan)), None
    codes, distinct = pd.factorize(series)
    if pd.api.types.infer_dtype(distinct) in ("date", "datetime"):
        return from_pandas(pd.to_datetime(series))
    levels = _texts(distinct) if isinstance(dtype, pd.StringDtype) else _objects(distinct)
    return _coded(levels, codes), None


def from_arrow(array: Any, *, as_text: bool = False) -> Column:
    """An Arrow array as a column. `as_text` is for numbers, if others of their column need it."""
    import pyarrow as pa

    if isinstance(array, pa.ChunkedArray):
        array = array.combine_chunks()
    kind = array.type
    if pa.types.is_dictionary(kind):
        levels = from_arrow(array.dictionary, as_text=as_text)
        return _coded(levels, array.indices.cast(pa.int64()).fill_null(-1).to_numpy())
    if pa.types.is_nested(kind):
        raise CatpyError(f"A column of type {kind} cannot be analysed. Use numbers or text.")
    if arrow_format(kind):
        return from_pandas(array.to_pandas(date_as_object=False))[0]
    if pa.types.is_floating(kind):
        return from_floats(array.to_numpy(zero_copy_only=False))
    if pa.types.is_boolean(kind) or pa.types.is_null(kind):
        return from_floats(array.cast(pa.float64()).to_numpy(zero_copy_only=False))
    if pa.types.is_integer(kind) and not (array.null_count or as_text):
        return _integers(array.to_numpy())
    if pa.types.is_string_view(kind):
        array = array.cast(pa.large_string())
    encoded = getattr(array, "storage", array).dictionary_encode()
    distinct = encoded.dictionary.to_pylist()
    levels = _texts(distinct) if as_text or not holds_numbers(kind) else _objects(distinct)
    return _coded(levels, encoded.indices.fill_null(-1).to_numpy())


def from_floats(values: Array) -> Column:
    """Floats as a column. One of low precision is taken for the decimal that it prints as."""
    if values.dtype == float:
        return Column(values)
    codes, distinct = pd.factorize(values.astype(np.float32, copy=False))
    return _coded(Column(np.asarray(distinct, values.dtype).astype(str).astype(float)), codes)


def value_type(kind: Any) -> Any:
    """The Arrow type of a column's values, whether or not they are in a dictionary."""
    import pyarrow as pa

    return kind.value_type if pa.types.is_dictionary(kind) else kind


def holds_numbers(kind: Any) -> bool:
    """Whether an Arrow type is one of integers, floats or decimals."""
    import pyarrow as pa

    tests = (pa.types.is_integer, pa.types.is_floating, pa.types.is_decimal)
    return any(test(value_type(kind)) for test in tests)


def arrow_format(kind: Any) -> Format | None:
    """The format that a column of an Arrow type needs, if it holds dates."""
    import pyarrow as pa

    kind = value_type(kind)
    return MOMENT if pa.types.is_date(kind) or pa.types.is_timestamp(kind) else None


def arrow_order(array: Any) -> tuple[Value, ...]:
    """The levels of an ordered Arrow dictionary, in their order. Any other array has none."""
    import pyarrow as pa

    if not (pa.types.is_dictionary(array.type) and array.type.ordered):
        return ()
    whole = array.combine_chunks() if isinstance(array, pa.ChunkedArray) else array
    return tuple(from_arrow(whole.dictionary).dense().tolist())


def order_of(categories: Iterable[Any]) -> tuple[Value, ...]:
    """Categories as the values that a column of them holds."""
    return tuple(from_pandas(pd.Series(categories))[0].dense().tolist())


def fit_floats(values: Sequence[Any]) -> bool:
    """Whether distinct Python objects are all numbers, and floats would keep them apart."""
    if not all(isinstance(value, numbers.Real | decimal.Decimal | np.bool_) for value in values):
        return False
    exact = [value for value in values if isinstance(value, numbers.Integral | decimal.Decimal)]
    if any(abs(int(value)) > LARGEST_EXACT for value in exact):
        return False
    return len({float(value) for value in exact}) == len(exact)


def _integers(values: Array) -> Column:
    if not len(values):
        return Column.of([], character=False)
    low, high = int(values.min()), int(values.max())
    if max(-low, high) <= LARGEST_EXACT:
        return Column.of_integers(values, low, high)
    codes, distinct = pd.factorize(values)
    return _coded(_texts(distinct.tolist()), codes)


def _objects(distinct: Iterable[Any]) -> Column:
    """Distinct Python objects as numbers if they can be, and otherwise as text."""
    values = list(distinct)
    if not fit_floats(values):
        return _texts(values)
    floats = [float(str(value) if isinstance(value, np.floating) else value) for value in values]
    return Column.of(floats, character=False)


def _texts(values: Iterable[Any]) -> Column:
    def text(value: Any) -> str:
        if isinstance(value, bytes):
            return value.decode("utf-8", "backslashreplace")
        return f"{value:f}" if isinstance(value, decimal.Decimal) else str(value)

    return Column.of([text(value).rstrip(" ") for value in values], character=True)


def _coded(levels: Column, codes: Any) -> Column:
    """The column that holds the level of each code, and is missing where the code is -1."""
    values = levels.dense()
    if len(codes) and codes.min() < 0:
        values = np.append(values, np.array([levels.blank], values.dtype))
        codes = np.where(codes < 0, len(values) - 1, codes.astype(np.intp))
    return Column(values, codes)
