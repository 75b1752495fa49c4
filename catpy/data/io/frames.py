"""Data frames as data sets. pandas is read in place, and any other goes to `engines`."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import pandas as pd

from catpy.core.log import Log
from catpy.data.column import Columns
from catpy.data.dataset import Dataset, Variable, variable_names
from catpy.data.io import reading
from catpy.data.io.convert import arrow_format, arrow_order, from_pandas, order_of


def wrap(name: str, frame: Any, log: Log) -> Dataset:
    """A data set over a frame of any engine, or over a mapping of names to columns."""
    with reading(name):
        if isinstance(frame, Mapping):
            frame = pd.DataFrame(frame)
        if isinstance(frame, pd.DataFrame):
            return _PandasFrame(name, frame, log)
        from catpy.data.io.engines import EngineFrame

        return EngineFrame(name, frame, log)


class _PandasFrame(Dataset):
    """A pandas frame, whose columns are converted when a step asks for them."""

    def __init__(self, name: str, frame: pd.DataFrame, log: Log) -> None:
        if all(frame.index.names) and not set(frame.index.names) & set(frame.columns):
            frame = frame.reset_index()  # a named index holds variables too
        self._frame = frame
        names = variable_names(list(frame.columns), name, log)
        self._positions = {variable: position for position, variable in enumerate(names)}
        super().__init__(name, map(self._variable, names, frame.dtypes))

    def batches(self, names: Sequence[str]) -> Iterator[Columns]:
        """Some columns, in one batch."""
        with reading(self.name):
            yield {name: from_pandas(self._series(name))[0] for name in names}

    def _series(self, name: str) -> pd.Series[Any]:
        return self._frame.iloc[:, self._positions[name]]

    def _variable(self, name: str, dtype: Any) -> Variable:
        if isinstance(dtype, pd.ArrowDtype):
            array = self._series(name).array.__arrow_array__()
            return Variable(name, format=arrow_format(array.type), order=arrow_order(array))
        if isinstance(dtype, pd.CategoricalDtype):
            order = order_of(dtype.categories) if dtype.ordered else ()
            return Variable(name, format=from_pandas(pd.Series(dtype.categories))[1], order=order)
        if dtype.kind in "MO" and pd.api.types.infer_dtype(self._series(name)).startswith("date"):
            return Variable(name, format=from_pandas(self._series(name))[1])
        return Variable(name)
