"""Compiles a request and the rows of each BY group to a generalized linear model with names.

The n rows in use give the `Observations`, and a design X of n x k x parameters, where k is the
number of linear predictors in a row. Which rows are left out, and the order of the parameters,
follow SAS's GENMOD and LOGISTIC.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from catpy.compiler import estimable
from catpy.compiler.design import CodedDesign
from catpy.compiler.effects import Effect
from catpy.compiler.hypotheses import contrast_matrix, terms_named
from catpy.compiler.regression import survey
from catpy.compiler.regression.predictors import regression_design
from catpy.compiler.regression.request import RegressionRequest
from catpy.compiler.regression.response import (
    CategoricalRequest,
    CategoricalResponse,
    PolytomousResponse,
    RegressionResponse,
)
from catpy.compiler.regression.rows import Ordering, Rows
from catpy.compiler.survey import SurveyDomain, SurveyVariables
from catpy.core.arrays import Array
from catpy.core.errors import CatpyError
from catpy.core.log import Log
from catpy.core.wording import listing, plural
from catpy.data.by import ByGroup, by_groups, by_keys
from catpy.data.column import Value
from catpy.data.dataset import Dataset, row_count
from catpy.data.formats import Formats
from catpy.data.levels import MISSING, Order
from catpy.data.view import require_order
from catpy.estimators import linalg
from catpy.estimators.likelihood.distributions import Distribution, Observations
from catpy.estimators.likelihood.glm import Glm
from catpy.syntax import nodes
from catpy.syntax.nodes import Name


@dataclass(frozen=True, kw_only=True)
class RegressionModel:
    """The model of one BY group. Its arrays have a row for each of `rows`."""

    request: RegressionRequest
    by: dict[str, Value]
    all_rows: Rows  # the BY group, in the order of the data set
    rows: Rows  # those in use
    response: RegressionResponse
    data: Observations
    offset: Array
    design: CodedDesign
    survey: SurveyDomain | None = None  # under which `data` carries the sampling weights

    @property
    def distribution(self) -> Distribution[Any]:
        """The response's distribution, with its link."""
        return self.response.distribution

    @property
    def response_name(self) -> str:
        """The left side of MODEL, as in "y" or "r/n"."""
        names = (self.request.statement.response, self.request.statement.trials)
        return "/".join(self.rows.dataset.find(name) for name in names if name)

    @property
    def response_levels(self) -> dict[str, list[str]]:
        """The levels of the response by its name, if it has levels."""
        if isinstance(self.response, CategoricalResponse):
            return {self.response.factor.name: self.response.factor.labels}
        return {}

    @property
    def logits(self) -> list[str]:
        """The level that names each linear predictor. A lone one has no name."""
        response = self.response
        return response.factor.labels[:-1] if isinstance(response, PolytomousResponse) else [""]

    @cached_property
    def positions(self) -> Array:
        """Where each row in use stands among `all_rows`."""
        return np.searchsorted(self.all_rows.index, self.rows.index)

    @cached_property
    def glm(self) -> Glm:
        """The model as the estimators take it."""
        reduced = linalg.reduce(self.design.X)
        reduced = replace(reduced, offset=reduced.offset + self.offset[:, None])
        return Glm(self.distribution, self.data, reduced)

    def reordered(self, sequence: Array) -> RegressionModel:
        """The same model, with its rows in another sequence."""
        design = self.design
        regressors = {name: r.at(r.codes[sequence]) for name, r in design.regressors.items()}
        X = design.X.T[..., sequence].T  # which keeps each column contiguous
        return replace(
            self,
            rows=self.rows.take(sequence),
            data=self.data.take(sequence),
            offset=self.offset[sequence],
            design=replace(design, X=X, regressors=regressors),
        )

    @cached_property
    def type3(self) -> dict[str, Array]:
        """The matrix of each effect's Type 3 hypothesis, by the effect's name."""
        terms = [term for term in self.design.terms if term.effect.variables]
        aliases = self.glm.design.aliases
        return {term.name: estimable.type3(term, self.design, aliases) for term in terms}

    def contrast_matrix(self, rows: Sequence[Sequence[nodes.Coefficients]]) -> Array:
        """The matrix of a CONTRAST or ESTIMATE, spread over the effects that contain its own."""
        design = self.design
        crossings = any(not t.effect.nested and len(t.effect.crossed) > 1 for t in design.terms)
        if crossings and design.expansion.absent.any():
            # With a combination of levels absent an even spread is not defined, and SAS makes none.
            return contrast_matrix(rows, design)
        filled = []
        for row in rows:
            named = {term.name for part in row for term in terms_named(part.term, design)}
            C = contrast_matrix([row], design)
            filled.append(estimable.filled_in(C, named, design, self.glm.design.aliases))
        return np.vstack(filled)

    def design_of_all_rows(self) -> tuple[Array, Array]:
        """X and the offset for `all_rows`, with NaN where a predictor is missing or is new."""
        rows, values = self.all_rows, {}
        for name, regressor in self.design.regressors.items():
            if regressor.categorical:
                levels = rows.classified(name, Ordering(Order.INTERNAL))
                fitted = {shown: level for level, shown in enumerate(regressor.factor.shown)}
                translation = [fitted.get(shown, MISSING) for shown in levels.factor.shown]
                values[name] = np.array([*translation, MISSING])[levels.codes]
            else:
                values[name] = rows.values(name)
        variable = self.request.offset
        offset = rows.values(rows.dataset.find(variable)) if variable else np.zeros(len(rows))
        return self.design.rows(values, len(rows)), offset


