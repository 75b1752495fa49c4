"""The scale of a response: all its levels, used or not, with a score for each.

A level that nobody used still widens the range of agreement weights, leaves a gap between the
positions of its neighbours, and counts in Gwet's chance agreement. LEVELS or SCORES= supplies it.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from catpy.core.arrays import Array
from catpy.core.errors import CatpyError
from catpy.core.source import Span
from catpy.core.wording import listing, plural
from catpy.data.column import Value
from catpy.data.formats import plain
from catpy.data.levels import UNLISTED, Factor, declared_positions

_NAMED_LEVELS = 12  # in a footnote


@dataclass(frozen=True)
class Scale:
    """Levels in order, with their scores. `used` is the position of each level of a factor."""

    labels: list[str]
    scores: Array
    used: Array

    @property
    def unused(self) -> list[str]:
        """The levels that are not in the data."""
        return [self.labels[k] for k in np.setdiff1d(range(len(self.labels)), self.used)]

    @property
    def scoring(self) -> str:
        """The scores in words, such as "none as 1 and mild as 2"."""
        scores = [plain(score) for score in self.scores.tolist()]
        if scores == self.labels:
            is_long = len(scores) > _NAMED_LEVELS
            levels = plural(len(scores), "number") if is_long else listing(scores, _NAMED_LEVELS)
            return f"{levels} at face value"
        pairs = zip(self.labels, scores, strict=True)
        return listing((f"{label} as {score}" for label, score in pairs), _NAMED_LEVELS)


def scale_of(
    factor: Factor, declared: Sequence[Value], scores: Sequence[float] | None, span: Span
) -> Scale:
    """The scale of a factor whose levels may be `declared`, with the `scores` of SCORES= if any.

    Without those, numbers are their own scores, and other levels score 1, 2, ...
    """
    declared_scale = _declared(factor, declared)
    scale = declared_scale or _observed(factor)
    if not scores:
        return scale
    if len(set(scores)) == 1:
        raise CatpyError("SCORES= gives every level the same score. Make them differ.", span)
    if len(scores) == len(scale.labels):
        return replace(scale, scores=np.array(scores))
    if not declared_scale and (wider := _of_scores(factor, scores)):
        return wider
    fix = "" if declared_scale else ", or list the levels that nobody used too, in LEVELS"
    raise CatpyError(
        f"SCORES= has {plural(len(scores), 'number')}, but {factor.name} has "
        f"{plural(len(scale.labels), 'level')}: {listing(scale.labels)}. Give one for each{fix}.",
        span,
    )


def _has_values(factor: Factor) -> bool:
    """Whether each level is one number."""
    return not (factor.character or factor.merged)


def _observed(factor: Factor) -> Scale:
    positions = np.arange(len(factor))
    return Scale(
        factor.labels, factor.values if _has_values(factor) else positions + 1.0, positions
    )


def _declared(factor: Factor, declared: Sequence[Value]) -> Scale | None:
    """The scale that is declared, unless it lacks some level, or a format has merged its levels."""
    used = declared_positions(factor.values, factor.labels, declared)
    labels = list(map(plain, declared))
    if UNLISTED in used or (factor.merged and not set(factor.labels) <= set(labels)):
        return None
    for position, label in zip(used, factor.labels, strict=True):
        labels[position] = label
    scores = np.arange(1.0, len(declared) + 1)
    if _has_values(factor):
        numbers = [level for level in declared if not isinstance(level, str)]
        values = np.array(numbers if len(numbers) == len(declared) else [], float)
        if len(used) == len(declared):
            values = factor.values[np.argsort(used)]
        if values.size and len(set(np.sign(np.diff(values)))) == 1:  # they rise, or they fall
            scores = values
    return Scale(labels, scores, used)


def _of_scores(factor: Factor, scores: Sequence[float]) -> Scale | None:
    """The scale whose levels are the scores themselves, if every value is among them."""
    used = declared_positions(factor.values, None, scores)
    if not _has_values(factor) or UNLISTED in used or len(set(scores)) < len(scores):
        return None
    labels = list(map(plain, scores))
    for position, label in zip(used, factor.labels, strict=True):
        labels[position] = label
    return Scale(labels, np.array(scores), used)
