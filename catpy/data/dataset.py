"""What every data set offers, whether it is in memory, in a file or in another engine."""

from __future__ import annotations

import re
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from catpy.core.arrays import Array
from catpy.core.errors import CatpyError
from catpy.core.log import Log
from catpy.core.wording import listing
from catpy.data.column import Column, Columns, concatenate
from catpy.data.formats import Format
from catpy.data.tally import Tally
from catpy.syntax.nodes import Name
from catpy.syntax.variables import find

_MERGE_AFTER = 500_000  # tallied rows that may wait before batches are added up


@dataclass(frozen=True)
class Variable:
    name: str
    label: str = ""
    format: Format | None = None
    length: int | None = None  # of a character variable, if one was declared
    order: tuple[str | float, ...] = ()  # the levels of an ordered Categorical


class Dataset(ABC):
    """A subclass supplies `batches`. Reading is put off until the columns needed are known."""

    ordered = True  # whether the rows have an order

    def __init__(self, name: str, variables: Iterable[Variable]) -> None:
        self.name = name
        self.variables = {variable.name: variable for variable in variables}

    @abstractmethod
    def batches(self, names: Sequence[str]) -> Iterator[Columns]:
        """Some columns, at least one, in one or more runs of rows."""

    def typed(self, name: str, column: Column, rows: Array | None) -> Column:
        """A column in its final type, once all its values, first seen at `rows`, are known."""
        return column

    def weights(self, name: str, column: Column, start: int) -> Array:
        """One batch of the weight variable."""
        if column.character:
            raise CatpyError(f"The weight {name} is a character variable. Weights must be numeric.")
        return column.dense()

    def held(self, names: Sequence[str]) -> list[Columns]:
        """All the batches at once, for a step that needs every row."""
        return list(self.batches(names))

    def load(self, names: Sequence[str] | None = None) -> Columns:
        names = list(self.variables if names is None else dict.fromkeys(names))
        parts = self.held(names) if names else []
        return {n: self.typed(n, concatenate([part[n] for part in parts]), None) for n in names}

    def tally(self, keys: Sequence[str], weight: str | None) -> Tally:
        parts: list[Tally] = []
        start = 0
        for batch in self.batches(list(dict.fromkeys([*keys, *filter(None, [weight])]))):
            size = row_count(batch)
            weights = self.weights(weight, batch[weight], start) if weight else None
            parts.append(Tally.of({key: batch[key] for key in keys}, weights, size, start))
            start += size
            if sum(map(len, parts[1:])) > max(_MERGE_AFTER, len(parts[0])):
                parts = [Tally.merge(parts)]
        whole = Tally.merge(parts)
        return replace(
            whole, columns={k: self.typed(k, whole.columns[k], whole.first) for k in keys}
        )

    def find(self, name: Name) -> str:
        return find(name, self.variables, self.name)

    def is_character(self, name: str) -> bool:
        return self.load([name])[name].character

    def frame(self) -> pd.DataFrame:
        """A copy for Python users, with NaN or None for missing values."""
        columns = {name: column.dense() for name, column in self.load().items()}
        return pd.DataFrame(
            {n: np.where(v == "", None, v) if v.dtype == object else v for n, v in columns.items()}  # type: ignore[call-overload]
        )


class Memory(Dataset):
    def __init__(
        self, name: str, columns: Columns, variables: Mapping[str, Variable] | None = None
    ) -> None:
        known = variables or {}
        super().__init__(name, (known.get(key) or Variable(key) for key in columns))
        self._columns = columns

    def batches(self, names: Sequence[str]) -> Iterator[Columns]:
        yield {name: self._columns[name] for name in names}


def row_count(columns: Columns) -> int:
    return len(next(iter(columns.values()), ()))


def variable_names(headers: Sequence[object], source: str, log: Log) -> list[str]:
    """Headers as names that a program can use, distinct whatever their case."""
    given = ["" if header is None else str(header).strip() for header in headers]
    folded = [header.lower() for header in given if header]
    if twice := sorted({header for header in folded if folded.count(header) > 1}):
        raise CatpyError(
            f"{source} has more than one column called {listing(twice)}, and case does not tell "
            "names apart. Rename one, or add a row of names if there is none."
        )
    names, taken = [], set(folded)
    for place, header in enumerate(given, 1):
        name = re.sub(r"\W|^(?=\d)", "_", header) or f"VAR{place}"
        while name != header and name.lower() in taken:
            name += "_"
        taken.add(name.lower())
        names.append(name)
    if changed := [f'"{a}" is {b}' for a, b in zip(given, names, strict=True) if a and a != b]:
        log.note(f"In {source}, {listing(changed)}.")
    return names