def compile_models(
    request: RegressionRequest, dataset: Dataset, formats: Formats, log: Log
) -> Iterator[ByGroup[RegressionModel]]:
    """Load the variables in use, and yield each BY group, to be compiled in its turn."""
    effects = request.effects(dataset)
    if request.uses_data_order:
        require_order(dataset, "ORDER=DATA needs")
    names = request.variables(dataset, effects)
    by_names = [name for name, _ in by_keys(request.by, dataset)] if request.by else []
    counts = [request.freq, request.weight]
    sampling = SurveyVariables.of(request.survey, dataset, counts) if request.survey else None
    optional = [*request.also_loaded, *(sampling.names if sampling else ())]
    columns = dataset.load([*by_names, *names, *optional])
    every_row = np.arange(row_count(columns))
    sequence = every_row if dataset.ordered else None
    whole = Rows(dataset, formats, columns, every_row)
    survey_design = survey.whole_design(sampling, request, whole) if sampling else None

    def compile_group(by: dict[str, Value], index: Array | None) -> RegressionModel:
        all_rows = whole if index is None else whole.take(index)
        rows = _usable(all_rows, names, request, log)
        if survey_design is None:
            return _model(request, effects, by, all_rows, rows, log)
        rows = survey.rows_in_design(survey_design, rows, log)
        model = _model(request, effects, by, all_rows, rows, log)
        data, domain = survey.weighted(survey_design, request, rows, model.data, log)
        return replace(model, data=data, survey=domain)

    for by, index in by_groups(request.by, dataset, columns, sequence, sequence, formats):
        yield ByGroup(by, partial(compile_group, by, index))


def _usable(rows: Rows, names: Sequence[str], request: RegressionRequest, log: Log) -> Rows:
    """The rows that have all the variables, and count for something."""
    gaps = {name: gap for name in names if (gap := rows.missing(name)).any()}
    if gaps:
        incomplete = np.any(list(gaps.values()), axis=0)
        log.note(
            f"{plural(incomplete.sum(), 'row')} had a missing value of {listing(gaps, last='or')} "
            "and took no part."
        )
        rows = rows.take(~incomplete)
    for variable, role in (
        (request.freq, "a frequency"),
        (request.weight, "a weight"),
        (request.statement.trials, "a number of trials"),
    ):
        if variable:
            rows = _counted(rows, variable, role, request, log)
    if not len(rows):
        raise CatpyError(
            f"{rows.dataset.name} has no usable row with all of {listing(names)}. Check the data "
            "and any WHERE.",
            request.span,
        )
    return rows


def _counted(rows: Rows, variable: Name, role: str, request: RegressionRequest, log: Log) -> Rows:
    """The rows whose frequency, weight or number of trials is more than nothing."""
    name = rows.dataset.find(variable)
    values = rows.numbers(name, role, variable.span)
    negative = values < 0
    skips = request.skips_negative_weights and variable is not request.statement.trials
    if skips and negative.any():
        log.warn(
            f"{plural(negative.sum(), 'row')} with a negative {variable.text} took no part, as in "
            f"SAS; the first is row {rows.index[negative][0] + 1:,}. Correct the data, or add: "
            f"where {variable.text} >= 0;",
            variable.span,
        )
        rows, values = rows.take(~negative), values[~negative]
    rows.require(values >= 0, name, f"{role}, which is never negative", variable.span)
    if variable is request.freq and (values % 1).any():
        log.warn(
            f"FREQ drops the fractions of {variable.text}, as in SAS. To keep them, use WEIGHT.",
            variable.span,
        )
        values = np.floor(values)
    if values.all():
        return rows
    log.note(f"{plural((values == 0).sum(), 'row')} with {variable.text} of 0 took no part.")
    return rows.take(values > 0)


def _model(
    request: RegressionRequest,
    effects: Sequence[Effect],
    by: dict[str, Value],
    all_rows: Rows,
    rows: Rows,
    log: Log,
) -> RegressionModel:
    def numbers(variable: Name | None, role: str, default: float) -> Array:
        if variable is None:
            return np.full(len(rows), default)
        return rows.numbers(rows.dataset.find(variable), role, variable.span)

    freq = np.floor(numbers(request.freq, "a frequency", 1.0))
    response, y, trials = request.response.compile(rows, freq)
    if isinstance(request.response, CategoricalRequest):
        request.response.check_order(response, rows, log)
    data = Observations(y, trials, numbers(request.weight, "a weight", 1.0), freq)
    return RegressionModel(
        request=request,
        by=by,
        all_rows=all_rows,
        rows=rows,
        response=response,
        data=data,
        design=regression_design(request, effects, response, rows, data, log),
        offset=numbers(request.offset, "an offset", 0.0),
    )
