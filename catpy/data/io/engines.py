"""Polars, DuckDB, Dask, Spark and Arrow frames, which do their own counting through narwhals."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import narwhals as nw
import numpy as np
import pandas as pd

from catpy.core.arrays import Array
from catpy.core.errors import CatpyError
from catpy.core.log import Log
from catpy.data.column import Columns
from catpy.data.dataset import Dataset, Variable, variable_names
from catpy.data.formats import MOMENT
from catpy.data.io import reading
from catpy.data.io.convert import arrow_order, from_arrow, order_of
from catpy.data.tally import Tally

_MISSING_WEIGHT = 2  # stands beside the signs -1, 0 and 1, for Tally's four classes of weight


class EngineFrame(Dataset):
    """A frame of which only distinct rows and their counts leave the engine, if that will do."""

    def __init__(self, name: str, native: Any, log: Log) -> None:
        frame: Any = nw.from_native(native, pass_through=True)
        if not isinstance(frame, nw.DataFrame | nw.LazyFrame):
            raise CatpyError(
                f"The data {name} is a {type(native).__name__}. Pass a pandas, Polars, DuckDB, "
                "Dask or Spark frame, or the path of a file."
            )
        self._frame: Any = frame
        self._schema: Any = frame.collect_schema()
        headers = list(self._schema)
        self._headers = dict(zip(variable_names(headers, name, log), headers, strict=True))
        self.ordered = isinstance(frame, nw.DataFrame) or frame.implementation.is_polars()
        super().__init__(name, map(self._variable, self._headers))

    def batches(self, names: Sequence[str]) -> Iterator[Columns]:
        """Some columns, in one batch."""
        with reading(self.name):
            table = _collected(self._frame.select([self._headers[name] for name in names]))
            yield {name: from_arrow(table[self._headers[name]]) for name in names}

    def tally(self, keys: Sequence[str], weight: str | None, *, squares: bool = False) -> Tally:
        """The distinct rows of the keys, counted and weighted by the engine."""
        groups = {f"key{at}": nw.col(self._headers[key]) for at, key in enumerate(keys)}
        summed, sums = {}, {"rows": nw.len()}
        if weight and self._is_summable(weight):
            value = nw.col(self._headers[weight]).cast(nw.Float64).fill_nan(None)
            sign = (value > 0).cast(nw.Int8) - (value < 0).cast(nw.Int8)
            groups["sign"] = nw.when(value.is_null()).then(_MISSING_WEIGHT).otherwise(sign)
            summed["sum"], sums["sum"] = value, nw.col("sum").sum()
            if squares:
                summed["squares"], sums["squares"] = value * value, nw.col("squares").sum()
        elif weight:
            groups["weight"] = nw.col(self._headers[weight])
        with reading(self.name):
            frame = self._without_dask_categories([*keys, *filter(None, [weight])])
            frame = frame.select(**groups, **summed)
            if self.ordered:
                frame = _numbered(frame)
                sums |= {"first": nw.col("row").min(), "last": nw.col("row").max()}
            table = _collected(frame.group_by(list(groups), drop_null_keys=False).agg(**sums))
            columns = {name: from_arrow(table[name]) for name in table.column_names}

        def whole(name: str) -> Array:
            return columns[name].dense().astype(int)

        distinct = {key: columns[f"key{at}"] for at, key in enumerate(keys)}
        first, last = (whole("first"), whole("last")) if self.ordered else (None, None)
        total, rows, squared = self._total_weights(columns, weight), whole("rows"), None
        if squares:  # a weight that the engine does not sum is alike throughout a group
            squared = columns["squares"].dense() if "squares" in columns else total**2 / rows
        return Tally(distinct, total, rows, first, last, squared)

    def _variable(self, name: str) -> Variable:
        header = self._headers[name]
        dtype, order = self._schema[header], ()
        if dtype == nw.Enum:
            order = order_of(list(dtype.categories))
        elif dtype == nw.Categorical and self._frame.implementation.is_pyarrow():
            order = arrow_order(self._frame.to_native()[header])
        form = MOMENT if dtype in (nw.Date, nw.Datetime) else None
        return Variable(name, format=form, order=order)

    def _is_summable(self, weight: str) -> bool:
        """Whether the engine's sum of a weight is catpy's. Any other is converted here."""
        dtype = self._schema[self._headers[weight]]
        return bool(dtype.is_integer() or dtype == nw.Float64)

    def _total_weights(self, columns: Columns, weight: str | None) -> Array:
        rows = columns["rows"].dense()
        if weight is None:
            return rows
        if "weight" in columns:
            totals: Array = rows * self.weights(weight, columns["weight"], 0)
            return totals
        return np.where(columns["sign"].dense() == _MISSING_WEIGHT, np.nan, columns["sum"].dense())

    def _without_dask_categories(self, names: Sequence[str]) -> Any:
        """The frame, with plain values where Dask would group by categories that no row has."""
        if not self._frame.implementation.is_dask():
            return self._frame
        native = self._frame.to_native()
        for header in (self._headers[name] for name in names):
            if isinstance(native[header].dtype, pd.CategoricalDtype):
                column = native[header].cat.as_known()
                nullable = column.cat.categories.to_series().convert_dtypes().dtype
                native = native.assign(**{header: column.astype(nullable)})
        return nw.from_native(native)


def _numbered(frame: Any) -> Any:
    if frame.implementation.is_polars():  # even a lazy Polars frame has an order
        return nw.from_native(frame.to_native().with_row_index("row"))
    return frame.with_row_index("row")


def _collected(frame: Any) -> Any:
    return (frame.collect() if hasattr(frame, "collect") else frame).to_arrow()
