"""The OUTPUT statement: the input data, with predictions and residuals beside it.

Each statistic is an array with a row for every row of a BY group, and a column for each logit or
level. A row that lacks only its response is predicted too.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from itertools import chain, count

import numpy as np

from catpy.compiler.regression.response import CategoricalResponse, PolytomousResponse
from catpy.core.arrays import Array
from catpy.core.errors import CatpyError
from catpy.core.log import Log
from catpy.data.column import Column, Columns, concatenate
from catpy.data.dataset import Dataset, Memory
from catpy.data.library import Library
from catpy.estimators.likelihood.glm import ScalarFit
from catpy.procs.regression.checks import check_means
from catpy.procs.regression.ml import LikelihoodFit
from catpy.procs.regression.result import RegressionFit
from catpy.syntax import nodes, options
from catpy.syntax.nodes import Name
from catpy.syntax.settings import Settings, option

LEVEL = "_LEVEL_"


class OutputSettings(Settings, owner="OUTPUT"):
    """The data set that OUTPUT makes, and the name there of each statistic that is wanted."""

    out: nodes.DataSet | None = option(options.data_set, None)
    predicted: Name | None = option(options.variable, None, aliases="p pred prob")
    lower: Name | None = option(options.variable, None, aliases="l")
    upper: Name | None = option(options.variable, None, aliases="u")
    xbeta: Name | None = option(options.variable, None)
    stdxbeta: Name | None = option(options.variable, None)
    resraw: Name | None = option(options.variable, None)
    reschi: Name | None = option(options.variable, None)
    resdev: Name | None = option(options.variable, None)
    stdreschi: Name | None = option(options.variable, None)
    stdresdev: Name | None = option(options.variable, None)
    leverage: Name | None = option(options.variable, None, aliases="h")

    @property
    def names(self) -> dict[str, Name]:
        """The names of the new variables, by their statistics, in the order typed."""
        return {
            statistic: getattr(self, statistic) for statistic in self.spans if statistic != "out"
        }


class OutputWriter:
    """One OUTPUT statement. `alpha` is for its limits.

    With `names_event`, a binary response has _LEVEL_, as one with more levels always does.
    """

    def __init__(
        self, statement: nodes.OutputTo, alpha: float, names_event: bool, log: Log
    ) -> None:
        self._span, self._settings = statement.span, OutputSettings.read(statement.options)
        self._alpha, self._names_event, self._log = alpha, names_event, log

    def write(self, fits: Sequence[RegressionFit], library: Library) -> None:
        """Make the data set, from the fit of each BY group."""
        target, dataset = self._settings.out, fits[0].model.rows.dataset
        if target is None:
            raise CatpyError("OUTPUT needs OUT=, as in: output out=fitted p=prob;", self._span)
        if len({isinstance(fit.model.response, PolytomousResponse) for fit in fits}) > 1:
            raise CatpyError(
                "The response is binary in some BY groups only, so they cannot share an OUTPUT.",
                self._span,
            )
        taken = self._checked_names(dataset)
        # As in SAS, a second OUTPUT on the data set of a first makes _LEVEL_2.
        numbered = (f"{LEVEL}{k}" for k in count(2))
        level = next(name for name in chain([LEVEL], numbered) if name.lower() not in taken)
        source = dataset.load()
        parts = [self._group_columns(fit, source, level) for fit in fits]
        if level != LEVEL and level in parts[0]:
            self._log.note(f"There is a variable {LEVEL} already, so the new one is {level}.")
        columns = {name: concatenate([part[name] for part in parts]) for name in parts[0]}
        library.store(target, Memory("", columns, dataset.variables))

    def _checked_names(self, dataset: Dataset) -> set[str]:
        """The names of the old variables and the new, in lower case, which must all differ."""
        taken = {name.lower() for name in dataset.variables}
        for name in self._settings.names.values():
            if name.key in taken:
                raise CatpyError(
                    f"There is a variable {name.text} already. Choose another name.", name.span
                )
            taken.add(name.key)
        return taken

    def _group_columns(self, fit: RegressionFit, source: Columns, level: str) -> Columns:
        """One BY group's part of the data set, with a row for each of its rows and levels."""
        rows, response, names = fit.model.all_rows, fit.model.response, self._settings.names
        statistics = _predictions(fit, self._alpha)
        if names.keys() - statistics.keys():
            statistics |= _residuals(fit)
        if "predicted" in names:
            check_means(fit.model, statistics["predicted"], rows, self._log)
        width = statistics["predicted"].shape[1]
        index = np.repeat(rows.index, width)
        columns = {name: column.take(index) for name, column in source.items()}
        if isinstance(response, CategoricalResponse) and (width > 1 or self._names_event):
            columns[level] = Column(np.tile(response.factor.values[:width], len(rows)))
        for statistic, name in names.items():
            if statistic not in statistics:
                raise CatpyError(_unavailable(statistic, fit), self._settings.span_of(statistic))
            columns[name.text] = Column(statistics[statistic].ravel())
        return columns


def _unavailable(statistic: str, fit: RegressionFit) -> str:
    if isinstance(fit.model.response, PolytomousResponse):
        return f"{statistic.upper()}= is not available for this multinomial model. Remove it."
    if fit.model.survey:
        return f"Under SURVEY, {statistic.upper()}= would take the weights for counts. Use RESRAW=."
    return (
        "Leverages and standardized residuals assume independent rows. Use RESCHI= with REPEATED."
    )


def _predictions(fit: RegressionFit, alpha: float) -> dict[str, Array]:
    """The linear predictors and the means, or for generalized logits each level's probability."""
    model, link = fit.model, fit.model.distribution.link
    X, offset = model.design_of_all_rows()
    values, offset = fit.values(X), offset[:, None]
    linear = replace(values, value=values.value + offset).where(np.isfinite(offset))
    eta = linear.value.copy()
    eta[model.positions] = fit.fitted.eta  # an infinite predictor still has its mean
    if model.design.separate:
        return {"predicted": link.for_levels(model.data.y.shape[1]).probabilities(eta)}
    ends = [link.inverse(limit) for limit in linear.limits(alpha)]
    return {
        "predicted": link.inverse(eta),
        "lower": np.minimum(*ends),
        "upper": np.maximum(*ends),
        "xbeta": linear.value,
        "stdxbeta": linear.se,
    }


def _residuals(fit: RegressionFit) -> dict[str, Array]:
    """Those residuals that the fit has. They are missing for the rows that took no part."""
    fitted, model = fit.fitted, fit.model
    if not isinstance(fitted, ScalarFit):
        return {}
    residuals = {
        "resraw": fitted.residuals * model.data.trials,
        "reschi": fitted.pearson_residuals,
        "resdev": fitted.deviance_residuals,
    }
    if isinstance(fit, LikelihoodFit):
        residuals["stdreschi"] = fitted.standardised(residuals["reschi"], fit.dispersion.phi)
        residuals["stdresdev"] = fitted.standardised(residuals["resdev"], fit.dispersion.phi)
        residuals["leverage"] = fitted.leverages
    if model.survey:
        residuals = {"resraw": residuals["resraw"]}
    spread = np.full((len(residuals), len(model.all_rows), 1), np.nan)
    spread[:, model.positions, 0] = list(residuals.values())
    return dict(zip(residuals, spread, strict=True))
