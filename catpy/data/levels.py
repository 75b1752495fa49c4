"""The levels of a categorical variable, in the order that ORDER= asks for."""

from __future__ import annotations

from dataclasses import dataclass
from enum import StrEnum
from functools import cached_property

import numpy as np

from catpy.core.arrays import Array
from catpy.core.errors import CatpyError
from catpy.data.column import Column
from catpy.data.dataset import Variable
from catpy.data.formats import Formats, plain


class Order(StrEnum):
    """The values of ORDER=."""

    DATA = "data"
    FORMATTED = "formatted"
    FREQ = "freq"
    INTERNAL = "internal"


@dataclass(frozen=True, eq=False)
class Factor:
    name: str
    values: Array  # of each level, the smallest that it holds
    shown: Array  # the same, or their formatted text
    merged: bool = False  # whether a format put different values in one level

    def __len__(self) -> int:
        return len(self.values)

    @property
    def character(self) -> bool:
        return bool(self.values.dtype == object)

    @cached_property
    def labels(self) -> list[str]:
        return list(map(plain, self.shown.tolist()))

    def label(self, level: int) -> str:
        return plain(self.shown[level]) if level >= 0 else "."

    @classmethod
    def numbered(cls, name: str, size: int) -> Factor:
        return cls(name, np.arange(1.0, size + 1), np.arange(1.0, size + 1))


def classify(
    column: Column,
    variable: Variable,
    formats: Formats,
    order: str,
    weight: Array | None = None,
    first: Array | None = None,
) -> tuple[Array, Factor]:
    """Each row's level, or -1 if it is missing. `first` ranks the rows as they came in the data."""
    ranks, values = column.ranked()
    if not column.character and np.isinf(values).any():
        raise CatpyError(f"{variable.name} has an infinite value. Correct it, or make it missing.")
    gap = int(Column(values[:1]).missing().any())
    values = shown = values[gap:]
    if variable.order:
        place = {value: position for position, value in enumerate(variable.order)}
        sequence = np.argsort([place.get(value, len(place)) for value in values], kind="stable")
    else:
        sequence = np.arange(len(values))

    level = np.argsort(sequence) if variable.order else sequence  # of each distinct value
    if write := formats.current(variable.format, variable.name):
        write.check_type(variable.name, column.character)
        shown = Column.of(list(map(write, values.tolist())), character=True).values
        seen: dict[str, int] = {}
        level[sequence] = [seen.setdefault(text, len(seen)) for text in shown[sequence]]
    elif not column.character and not variable.order and (values % 1 != 0).any():
        # 0.1 + 0.2 and 0.3 print alike, so they are one level, as in SAS.
        level = np.cumsum(np.diff(values, prepend=-np.inf) > 4e-15 * abs(values)) - 1
    smallest = (
        np.unique(level, return_index=True)[1] if level is not sequence or write else sequence
    )
    codes = np.concatenate([[-1] * gap, level]).astype(np.intp)[ranks]

    kept = codes >= 0
    keys: list[Array] = []
    if order == "formatted" and (write or column.character) and not variable.order:
        texts = shown[smallest].tolist()
        if write and write.labels is None and not column.character:
            texts = [text.rjust(32) for text in texts]  # SAS aligns numbers, so 2 is before 10
        keys = [Column.of(texts, character=True).ranked()[0]]
    elif order in ("data", "freq"):
        keys = [np.full(len(smallest), np.inf)]
        np.minimum.at(
            keys[0], codes[kept], (np.arange(len(codes)) if first is None else first)[kept]
        )
        if order == "freq":
            keys.append(-np.bincount(codes[kept], None if weight is None else weight[kept]))
    if keys:
        sequence = np.lexsort(keys)
        codes, smallest = np.append(np.argsort(sequence), -1)[codes], smallest[sequence]
    merged = write is not None and len(smallest) < len(values)
    return codes, Factor(variable.name, values[smallest], shown[smallest], merged)
