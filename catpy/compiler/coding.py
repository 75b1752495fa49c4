"""Turns effects into coded columns. CATMOD, GENMOD and LOGISTIC differ only in their codings.

An effect's columns are the products of one column from each of its crossed variables, repeated
within each level of the variables that it is nested in.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from enum import StrEnum
from itertools import product

import numpy as np

from catpy.compiler.effects import Effect
from catpy.core.arrays import Array
from catpy.core.errors import CatpyError
from catpy.core.source import Span
from catpy.core.wording import listing, suggestion
from catpy.data.formats import plain
from catpy.data.levels import Factor

EQUAL_WEIGHTS = -2  # in place of a level: the mean over all of them
LARGEST_ENTRY = 1e100  # of a matrix, so that its squares and their sums stay finite


class Coding(StrEnum):
    """How a variable enters a design."""

    EFFECT = "effect"  # 1, 0 and -1, with no column for the reference level
    REFERENCE = "reference"  # 1 and 0, with no column for the reference level
    GLM = "glm"  # 1 and 0, with a column for every level
    DIRECT = "direct"  # one column, of its values


_EXPLANATIONS = {
    Coding.EFFECT: (
        "Effects are coded 1, 0, -1: each estimate is a level's deviation from the mean of all "
        "levels, and the reference level's is minus the sum of the others."
    ),
    Coding.REFERENCE: (
        "Effects are coded 1, 0: each estimate is a level's difference from the reference."
    ),
    Coding.GLM: (
        "Each level has an indicator, and the reference level's parameter is set to 0: each "
        "estimate is a level's difference from the reference."
    ),
}


@dataclass(frozen=True)
class Regressor:
    """A variable on the rows of a design: its levels, each row's level, and its coding."""

    factor: Factor
    codes: Array
    coding: Coding
    reference: int = -1  # the position of the reference level

    @classmethod
    def continuous(cls, name: str, values: Array) -> Regressor:
        """A variable that enters by its value on each row."""
        return cls(Factor(name, values, values), np.arange(len(values)), Coding.DIRECT)

    @property
    def categorical(self) -> bool:
        """Whether it enters by its levels, and not by its values."""
        return self.coding != Coding.DIRECT

    @property
    def coded_levels(self) -> Array:
        """The level that each column of a categorical variable stands for."""
        levels = np.arange(len(self.factor))
        return levels if self.coding == Coding.GLM else np.delete(levels, self.reference)

    @property
    def width(self) -> int:
        """The number of its columns."""
        return len(self.coded_levels) if self.categorical else 1

    def at(self, codes: Array) -> Regressor:
        """The same variable on other rows, whose levels may be EQUAL_WEIGHTS."""
        return replace(self, codes=codes)

    def columns(self) -> Array:
        """Its coded columns: rows x width."""
        if not self.categorical:
            return self.factor.values[self.codes, None]
        matrix = np.eye(len(self.factor))[:, self.coded_levels]
        if self.coding == Coding.EFFECT:
            matrix[self.reference] = -1
        return _with_mean(matrix)[self.codes]

    def indicators(self, levels: Sequence[int]) -> Array:
        """Whether each row is at each of some levels: levels x rows."""
        if (self.codes == EQUAL_WEIGHTS).any():
            return _with_mean(np.eye(len(self.factor))[:, levels])[self.codes].T
        return np.equal.outer(levels, self.codes)


Regressors = Mapping[str, Regressor]


def _with_mean(by_level: Array) -> Array:
    """A row for each level, then two for the codes EQUAL_WEIGHTS and MISSING to index."""
    return np.vstack([by_level, by_level.mean(axis=0), np.zeros(by_level.shape[1])])


def level_of(factor: Factor, value: str | float, span: Span) -> int:
    """The level that a program means by a value: by its formatted text, or else its number."""
    if plain(value).strip() in factor.labels:
        return factor.labels.index(plain(value).strip())
    if not isinstance(value, str) and not factor.merged and value in factor.values.tolist():
        return int(factor.values.tolist().index(value))
    hint = suggestion(plain(value), factor.labels, "levels")
    raise CatpyError(f"{factor.name} has no level {plain(value)} in the data. {hint}", span)


def nest_levels(effect: Effect, regressors: Regressors) -> list[Sequence[int]]:
    """For each variable that an effect is nested in, the levels at which it has columns."""
    levels: list[Sequence[int]] = []
    for name, value in effect.nested:
        factor = regressors[name].factor
        levels.append(
            range(len(factor)) if value is None else [level_of(factor, value, effect.span)]
        )
    return levels


def width_of(effect: Effect, regressors: Regressors) -> int:
    """The number of an effect's coded columns."""
    nests = math.prod(map(len, nest_levels(effect, regressors)))
    return nests * math.prod(regressors[name].width for name in effect.crossed)


def labels_of(effect: Effect, regressors: Regressors) -> list[tuple[str, ...]]:
    """Each column's levels: those of the crossed variables, and then those of the nests."""
    nests = [
        [regressors[name].factor.label(level) for level in levels]
        for (name, _), levels in zip(effect.nested, nest_levels(effect, regressors), strict=True)
    ]
    classes = [name for name in effect.crossed if regressors[name].categorical]
    crossed = [list(map(regressors[n].factor.label, regressors[n].coded_levels)) for n in classes]
    # The columns run with the nests slowest, but the labels follow the effect's name.
    order = [len(nests) + classes.index(n) for n in effect.named or classes if n in classes]
    order += range(len(nests))
    return [tuple(levels[k] for k in order) for levels in product(*nests, *crossed)]


def columns_of(effects: Sequence[Effect], regressors: Regressors, rows: int) -> Array:
    """The coded columns of some effects: rows x their widths, stored by column.

    An effect without variables is the intercept.
    """
    widths = [width_of(effect, regressors) for effect in effects]
    crossed = {name for effect in effects for name in effect.crossed}
    coded = {name: np.ascontiguousarray(regressors[name].columns().T) for name in crossed}
    transposed, start = np.empty((sum(widths), rows)), 0
    for effect, width in zip(effects, widths, strict=True):
        nests = zip(effect.nested, nest_levels(effect, regressors), strict=True)
        parts = [regressors[name].indicators(levels) for (name, _), levels in nests]
        block = np.ones((1, rows))
        with np.errstate(all="ignore"):
            for part in [*parts, *(coded[name] for name in effect.crossed)]:
                block = (block[:, None] * part).reshape(len(block) * len(part), rows)
        has_values = not all(regressors[name].categorical for name in effect.crossed)
        if has_values and not (abs(block) < LARGEST_ENTRY).all():
            raise CatpyError(
                f"{effect.name} has values too large to work with. Rescale it.", effect.span
            )
        transposed[start : start + width] = block
        start += width
    return transposed.T


def explain(effects: Sequence[Effect], regressors: Regressors) -> str:
    """How the effects are coded, in words."""
    used = [regressors[name] for name in dict.fromkeys(n for e in effects for n in e.crossed)]
    sentences = []
    for coding, explanation in _EXPLANATIONS.items():
        references = [
            f"{r.factor.name}={r.factor.label(r.reference % len(r.factor))}"
            for r in used
            if r.coding == coding
        ]
        if references:
            sentences.append(f"{explanation} Reference: {listing(references, 12)}.")
    if slopes := [r.factor.name for r in used if not r.categorical]:
        sentences.append(f"Entered by value: {listing(slopes, 12)}.")
    return " ".join(sentences)
