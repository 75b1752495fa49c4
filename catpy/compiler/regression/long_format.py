"""A regression on data with a row for each response: the rows in use, and their design."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from catpy.compiler import coding
from catpy.compiler.coding import Coding, Regressor, Regressors
from catpy.compiler.design import CodedDesign, design_of
from catpy.compiler.effects import Effect
from catpy.core.arrays import Array
from catpy.core.errors import CatpyError
from catpy.core.source import Span
from catpy.data.column import Columns
from catpy.data.dataset import Dataset
from catpy.data.formats import Formats
from catpy.data.levels import Factor, Order, classify
from catpy.syntax.nodes import Name, Number, String


@dataclass(frozen=True)
class Ordering:
    """How a CLASS variable or a categorical response is ordered and coded."""

    order: str = "formatted"
    descending: bool = False
    ref: Name | Number | String | None = None
    param: str = "glm"


@dataclass(frozen=True)
class Rows:
    """Some rows of a data set, in the order in which they are analysed."""

    dataset: Dataset
    formats: Formats
    columns: Columns  # of the whole data set
    index: Array

    def __len__(self) -> int:
        return len(self.index)

    def take(self, rows: Array) -> Rows:
        return replace(self, index=self.index[rows])

    def missing(self, name: str) -> Array:
        return self.columns[name].missing()[self.index]

    def numbers(self, name: str, role: str, span: Span) -> Array:
        if self.columns[name].character:
            raise CatpyError(f"{name} is text, so it cannot be {role}.", span)
        values = self.columns[name].take(self.index).dense()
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
        if not good.all():
            row = self.index[~good].min()
            value = self.columns[name].take(slice(row, row + 1)).dense()[0]
            raise CatpyError(
                f"{name} must be {what}, but it is {value:g} in row {row + 1:,} of "
                f"{self.dataset.name}. {fix}",
                span,
            )

    def factor(
        self, name: str, levels: Ordering, weight: Array | None = None
    ) -> tuple[Array, Factor]:
        column, variable = self.columns[name].take(self.index), self.dataset.variables[name]
        codes, factor = classify(
            column, variable, self.formats, Order(levels.order), weight, self.index
        )
        return (
            reordered(codes, factor, np.arange(len(factor))[::-1])
            if levels.descending
            else (codes, factor)
        )


def reordered(codes: Array, factor: Factor, sequence: Array) -> tuple[Array, Factor]:
    return np.append(np.argsort(sequence), -1)[codes], replace(
        factor, values=factor.values[sequence], shown=factor.shown[sequence]
    )


def chosen_level(factor: Factor, choice: Name | Number | String) -> int:
    """REF= or EVENT=."""
    if isinstance(choice, Name) and choice.key in ("first", "last"):
        return 0 if choice.key == "first" else len(factor) - 1
    return coding.level_of(
        factor, choice.text if isinstance(choice, Name) else choice.value, choice.span
    )


def moved_last(codes: Array, factor: Factor, level: int) -> tuple[Array, Factor]:
    return reordered(codes, factor, np.append(np.delete(np.arange(len(factor)), level), level))


def regressors_of(
    rows: Rows, names: Sequence[str], classes: Mapping[str, Ordering], weight: Array, span: Span
) -> Regressors:
    found = {}
    for name in names:
        if name not in classes:
            values = rows.numbers(
                name, "a continuous predictor. Name it in a CLASS statement", span
            )
            found[name] = Regressor.continuous(name, values)
            continue
        codes, factor = rows.factor(name, classes[name], weight)
        reference = chosen_level(factor, classes[name].ref or Name(span, "last"))
        if classes[name].param == "glm":
            (codes, factor), reference = moved_last(codes, factor, reference), -1
        found[name] = Regressor(factor, codes, Coding(classes[name].param), reference)
    return found


@dataclass(frozen=True)
class Predictors:
    """How rows become X, with one linear predictor for each of `logits`.

    They share their slopes if `parallel`, and otherwise each has its own.
    """

    effects: Sequence[Effect]
    logits: Sequence[str] = ("",)
    parallel: bool = False

    def design(self, regressors: Regressors, rows: int, span: Span) -> CodedDesign:
        k = len(self.logits)
        design = design_of(
            self.effects,
            regressors,
            rows,
            k,
            span,
            shared=lambda effect: self.parallel and bool(effect.variables),
        )
        separate = k > 1 and not self.parallel
        return replace(design, copies=k if separate else 1, separate=separate)
