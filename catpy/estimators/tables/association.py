"""Measures of association in one R x C table of counts, with standard errors by the delta method.

Each is a quotient of two functions of the cell proportions p. Its standard error under the null
hypothesis is that of the numerator alone, over the denominator.

Source: Goodman and Kruskal (1972); Brown and Benedetti (1977).
"""

from __future__ import annotations

from enum import StrEnum
from typing import NamedTuple

import numpy as np

from catpy.core.arrays import Array
from catpy.estimators.tables.coefficients import (
    Concordance,
    Correlation,
    Tangent,
    ratio,
    untied_on,
    variance_over_cells,
)
from catpy.estimators.tables.normal import Wald


class Measure(StrEnum):
    """The measures in print order, by SAS's keywords. CR is of the column given the row."""

    GAMMA = "GAMMA"
    TAU_B = "KENTB"
    TAU_C = "STUTC"
    SOMERS_CR = "SMDCR"
    SOMERS_RC = "SMDRC"
    PEARSON = "PCORR"
    SPEARMAN = "SCORR"
    LAMBDA_CR = "LAMCR"
    LAMBDA_RC = "LAMRC"
    LAMBDA = "LAMDAS"
    UNCERTAINTY_CR = "UCR"
    UNCERTAINTY_RC = "URC"
    UNCERTAINTY = "U"


class Association(NamedTuple):
    """A measure with its standard error, and with that under the null hypothesis."""

    estimate: Wald
    null: Wald


class _Quotient(NamedTuple):
    numerator: Tangent
    denominator: Tangent


def measures(counts: Array, row_scores: Array, column_scores: Array) -> dict[Measure, Association]:
    """Return every measure of a table that has no empty margin. The scores are for Pearson's r."""
    n = counts.sum()
    p = counts / n

    def standard_error(gradient: Array) -> float:
        return float(np.sqrt(variance_over_cells(p, np.broadcast_to(gradient, p.shape)) / n))

    def association(whole: Tangent, null_gradient: Array) -> Association:
        value = float(whole.value)
        return Association(
            Wald(value, standard_error(whole.gradient)), Wald(value, standard_error(null_gradient))
        )

    quotients = _ordinal(p) | _lambdas(counts) | _uncertainties(p)
    results = {
        measure: association(ratio(top, bottom), top.gradient / bottom.value)
        for measure, (top, bottom) in quotients.items()
    }
    x, y = _standardized(row_scores, p.sum(axis=1)), _standardized(column_scores, p.sum(axis=0))
    correlation = Correlation(row_scores, column_scores)(p)
    results[Measure.PEARSON] = association(correlation, np.outer(x, y))
    return {measure: results[measure] for measure in Measure}


def _standardized(scores: Array, margin: Array) -> Array:
    deviations = scores - margin @ scores
    return np.asarray(deviations / np.sqrt(margin @ deviations**2))


def _ordinal(p: Array) -> dict[Measure, _Quotient]:
    pairs, rows, columns = Concordance.of(p), untied_on(p, -2), untied_on(p, -1)
    greatest = Tangent(np.array(1 - 1 / min(p.shape)), np.zeros((1, 1)))
    return {
        Measure.GAMMA: _Quotient(pairs.excess, pairs.untied),
        Measure.TAU_B: _Quotient(pairs.excess, _root_of_product(rows, columns)),
        Measure.TAU_C: _Quotient(pairs.excess, greatest),
        Measure.SOMERS_CR: _Quotient(pairs.excess, rows),
        Measure.SOMERS_RC: _Quotient(pairs.excess, columns),
        Measure.SPEARMAN: _spearman(p),
    }


def _spearman(p: Array) -> _Quotient:
    """Return the covariance of the ridits, which move with p, and their standard deviations."""

    def centred(margin: Array) -> Array:
        """Half of what lies before each level, less half of what lies after it."""
        return np.asarray(np.cumsum(margin) - margin / 2 - margin.sum() / 2)

    def variance(margin: Array) -> Tangent:
        return Tangent((1 - (margin**3).sum()) / 12, -(margin**2) / 4)

    rows, columns = p.sum(axis=1), p.sum(axis=0)
    x, y = centred(rows), centred(columns)
    gradient = np.outer(x, y) - np.add.outer(centred(p @ y), centred(x @ p))
    spread = _root_of_product(variance(rows[:, None]), variance(columns[None, :]))
    return _Quotient(Tangent(x @ p @ y, gradient), spread)


def _lambdas(counts: Array) -> dict[Measure, _Quotient]:
    """Each maximum stays in its cell, which is the first of any that tie."""

    def of_columns(table: Array) -> _Quotient:
        positions, n = np.arange(table.shape[1]), table.sum()
        best = np.equal.outer(table.argmax(axis=1), positions).astype(float)
        modal = (positions == table.sum(axis=0).argmax()).astype(float)[None, :]
        gain, errors = best - modal, 1 - modal
        return _Quotient(*(Tangent((table * g).sum() / n, g) for g in (gain, errors)))

    by_row = of_columns(counts)
    by_column = _Quotient(*(Tangent(value, g.T) for value, g in of_columns(counts.T)))
    return {
        Measure.LAMBDA_CR: by_row,
        Measure.LAMBDA_RC: by_column,
        Measure.LAMBDA: _Quotient(*map(_sum, by_row, by_column)),
    }


def _uncertainties(p: Array) -> dict[Measure, _Quotient]:
    def entropy(shares: Array) -> Tangent:
        surprise = -np.log(np.where(shares > 0, shares, 1))
        return Tangent((shares * surprise).sum(), surprise)

    rows, columns = (entropy(p.sum(axis=axis, keepdims=True)) for axis in (1, 0))
    both, cells = _sum(rows, columns), entropy(p)
    information = Tangent(np.maximum(both.value - cells.value, 0), both.gradient - cells.gradient)
    return {
        Measure.UNCERTAINTY_CR: _Quotient(information, columns),
        Measure.UNCERTAINTY_RC: _Quotient(information, rows),
        Measure.UNCERTAINTY: _Quotient(_sum(information, information), both),
    }


def _sum(first: Tangent, second: Tangent) -> Tangent:
    return Tangent(first.value + second.value, first.gradient + second.gradient)


def _root_of_product(first: Tangent, second: Tangent) -> Tangent:
    value = np.sqrt(first.value * second.value)
    change = first.gradient * second.value + second.gradient * first.value
    return Tangent(value, change / (2 * value))
