"""Turns effects into columns. CATMOD, GENMOD and LOGISTIC differ only in their codings."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from catpy.compiler.contingency import largest
from catpy.compiler.effects import Effect
from catpy.core import limits
from catpy.core.arrays import Array
from catpy.core.errors import CatpyError
from catpy.core.source import Span
from catpy.core.wording import listing, suggestion
from catpy.data.formats import plain
from catpy.data.levels import Factor

CODINGS = {
    "effect": "Effects are coded 1, 0, -1: each estimate is a level's deviation from the mean of "
    "all levels, and the reference level's is minus the sum of the others.",
    "reference": (
        "Effects are coded 1, 0: each estimate is a level's difference from the reference."
    ),
    "glm": "Each level has an indicator, and the reference level's parameter is set to 0: each "
    "estimate is a level's difference from the reference.",
}


@dataclass(frozen=True)
class Regressor:
    """A variable on each row of a design: its level, or with no `coding` its value."""

    factor: Factor
    codes: Array
    coding: str | None
    reference: int = -1

    @property
    def width(self) -> int:
        return 1 if self.coding is None else len(self.factor) - (self.coding != "glm")

    @property
    def coded_levels(self) -> Array:
        """The level that each column stands for."""
        return np.delete(
            np.arange(len(self.factor)), [] if self.coding == "glm" else self.reference
        )

    def columns(self) -> Array:
        if self.coding is None:
            return self.factor.values[self.codes, None]
        matrix = np.eye(len(self.factor))[:, self.coded_levels]
        if self.coding == "effect":
            matrix[self.reference] = -1
        return matrix[self.codes]


Regressors = Mapping[str, Regressor]


def level_of(factor: Factor, value: str | float, span: Span) -> int:
    """The level that a program means by a value: by its formatted text, or else its number."""
    if plain(value).strip() in factor.labels:
        return factor.labels.index(plain(value).strip())
    if not isinstance(value, str) and not factor.merged and value in factor.values.tolist():
        return int(factor.values.tolist().index(value))
    hint = suggestion(plain(value), factor.labels, "levels")
    raise CatpyError(f"{factor.name} has no level {plain(value)} in the data. {hint}", span)


def nest_levels(effect: Effect, regressors: Regressors) -> list[Sequence[int]]:
    factors = [regressors[name].factor for name, _ in effect.nested]
    return [
        range(len(factor)) if value is None else [level_of(factor, value, effect.span)]
        for factor, (_, value) in zip(factors, effect.nested, strict=True)
    ]


def width_of(effect: Effect, regressors: Regressors) -> int:
    nests = math.prod(map(len, nest_levels(effect, regressors)))
    return nests * math.prod(regressors[name].width for name in effect.crossed)


def labels_of(effect: Effect, regressors: Regressors) -> list[tuple[str, ...]]:
    """Each column's levels: those of the crossed variables, and then those of the nests."""
    nests = [
        [regressors[name].factor.label(level) for level in levels]
        for (name, _), levels in zip(effect.nested, nest_levels(effect, regressors), strict=True)
    ]
    classes = [name for name in effect.crossed if regressors[name].coding]
    crossed = [list(map(regressors[n].factor.label, regressors[n].coded_levels)) for n in classes]
    order = [len(nests) + classes.index(n) for n in effect.named or classes if n in classes]
    order += range(len(nests))
    return [tuple(levels[place] for place in order) for levels in product(*nests, *crossed)]


def check_size(
    effects: Sequence[Effect], regressors: Regressors, rows: int, copies: int, span: Span
) -> None:
    """`copies` is the number of response functions that have parameters of their own."""
    width = 1 + sum(width_of(effect, regressors) for effect in effects)
    used = {name for effect in effects for name in effect.variables}
    advice = largest(
        [
            r.factor
            for name, r in regressors.items()
            if name in used and r.coding and len(r.factor) >= copies
        ]
    )
    if width * copies > limits.PARAMETERS:
        raise CatpyError(
            f"This model has {width * copies:,} parameters, and the limit is "
            f"{limits.PARAMETERS:,}. {advice}",
            span,
        )
    limits.check_size(rows * width * copies**2, "The design matrix", advice, span)


def columns_of(effects: Sequence[Effect], regressors: Regressors, rows: int) -> Array:
    """An effect without variables is the intercept. The result is stored by column."""
    widths = [width_of(effect, regressors) for effect in effects]
    coded = {
        name: np.ascontiguousarray(regressors[name].columns().T)
        for name in {n for e in effects for n in e.crossed}
    }
    X, start = np.empty((sum(widths), rows)), 0
    for effect, width in zip(effects, widths, strict=True):
        nests = zip(effect.nested, nest_levels(effect, regressors), strict=True)
        parts = [np.equal.outer(levels, regressors[name].codes) for (name, _), levels in nests]
        block = np.ones((1, rows))
        with np.errstate(all="ignore"):
            for part in [*parts, *(coded[name] for name in effect.crossed)]:
                block = (block[:, None] * part).reshape(len(block) * len(part), rows)
        if (
            any(regressors[n].coding is None for n in effect.crossed)
            and not (abs(block) < 1e100).all()
        ):
            raise CatpyError(
                f"{effect.name} has values too large to work with. Rescale it.", effect.span
            )
        X[start : start + width], start = block, start + width
    return X.T


def explain(effects: Sequence[Effect], regressors: Regressors) -> str:
    """How the effects are coded, in words."""
    used = [regressors[name] for name in dict.fromkeys(n for e in effects for n in e.crossed)]
    sentences = []
    for coding, text in CODINGS.items():
        if classes := [r for r in used if r.coding == coding]:
            last = (
                f"{r.factor.name}={r.factor.label(r.reference % len(r.factor))}" for r in classes
            )
            sentences.append(f"{text} Reference: {listing(last, 12)}.")
    if slopes := [r.factor.name for r in used if r.coding is None]:
        sentences.append(f"Entered by value: {listing(slopes, 12)}.")
    return " ".join(sentences)
