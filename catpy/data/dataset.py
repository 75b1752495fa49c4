"""What every data set offers, whether it is in memory, in a file or in another engine."""

from __future__ import annotations

import re
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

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
    """What is known of a variable besides its values."""

    name: str
    label: str = ""
    format: Format | None = None
    length: int | None = None  # of a character variable, if one was declared
    order: tuple[str | float, ...] = ()  # the levels of an ordered Categorical, or of LEVELS
    order_is_fixed: bool = False  # whether ORDER= leaves it alone, as in a step with LEVELS


class Dataset(ABC):
    """A table of named variables, which is read only once the columns needed are known.

    A subclass supplies `batches`.
    """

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

    def load(self, names: Sequence[str] | None = None) -> Columns:
        """Every row of some variables, or of all of them."""
        names = list(self.variables if names is None else dict.fromkeys(names))
        parts = list(self.batches(names)) if names else []
        return {
            name: self.typed(name, concatenate([part[name] for part in parts]), None)
            for name in names
        }

    def tally(self, keys: Sequence[str], weight: str | None, *, squares: bool = False) -> Tally:
        """The distinct rows of the keys, with their counts and weights, from one pass.

        With `squares` it has the sums of the squared weights too.
        """
        parts: list[Tally] = []
        start = 0
        for batch in self.batches(list(dict.fromkeys([*keys, *filter(None, [weight])]))):
            size = row_count(batch)
            weights = self.weights(weight, batch[weight], start) if weight else None
            columns = {key: batch[key] for key in keys}
            parts.append(Tally.of(columns, weights, size, start, squares=squares))
            start += size
            if sum(map(len, parts[1:])) > max(_MERGE_AFTER, len(parts[0])):
                parts = [Tally.merge(parts)]
        whole = Tally.merge(parts)
        columns = {key: self.typed(key, whole.columns[key], whole.first) for key in keys}
        return replace(whole, columns=columns)

    def unfiltered(self) -> Dataset:
        """The data set as it was before any WHERE, or itself if there was none."""
        return self

    def find(self, name: Name) -> str:
        """The variable that a program means by a name, in whatever case."""
        return self._spellings.get(name.key) or find(name, self.variables, self.name)

    @cached_property
    def _spellings(self) -> dict[str, str]:
        return {name.lower(): name for name in self.variables}

    def is_character(self, name: str) -> bool:
        """Whether a variable holds text."""
        return self.load([name])[name].character

    def frame(self) -> pd.DataFrame:
        """A copy for Python users, with NaN or None for missing values."""
        columns = {}
        for name, column in self.load().items():
            values = column.values
            if column.character:
                values = np.where(values == "", np.array(None), values)
            columns[name] = column.per_row(values)
        return pd.DataFrame(columns)


class Memory(Dataset):
    """A data set whose columns are in memory."""

    def __init__(
        self, name: str, columns: Columns, variables: Mapping[str, Variable] | None = None
    ) -> None:
        known = variables or {}
        super().__init__(name, (known.get(key) or Variable(key) for key in columns))
        self._columns = columns

    def batches(self, names: Sequence[str]) -> Iterator[Columns]:
        """Some columns, in one batch."""
        yield {name: self._columns[name] for name in names}


def row_count(columns: Columns) -> int:
    """The number of rows that some columns have."""
    return len(next(iter(columns.values()), ()))


def variable_names(headers: Sequence[object], source: str, log: Log) -> list[str]:
    """Headers as names that a program can use, distinct whatever their case."""
    texts = ["" if header is None else str(header).strip() for header in headers]
    uses = Counter(text.lower() for text in texts)
    numbered: Counter[str] = Counter()
    names, taken = [], set(uses)
    for position, text in enumerate(texts, 1):
        name = re.sub(r"\W|^(?=\d)", "_", text) or f"VAR{position}"
        if text and uses[text.lower()] > 1:
            # None keeps the name, so that a program cannot use one of them by mistake.
            numbered[text.lower()] += 1
            name += f"_{numbered[text.lower()]}"
        name = name if name == text else _unused(name, taken)
        taken.add(name.lower())
        names.append(name)
    pairs = zip(texts, names, strict=True)
    if changed := [f'"{text}" is {name}' for text, name in pairs if text and text != name]:
        log.note(f"In {source}, {listing(changed)}.")
    return names


def _unused(name: str, taken: set[str]) -> str:
    while name.lower() in taken:
        name += "_"
    return name
