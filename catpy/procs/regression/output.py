"""The OUTPUT statement: the input data, with predictions and residuals beside it."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy import special

from catpy.compiler.regression.glm import Glm
from catpy.compiler.regression.long_format import Ordering
from catpy.core.arrays import Array
from catpy.core.errors import CatpyError
from catpy.data.column import Column, concatenate
from catpy.data.dataset import Memory
from catpy.data.library import Library
from catpy.estimators.estimate import EstimatedValues
from catpy.estimators.likelihood.distributions import LINKS
from catpy.procs.regression.result import GlmResult
from catpy.syntax import nodes, options
from catpy.syntax.options import OptionSet

_PREDICTIONS = ("predicted", "lower", "upper", "xbeta", "stdxbeta")
_RESIDUALS = ("resraw", "reschi", "resdev", "stdreschi", "stdresdev", "leverage")
OPTIONS = OptionSet(
    "OUTPUT",
    {"out": options.data_set} | dict.fromkeys(_PREDICTIONS + _RESIDUALS, options.variable),
    dict.fromkeys(["p", "pred", "prob"], "predicted")
    | {"l": "lower", "u": "upper", "h": "leverage"},
)


def mean_of(model: Glm, eta: Array) -> Array:
    return LINKS["logit" if model.family == "multinomial" else model.link].mean(eta).mu


def write(statement: nodes.OutputTo, fits: Sequence[GlmResult], library: Library) -> None:
    given = OPTIONS.read(statement.options)
    if "out" not in given:
        raise CatpyError("OUTPUT needs OUT=, as in: output out=fitted p=prob;", statement.span)
    target, dataset = given.pop("out"), fits[0].model.rows.dataset
    taken = {name.lower() for name in dataset.variables}
    for name in given.values():
        if name.key in taken:
            raise CatpyError(
                f"There is a variable {name.text} already. Choose another name.", name.span
            )
        taken.add(name.key)
    source, parts = dataset.load(), []
    for fit in fits:
        model, statistics = fit.model, _statistics(fit, given)
        width = statistics["predicted"].shape[1]
        part = {
            name: column.take(np.repeat(model.all_rows.index, width))
            for name, column in source.items()
        }
        if model.family == "multinomial" and model.factor:
            part["_LEVEL_"] = Column(np.tile(model.factor.values[:width], len(model.all_rows)))
        parts.append(
            part | {name.text: Column(statistics[key].ravel()) for key, name in given.items()}
        )
    if len({tuple(part) for part in parts}) > 1:
        raise CatpyError(
            "The response is binary in some BY groups only, so they cannot share an OUTPUT.",
            statement.span,
        )
    columns = {name: concatenate([part[name] for part in parts]) for name in parts[0]}
    library.store(target, Memory("", columns, dataset.variables))


def _statistics(fit: GlmResult, given: options.Options) -> dict[str, Array]:
    """Each has a row for every row of the BY group, and a column for each linear predictor."""
    model = fit.model
    possible = {"glogit": ("predicted",), "cumlogit": _PREDICTIONS}.get(
        model.link, _PREDICTIONS + _RESIDUALS
    )
    if wrong := [key for key in given if key not in possible]:
        raise CatpyError(
            f"{wrong[0].upper()}= is not available for this multinomial model. Remove it.",
            given.spans[wrong[0]],
        )
    X, offset = _design_for_all_rows(model)
    found = fit.values(X.reshape(-1, X.shape[2]))
    linear = EstimatedValues(
        found.value.reshape(len(X), -1) + offset, found.se.reshape(len(X), -1) + offset * 0
    )
    limit = X @ fit.estimate.b + offset  # an infinite predictor still has its mean
    eta = np.where(
        ~fit.estimate.exists(X.reshape(-1, X.shape[2])).reshape(limit.shape)
        & _used(model)[:, None],
        limit,
        linear.value,
    )
    if model.link == "glogit":
        return {"predicted": special.softmax(np.pad(eta, ((0, 0), (0, 1))), axis=1)}
    low, high = (
        mean_of(model, end) for end in linear.limits(model.request.options.get("alpha", 0.05))
    )
    statistics = dict(
        zip(_PREDICTIONS, (mean_of(model, eta), low, high, linear.value, linear.se), strict=True)
    )
    if model.family == "multinomial":
        return statistics

    units, mean = fit.scalar
    w, raw = (model.trials * model.weight)[:, None], units.residual(mean)
    chi = raw * np.sqrt(w / units.variance(mean))
    deviance = np.sign(raw) * np.sqrt(w * units.deviances(mean))
    if fit.method != "ML" and given.keys() & {"stdreschi", "stdresdev", "leverage"}:
        raise CatpyError(
            "Leverages and standardized residuals assume independent rows. Use RESCHI= with "
            "REPEATED.",
            given.spans["out"],
        )
    h = (
        w
        * mean.slope**2
        / units.variance(mean)
        * ((model.reduced.Z @ fit.estimate.cov_factor) ** 2).sum(axis=2)
        / fit.phi
    )
    spread = np.sqrt(fit.phi * np.where(h < 1 - 1e-9, 1 - h, np.nan))
    place = np.searchsorted(model.all_rows.index, model.rows.index)
    for key, values in zip(
        _RESIDUALS,
        (raw * model.trials[:, None], chi, deviance, chi / spread, deviance / spread, h),
        strict=True,
    ):
        statistics[key] = np.full((len(X), 1), np.nan)
        statistics[key][place] = values
    return statistics


def _used(model: Glm) -> Array:
    return np.isin(model.all_rows.index, model.rows.index)


def _design_for_all_rows(model: Glm) -> tuple[Array, Array]:
    """A row that lacks only its response is predicted too. Other rows have a NaN offset."""
    all_rows, values = model.all_rows, {}
    name = model.request.options.get("offset")
    offset = (
        all_rows.columns[all_rows.dataset.find(name)].take(all_rows.index).dense()
        if name
        else np.zeros(len(all_rows))
    )
    for key, regressor in model.design.regressors.items():
        if regressor.categorical:
            codes, seen = all_rows.factor(key, Ordering("internal"))
            fitted = {shown: level for level, shown in enumerate(regressor.factor.shown)}
            values[key] = np.array([*(fitted.get(shown, -1) for shown in seen.shown), -1])[codes]
        else:
            values[key] = all_rows.columns[key].take(all_rows.index).dense()
    return model.design.rows(values, len(all_rows)), offset[:, None]
