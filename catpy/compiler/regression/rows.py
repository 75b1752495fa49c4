"""Some rows of a data set, and their variables as checked numbers or as ordered levels."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from catpy.compiler import coding
from catpy.core.arrays import Array
from catpy.core.errors import CatpyError
from catpy.core.source import Span
from catpy.data.column import Columns
from catpy.data.dataset import Dataset
from catpy.data.formats import Formats, plain
from catpy.data.levels import MISSING, Factor, Order, classify
from catpy.syntax.nodes import Name, Number, String

LevelChoice = Name | Number | String  # the value of REF= or EVENT=


@dataclass(frozen=True)
class Ordering:
    """How the levels of a CLASS variable or a categorical response are put in order."""

    order: Order = Order.FORMATTED
    descending: bool = False
    ref: LevelChoice | None = None


@dataclass(frozen=True)
class Classified:
    """A variable's levels, and the level of each of some rows (or MISSING)."""

    factor: Factor
    codes: Array

    def reordered(self, sequence: Array) -> Classified:
        """The same rows, with the levels in a new sequence."""
        factor = self.factor
        factor = replace(factor, values=factor.values[sequence], shown=factor.shown[sequence])
        return Classified(factor, np.append(np.argsort(sequence), MISSING)[self.codes])

    def with_last(self, level: int) -> Classified:
        """The same rows, with one level moved to the end."""
        return self.reordered(np.append(np.delete(np.arange(len(self.factor)), level), level))

    def level(self, choice: LevelChoice) -> int:
        """The level that REF= or EVENT= names."""
        if isinstance(choice, Name) and choice.key in ("first", "last"):
            return 0 if choice.key == "first" else len(self.factor) - 1
        value = choice.text if isinstance(choice, Name) else choice.value
        return coding.level_of(self.factor, value, choice.span)


@dataclass(frozen=True)
class Rows:
    """Some rows of a data set, in the order in which they are analysed."""

    dataset: Dataset
    formats: Formats
    columns: Columns  # of the whole data set
    index: Array  # each row's position there

    def __len__(self) -> int:
        return len(self.index)

    def take(self, rows: Array) -> Rows:
        """Some of these rows, by their positions here or by a mask."""
        return replace(self, index=self.index[rows])

    def missing(self, name: str) -> Array:
        """Which rows lack a value of a variable."""
        return self.columns[name].missing()[self.index]

    def values(self, name: str) -> Array:
        """A variable's values, unchecked."""
        return self.columns[name].take(self.index).dense()

    def numbers(self, name: str, role: str, span: Span) -> Array:
        """A variable's values, which its `role` in the model requires to be finite numbers."""
        if self.columns[name].character:
            raise CatpyError(f"{name} is text, so it cannot be {role}.", span)
        values = self.values(name)
        self.require(~np.isinf(values), name, "a finite number", span)
        return values

    def require(
        self,
        good: Array,
        name: str,
        what: str,
        span: Span,
        fix: str = "Correct it, or leave the row out with WHERE.",
    ) -> None:
        """Refuse the first row that is not `good`, saying `what` the variable must be."""
        if not good.all():
            row = self.index[~good].min()
            value = self.columns[name].take(slice(row, row + 1)).dense()[0]
            raise CatpyError(
                f"{name} must be {what}, but it is {value:g} in row {row + 1:,} of "
                f"{self.dataset.name}. {fix}",
                span,
            )

    def classified(self, name: str, ordering: Ordering, freq: Array | None = None) -> Classified:
        """A variable's levels in these rows, which count `freq` times for ORDER=FREQ."""
        column, variable = self.columns[name].take(self.index), self.dataset.variables[name]
        codes, factor = classify(column, variable, self.formats, ordering.order, freq, self.index)
        levels = Classified(factor, codes)
        return levels.reordered(np.arange(len(factor))[::-1]) if ordering.descending else levels

    def describe(self, names: Sequence[str], position: int) -> str:
        """One row's values of some variables, as in "id=3, visit=2"."""
        row = self.take(np.array([position]))
        return ", ".join(f"{name}={plain(row.values(name)[0])}" for name in names)
