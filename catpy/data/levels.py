"""The levels of a categorical variable, in the order that ORDER= asks for.

Every procedure gets its levels from `classify`. `order.check_order` then says whether they make a
plausible scale.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum
from functools import cached_property

import numpy as np

from catpy.core.arrays import Array
from catpy.core.errors import CatpyError
from catpy.data.column import Column, Value
from catpy.data.dataset import Variable
from catpy.data.formats import Format, Formats, plain

MISSING = -1  # the level of a missing value
UNLISTED = -1  # the position of a value that a declared order lacks
_SAME_NUMBER = 4e-15  # numbers this close, relatively, print alike
_NUMBER_WIDTH = 32  # of the widest numeric format


class Order(StrEnum):
    """The values of ORDER=."""

    DATA = "data"
    FORMATTED = "formatted"
    FREQ = "freq"
    INTERNAL = "internal"


@dataclass(frozen=True, eq=False)
class Factor:
    """A variable's levels, in order. A level is referred to by its position, from 0."""

    name: str
    values: Array  # of each level, the smallest that it holds
    shown: Array  # the same, or their formatted text
    merged: bool = False  # whether a format put different values in one level
    ascending: bool = True  # whether the levels are in the order of their numbers, or of their text
    format: Format | None = None  # which gives the level of any other value

    @classmethod
    def numbered(cls, name: str, size: int) -> Factor:
        """A factor whose levels are 1, 2, ..., size."""
        return cls(name, np.arange(1.0, size + 1), np.arange(1.0, size + 1))

    def __len__(self) -> int:
        return len(self.values)

    @property
    def character(self) -> bool:
        """Whether the variable is text."""
        return bool(self.values.dtype == object)

    @cached_property
    def labels(self) -> list[str]:
        """Every level as it is printed."""
        return list(map(plain, self.shown.tolist()))

    def label(self, level: int) -> str:
        """One level as it is printed, or a dot for MISSING."""
        return plain(self.shown[level]) if level >= 0 else "."


def classify(
    column: Column,
    variable: Variable,
    formats: Formats,
    order: Order,
    weight: Array | None = None,
    first: Array | None = None,
) -> tuple[Array, Factor]:
    """Each row's level, or MISSING, and the factor that has those levels.

    A format groups the values that it prints alike. For ORDER=FREQ the rows count with their
    `weight`, and for ORDER=DATA they are taken to have come in the order of `first`. An order
    that LEVELS has fixed comes before any `order`.
    """
    order = Order.INTERNAL if variable.order_is_fixed else order
    ranks, values = column.ranked()
    if not column.character and np.isinf(values).any():
        raise CatpyError(f"{variable.name} has an infinite value. Correct it, or make it missing.")
    kinds_of_missing = int(Column(values).missing().sum())  # which rank before all the others
    values = shown = values[kinds_of_missing:]
    write = formats.current(variable.format, variable.name)
    if write:
        write.check_type(variable.name, column.character)
        shown = Column.of(list(map(write, values.tolist())), character=True).values
    level, smallest = _internal_levels(values, shown if write else None, variable)
    codes = np.concatenate([[MISSING] * kinds_of_missing, level]).astype(np.intp)[ranks]

    sequence = None
    if order in (Order.DATA, Order.FREQ):
        sequence = _by_rows(codes, len(smallest), order, weight, first)
    elif order == Order.FORMATTED and (write or column.character) and not variable.order:
        sequence = _by_text(shown[smallest], None if column.character else write)
    ascending = sequence is None or bool((np.diff(sequence) > 0).all())
    if sequence is not None and not ascending:
        codes, smallest = np.append(np.argsort(sequence), MISSING)[codes], smallest[sequence]
    if variable.order and not column.character:
        ascending = bool((np.diff(values[smallest]) > 0).all())
    merged = write is not None and len(smallest) < len(values)
    return codes, Factor(variable.name, values[smallest], shown[smallest], merged, ascending, write)


def _internal_levels(values: Array, texts: Array | None, variable: Variable) -> tuple[Array, Array]:
    """The level of each of some sorted values under ORDER=INTERNAL, and each level's first value.

    An order that the data declares, as an ordered Categorical does, takes the place of sorting.
    """
    sequence = np.arange(len(values))
    if variable.order:
        labels = None if texts is None else texts.tolist()
        position = declared_positions(values, labels, variable.order)
        sequence = np.argsort(position % (len(variable.order) + 1), kind="stable")  # UNLISTED last
    if texts is not None:
        seen: dict[str, int] = {}
        level = np.empty(len(values), np.intp)
        level[sequence] = [seen.setdefault(text, len(seen)) for text in texts[sequence]]
    elif variable.order:
        # Numbers that print alike have one position, and so one level.
        rank = np.where(
            position == UNLISTED, len(variable.order) + np.arange(len(values)), position
        )
        level = np.unique(rank, return_inverse=True)[1]
    elif values.dtype != object and (values % 1 != 0).any():
        # 0.1 + 0.2 and 0.3 print alike, so they are one level, as in SAS.
        level = np.cumsum(np.diff(values, prepend=-np.inf) > _SAME_NUMBER * abs(values)) - 1
    else:
        return sequence, sequence
    return level, np.unique(level, return_index=True)[1]


def declared_positions(
    values: Array, labels: Sequence[str] | None, declared: Sequence[Value]
) -> Array:
    """The position of each of some values in a declared order, or UNLISTED.

    The order lists either values or the `labels` that a format gives them: whichever accounts for
    more of them. If both do, it is the labels when it is of text, and otherwise the values.
    """
    position = {plain(level): k for k, level in enumerate(declared)}
    readings = [list(map(plain, values.tolist()))]
    if labels is not None:
        is_text = all(isinstance(level, str) for level in declared)
        readings.insert(0 if is_text else 1, [label.strip() for label in labels])
    candidates = [
        np.array([position.get(text, UNLISTED) for text in texts], int) for texts in readings
    ]
    return min(candidates, key=lambda positions: np.count_nonzero(positions == UNLISTED))


def _by_text(texts: Array, numeric_format: Format | None) -> Array:
    """The levels in the order of their printed text."""
    labels = texts.tolist()
    if numeric_format and numeric_format.labels is None:
        # SAS sets numbers to the right, so 2 comes before 10.
        labels = [label.rjust(_NUMBER_WIDTH) for label in labels]
    return np.argsort(Column.of(labels, character=True).ranked()[0], kind="stable")


def _by_rows(
    codes: Array, size: int, order: Order, weight: Array | None, first: Array | None
) -> Array:
    """The levels as they first appear, or the commonest first with ties as they first appear."""
    present = codes != MISSING
    rows = np.arange(len(codes)) if first is None else first
    first_row = np.full(size, np.inf)
    np.minimum.at(first_row, codes[present], rows[present])
    if order == Order.DATA:
        return np.argsort(first_row, kind="stable")
    counts = np.bincount(codes[present], None if weight is None else weight[present])
    return np.lexsort([first_row, -counts])
