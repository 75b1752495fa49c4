"""The OUTPUT statement: the input data, with predictions and residuals beside it.

Each statistic is an array with a row for every row of a BY group, and a column for each logit or
level. A row that lacks only its response is predicted too.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from catpy.compiler.regression.response import PolytomousResponse
from catpy.core.arrays import Array
from catpy.core.errors import CatpyError
from catpy.data.column import Column, Columns, concatenate
from catpy.data.dataset import Dataset, Memory
from catpy.data.library import Library
from catpy.estimators.estimate import EstimatedValues
from catpy.estimators.likelihood.glm import ScalarFit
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


def write(
    statement: nodes.OutputTo, fits: Sequence[RegressionFit], alpha: float, library: Library
) -> None:
    """Make the data set of an OUTPUT statement, from the fit of each BY group."""
    settings, dataset = OutputSettings.read(statement.options), fits[0].model.rows.dataset
    if settings.out is None:
        raise CatpyError("OUTPUT needs OUT=, as in: output out=fitted p=prob;", statement.span)
    _check_names(settings.names, dataset)
    source = dataset.load()
    parts = [_group_columns(fit, source, settings, alpha) for fit in fits]
    if len({isinstance(fit.model.response, PolytomousResponse) for fit in fits}) > 1:
        raise CatpyError(
            "The response is binary in some BY groups only, so they cannot share an OUTPUT.",
            statement.span,
        )
    columns = {name: concatenate([part[name] for part in parts]) for name in parts[0]}
    library.store(settings.out, Memory("", columns, dataset.variables))


def _check_names(names: Mapping[str, Name], dataset: Dataset) -> None:
    taken = {name.lower() for name in dataset.variables}
    for name in names.values():
        if name.key in taken:
            raise CatpyError(
                f"There is a variable {name.text} already. Choose another name.", name.span
            )
        taken.add(name.key)


def _group_columns(
    fit: RegressionFit, source: Columns, settings: OutputSettings, alpha: float
) -> Columns:
    """One BY group's part of the data set, with a row for each of its rows and levels."""
    rows, response = fit.model.all_rows, fit.model.response
    statistics = _predictions(fit, alpha)
    if settings.names.keys() - statistics.keys():
        statistics |= _residuals(fit)
    width = statistics["predicted"].shape[1]
    columns = {name: column.take(np.repeat(rows.index, width)) for name, column in source.items()}
    if isinstance(response, PolytomousResponse):
        columns[LEVEL] = Column(np.tile(response.factor.values[:width], len(rows)))
    for statistic, name in settings.names.items():
        if statistic not in statistics:
            raise CatpyError(_unavailable(statistic, fit), settings.span_of(statistic))
        columns[name.text] = Column(statistics[statistic].ravel())
    return columns


def _unavailable(statistic: str, fit: RegressionFit) -> str:
    if isinstance(fit.model.response, PolytomousResponse):
        return f"{statistic.upper()}= is not available for this multinomial model. Remove it."
    return (
        "Leverages and standardized residuals assume independent rows. Use RESCHI= with REPEATED."
    )


def _predictions(fit: RegressionFit, alpha: float) -> dict[str, Array]:
    """The linear predictors and the means, or for generalized logits each level's probability."""
    model, link = fit.model, fit.model.distribution.link
    X, offset = model.design_of_all_rows()
    values, offset = fit.values(X), offset[:, None]
    linear = EstimatedValues(values.value + offset, values.se).where(np.isfinite(offset))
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
    spread = np.full((len(residuals), len(model.all_rows), 1), np.nan)
    spread[:, model.positions, 0] = list(residuals.values())
    return dict(zip(residuals, spread, strict=True))
