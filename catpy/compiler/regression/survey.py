"""A regression's rows under SURVEY: their weights, and the sample that they make."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from catpy.compiler.regression.request import RegressionRequest
from catpy.compiler.regression.rows import Rows
from catpy.compiler.survey import (
    SurveyDesign,
    SurveyDomain,
    SurveyVariables,
    check_counts,
    subset_by,
)
from catpy.core.arrays import Array
from catpy.core.log import Log
from catpy.data.column import Columns
from catpy.data.dataset import row_count
from catpy.estimators.likelihood.distributions import Observations


def whole_design(
    variables: SurveyVariables, request: RegressionRequest, rows: Rows
) -> SurveyDesign:
    """The design of the data set before WHERE, given all the `rows` that WHERE keeps."""
    dataset, whole = rows.dataset, rows.dataset.unfiltered()
    counts = [name for name in (request.freq, request.weight, request.statement.trials) if name]
    if whole is not dataset:
        columns = whole.load([*variables.names, *map(dataset.find, counts)])
        rows = Rows(whole, rows.formats, columns, np.arange(row_count(columns)))
    subjects = np.ones(len(rows))
    for count in counts:
        values = np.maximum(rows.numbers(dataset.find(count), "a count", count.span), 0)
        subjects *= np.floor(values) if count is request.freq else values
    return SurveyDesign.of(variables, rows.columns, subjects, subset_by(dataset, request.by))


def rows_in_design(design: SurveyDesign, rows: Rows, log: Log) -> Rows:
    """The rows that have a stratum, a cluster and a positive sampling weight."""
    columns = _columns(rows, design.variables.names)
    return rows.take(design.usable(columns, np.ones(len(rows), int), log))


def weighted(
    design: SurveyDesign, request: RegressionRequest, rows: Rows, data: Observations, log: Log
) -> tuple[Observations, SurveyDomain]:
    """The observations with their sampling weights, and the sample.

    Each of the n rows is a cell. For events and trials it is two: the n cells of the events are
    followed by those of the other trials.
    """
    if request.weight:
        check_counts(data.weight, request.weight.text, request.weight.span)
    columns = _columns(rows, design.variables.names)
    subjects = data.freq * data.weight * data.trials
    weight, _ = design.scaled_weights(columns, subjects)
    cell: Array = np.arange(len(rows))
    if request.statement.trials:
        subjects = np.concatenate([subjects * data.y[:, 0], subjects * (1 - data.y[:, 0])])
        cell = np.flatnonzero(subjects)
        columns = {name: column.take(cell % len(rows)) for name, column in columns.items()}
        subjects = subjects[cell]
    return data._replace(weight=data.weight * weight), design.domain(columns, subjects, cell, log)


def _columns(rows: Rows, names: Sequence[str]) -> Columns:
    return {name: rows.columns[name].take(rows.index) for name in names}
