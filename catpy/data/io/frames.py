"""Data frames. pandas is read in place; other engines do their own counting, through narwhals."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from catpy.core.errors import CatpyError
from catpy.core.log import Log
from catpy.data.column import Columns
from catpy.data.dataset import Dataset, Variable, variable_names
from catpy.data.formats import MOMENT
from catpy.data.io import reading
from catpy.data.io.convert import from_arrow, from_pandas, order_of
from catpy.data.tally import Tally


def wrap(name: str, frame: Any, log: Log) -> Dataset:
    if isinstance(frame, Mapping):
        with reading(name):
            frame = pd.DataFrame(frame)
    if isinstance(frame, pd.DataFrame):
        return _Pandas(name, frame, log)
    import narwhals as nw

    wrapped = nw.from_native(frame, pass_through=True)
    if not isinstance(wrapped, nw.DataFrame | nw.LazyFrame):
        raise CatpyError(
            f"The data {name} is a {type(frame).__name__}. Pass a pandas, Polars, DuckDB, Dask or "
            "Spark frame, or the path of a file."
        )
    with reading(name):
        return _Engine(name, wrapped, log)


class _Pandas(Dataset):
    def __init__(self, name: str, frame: pd.DataFrame, log: Log) -> None:
        if all(frame.index.names) and not set(frame.index.names) & set(frame.columns):
            frame = frame.reset_index()  # a named index holds variables too
        self._frame = frame
        names = variable_names(list(frame.columns), name, log)
        self._places = {key: place for place, key in enumerate(names)}
        super().__init__(name, map(self._variable, names, frame.dtypes))

    def _variable(self, name: str, dtype: Any) -> Variable:
        series = self._frame.iloc[:, self._places[name]] if dtype.kind in "MO" else None
        if isinstance(dtype, pd.CategoricalDtype):
            order = order_of(dtype.categories) if dtype.ordered else ()
            return Variable(name, format=from_pandas(pd.Series(dtype.categories))[1], order=order)
        if series is not None and pd.api.types.infer_dtype(series).startswith("date"):
            return Variable(name, format=from_pandas(series)[1])
        return Variable(name)

    def batches(self, names: Sequence[str]) -> Iterator[Columns]:
        with reading(self.name):
            yield {name: from_pandas(self._frame.iloc[:, self._places[name]])[0] for name in names}


class _Engine(Dataset):
    def __init__(self, name: str, frame: Any, log: Log) -> None:
        import narwhals as nw

        self._frame = frame
        self._schema = frame.collect_schema()
        self._headers = dict(
            zip(variable_names(list(self._schema), name, log), self._schema, strict=True)
        )
        self.ordered = isinstance(frame, nw.DataFrame) or frame.implementation.is_polars()

        super().__init__(name, map(self._variable, self._headers))

    def _variable(self, key: str) -> Variable:
        import narwhals as nw

        header = self._headers[key]
        dtype, levels = self._schema[header], ()
        if dtype == nw.Enum:
            levels = dtype.categories
        elif dtype == nw.Categorical and self._frame.implementation.is_pyarrow():
            column = self._frame.to_native()[header]
            levels = column.combine_chunks().dictionary.to_pylist() if column.type.ordered else ()
        form = MOMENT if dtype in (nw.Date, nw.Datetime) else None
        return Variable(key, format=form, order=order_of(levels))

    def batches(self, names: Sequence[str]) -> Iterator[Columns]:
        with reading(self.name):
            table = _collected(self._frame.select([self._headers[name] for name in names]))
            yield {name: from_arrow(table[self._headers[name]]) for name in names}

    def tally(self, keys: Sequence[str], weight: str | None) -> Tally:
        import narwhals as nw

        parts = {f"k{place}": nw.col(self._headers[key]) for place, key in enumerate(keys)}
        for part, key in zip(list(parts), keys, strict=True):
            if self._schema[self._headers[key]] in (nw.Enum, nw.Categorical):
                parts[part] = self._uncoded(parts[part], key)
        groups, totals = list(parts), {"rows": nw.len()}
        if weight:
            if not self._schema[self._headers[weight]].is_numeric():
                raise CatpyError(f"The weight {weight} is not numeric. Convert it to numbers.")
            w = nw.col(self._headers[weight]).cast(nw.Float64).fill_nan(None)
            # Tally's four classes of weight: negative, zero, positive and missing.
            sign = (w > 0).cast(nw.Int8) - (w < 0).cast(nw.Int8)
            parts |= {"w": w, "sign": nw.when(w.is_null()).then(2).otherwise(sign)}
            groups.append("sign")
            totals["w"] = nw.col("w").sum()
        with reading(self.name):
            frame = self._frame.select(**parts)
            if self.ordered:
                frame = _numbered(frame)
                totals |= {"first": nw.col("row").min(), "last": nw.col("row").max()}
            table = _collected(frame.group_by(groups, drop_null_keys=False).agg(**totals))
            columns = {name: from_arrow(table[name]) for name in table.column_names}
        rows = columns["rows"].dense()
        total = (
            np.where(columns["sign"].dense() == 2, np.nan, columns["w"].dense()) if weight else rows
        )
        ends = (
            columns[end].dense().astype(int) if self.ordered else None for end in ("first", "last")
        )
        found = {key: columns[f"k{place}"] for place, key in enumerate(keys)}
        return Tally(found, total, rows.astype(int), *ends)

    def _uncoded(self, column: Any, key: str) -> Any:
        """Dask would group by every combination of categories, seen or not."""
        import narwhals as nw

        order = self.variables[key].order
        if not self._frame.implementation.is_dask():
            return column
        return column.cast(nw.Float64 if order and not isinstance(order[0], str) else nw.String)


def _numbered(frame: Any) -> Any:
    import narwhals as nw

    if frame.implementation.is_polars():  # even a lazy Polars frame has an order
        return nw.from_native(frame.to_native().with_row_index("row"))
    return frame.with_row_index("row")


def _collected(frame: Any) -> Any:
    return (frame.collect() if hasattr(frame, "collect") else frame).to_arrow()
