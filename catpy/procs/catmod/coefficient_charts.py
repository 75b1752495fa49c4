"""The plots of coefficients: the agreement table of two raters, and a matrix for many."""

from __future__ import annotations

from functools import partial

import numpy as np

from catpy.compiler.catmod.model import TableModel
from catpy.compiler.contingency import describe
from catpy.compiler.scales import Scale
from catpy.core.arrays import Array
from catpy.estimators.pairs import OfEachPair, OfMeanTable
from catpy.procs.catmod.coefficients import ObservedCoefficients
from catpy.report.chart import AgreementChart, Chart, ChartMaker, MatrixChart

_MOST_LEVELS = 40  # of an agreement table that can be read


def available(observed: ObservedCoefficients) -> dict[str, ChartMaker]:
    """The chart that suits the number of responses, if one does."""
    scale = observed.coefficients.scale
    if len(observed.model.table.responses) > 2:
        return {"coefficients": partial(_matrix, observed)}
    if scale and len(scale.labels) <= _MOST_LEVELS:
        return {"agreement": partial(_agreement, observed, scale)}
    return {}


def _agreement(observed: ObservedCoefficients, scale: Scale) -> Chart:
    model, step, size = observed.model, observed.coefficients.step, len(scale.labels)
    frequencies = step.source.frequencies(model.table.counts)[:, 0]
    grids = np.zeros((len(frequencies), size, size))
    grids[:, scale.used[:, None], scale.used] = frequencies
    population, row, column = np.indices(grids.shape).reshape(3, -1)
    values = (f"{step.name} {v:z.2f}" if np.isfinite(v) else "" for v in observed.values.value.flat)
    panels = [": ".join(filter(None, p)) for p in zip(_populations(model), values, strict=True)]
    first, second = (factor.name for factor in model.table.responses)
    counted = "Weighted counts of subjects" if model.survey else "Subjects"
    both = "" if model.table.counts.complete else " who have both ratings"
    return AgreementChart(
        title=f"Agreement of {first} and {second}",
        x=_taken(scale.labels, column),
        rows=_taken(scale.labels, row),
        y=grids.ravel(),
        x_label=second,
        y_label=first,
        panels=_taken(panels, population),
        caption=f"{counted}{both}, shaded by their share of the panel. Equal ratings are outlined.",
    )


def _matrix(observed: ObservedCoefficients) -> Chart:
    """The lower triangle, so the first response has no row and the last no column."""
    model, step, title = observed.model, observed.coefficients.step, observed.coefficients.title
    values, caption = observed.values.value, ""
    if isinstance(step, OfMeanTable):
        values = OfEachPair(step.source, step.coefficient, step.name).of_counts(model.table.counts)
        caption = "Each value is from one pair of raters alone. The table has that of them all."
    names = [factor.name for factor in model.table.responses]
    earlier, later = step.source.pairs
    grids = np.full((len(values), len(names) - 1, len(names) - 1), np.nan)
    grids[:, later - 1, earlier] = values
    population, row, column = np.indices(grids.shape).reshape(3, -1)
    return MatrixChart(
        title=title,
        x=_taken(names, column),
        rows=_taken(names, row + 1),
        y=grids.ravel(),
        y_label="",
        panels=_taken(_populations(model), population),
        caption=f"Blue is positive and red negative, darker towards 1 and -1. {caption}".strip(),
    )


def _populations(model: TableModel) -> list[str]:
    return [describe(model.table.predictors, levels) for levels in model.table.populations]


def _taken(labels: list[str], positions: Array) -> list[str]:
    return [labels[k] for k in positions]
