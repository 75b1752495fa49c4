"""What a CATMOD fit can plot."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from catpy.compiler.catmod.model import Compiled, TableModel
from catpy.compiler.catmod.settings import CellScale
from catpy.compiler.contingency import describe
from catpy.compiler.response import ResponseKind
from catpy.core.arrays import Array
from catpy.data.levels import Factor
from catpy.procs.catmod.dropout import observed_margins
from catpy.procs.catmod.fitted import CatmodFit, FittedCells
from catpy.procs.catmod.surface import function_name, of_any_occasion
from catpy.procs.inference.arrangement import arrangement_of, is_ordered
from catpy.procs.inference.charts import forest
from catpy.procs.inference.profile_chart import function_chart, probability_charts
from catpy.report.chart import Chart, ChartMaker, Plot, ProfileChart, ResidualChart, StackChart

_MOST_LINES = 8  # populations that can each have a line
_MOST_PANELS = 12  # populations that can each have a panel of bars
_MOST_BARS = 60
_NAMED_RESIDUALS = 10  # the largest


def available(fit: CatmodFit, siblings: Sequence[CatmodFit]) -> dict[str, ChartMaker]:
    """The charts of a fit by kind. `siblings` are the fits of its model by every method."""
    charts: dict[str, ChartMaker] = {}
    if not fit.model.loglinear:
        charts["fit"] = partial(_functions, fit)
    if fit.cells:
        charts["residuals"] = partial(_residuals, fit.cells)
    if fit.has_parameters:
        charts["estimates"] = partial(_estimates, tuple(siblings))
    if isinstance(fit.model, TableModel):
        charts["margins"] = partial(_margins, fit.model)
    return charts | probability_charts(fit, ())


def for_report(
    fit: CatmodFit, siblings: Sequence[CatmodFit], asked: dict[str, ChartMaker], *, is_last: bool
) -> list[Plot]:
    """The plots that follow a fit's tables. What the methods share follows the last of them."""
    charts = asked | available(fit, siblings) | asked
    unwanted = {"margins" if fit.model.loglinear else "residuals"}
    if not is_last:
        unwanted |= {"estimates", "margins"}
    # Of two pictures of one fit, probabilities are easier to read than logits.
    of_logits = not isinstance(fit.surface, str) and fit.surface.scale.ratio
    if "probabilities" in charts:
        unwanted.add("fit" if of_logits or "probabilities" in asked else "probabilities")
    return [Plot(kind, chart) for kind, chart in charts.items() if kind not in unwanted]


# ---- The fitted functions


class _Placement(NamedTuple):
    """Where each function of each population goes in a chart."""

    x: Sequence[str] | Array
    x_label: str = ""
    panels: Sequence[str] | None = None
    series_of: Sequence[int] = ()  # the predictors, by position, whose levels tell the lines apart
    joined: bool = False


def _functions(fit: CatmodFit) -> Chart:
    """Every population, if each can have a line, and otherwise the model's own structure."""
    surface = fit.surface
    if not isinstance(surface, str) and _has_too_many_lines(fit.model):
        arrangement = arrangement_of(surface, len(surface.functions))
        if arrangement:
            return function_chart(fit, surface, arrangement)
    return _populations(fit)


def _has_too_many_lines(model: Compiled) -> bool:
    """Whether there are too many populations for a line each, or a covariate tells them apart."""
    if not isinstance(model, TableModel) or not model.table.predictors:
        return False
    table, regressors = model.table, model.design.regressors
    positions = list(range(len(table.predictors)))
    if model.response.occasion is None or len(table.responses) == 1:
        positions.remove(_widest(table.predictors))
    names = [table.predictors[k].name for k in positions]
    if any(name in regressors and not regressors[name].categorical for name in names):
        return True
    return len(np.unique(table.populations[:, positions], axis=0)) > _MOST_LINES


def _populations(fit: CatmodFit) -> Chart:
    """Across the occasions if there are several, and otherwise across the widest predictor."""
    model, response = fit.model, fit.model.response
    s, q, _ = fit.design.X.shape
    population, function = np.indices((s, q)).reshape(2, -1)
    names = np.array(list(map(response.label, range(q))), object)
    placement, series, legend = _Placement(list(names[function])), None, ""
    if isinstance(model, TableModel):
        table = model.table
        if response.occasion is not None and len(table.responses) > 1 and s <= _MOST_LINES:
            placement = _across_occasions(model, response.occasion, function)
        elif table.predictors:
            placement = _across_predictor(model, list(names[function]), population)
        factors = [table.predictors[k] for k in placement.series_of]
        series = _labels(factors, table.populations[:, placement.series_of][population])
        legend = ", ".join(factor.name for factor in factors)

    worth_showing = np.isfinite(fit.observed.se) & (not fit.has_small_populations)
    title = f"{fit.method} fit with 95% limits"
    if np.isfinite(fit.observed.value[worth_showing]).any():
        title += "; open symbols are observed"
    y_label = response.title[0].upper() + response.title[1:].partition(",")[0]
    unnamed = response.kind in (ResponseKind.CHAIN, ResponseKind.READ)
    lower, upper = fit.fitted.limits()
    return ProfileChart(
        title=title,
        x=placement.x,
        y=fit.fitted.value.ravel(),
        x_label=placement.x_label,
        y_label="Response function" if unnamed else y_label,
        series=series,
        legend=legend,
        panels=placement.panels,
        limits=(lower.ravel(), upper.ravel()),
        observed=np.where(worth_showing, fit.observed.value, np.nan).ravel(),
        joined=placement.joined,
    )


def _across_occasions(model: TableModel, occasion: Array, function: Array) -> _Placement:
    variables = [factor.name for factor in model.table.responses]
    general = [of_any_occasion(model, function) for function in range(len(occasion))]
    occasions = model.within.occasions if model.within else None
    occasions, labels = model.occasions or occasions, variables
    factors = occasions.factors if occasions else []
    if model.occasions:
        labels = _labels(factors, model.occasions.codes)
    return _Placement(
        x=[labels[t] for t in occasion[function]],
        x_label=", ".join(factor.name for factor in factors),
        panels=[general[j] for j in function],
        series_of=list(range(len(model.table.predictors))),
        joined=len(factors) == 1 and is_ordered(factors[0], is_occasion=True),
    )


def _across_predictor(model: TableModel, panels: list[str], population: Array) -> _Placement:
    predictors = model.table.predictors
    widest = _widest(predictors)
    factor, level = predictors[widest], model.table.populations[population, widest]
    regressor = model.design.regressors.get(factor.name)
    continuous = regressor is not None and not regressor.categorical
    x = factor.values[level] if continuous else [factor.labels[j] for j in level]
    others = [k for k in range(len(predictors)) if k != widest]
    return _Placement(x, factor.name, panels, others, continuous or is_ordered(factor))


def _widest(factors: Sequence[Factor]) -> int:
    return int(np.argmax(list(map(len, factors))))


def _labels(factors: Sequence[Factor], levels: Array) -> list[str]:
    return [", ".join(f.label(j) for f, j in zip(factors, row, strict=True)) for row in levels]


# ---- The others


def _estimates(fits: Sequence[CatmodFit]) -> Chart:
    model = fits[0].model
    estimates = {fit.method: fit.estimate for fit in fits}
    return forest(model.design, estimates, partial(function_name, model, model.design.copies))


def _margins(model: TableModel) -> Chart:
    """Bars for the responses in each population, or for one response, across a predictor."""
    table = model.table
    predictors, populations = table.predictors, table.populations
    across = len(table.responses) == 1 and bool(predictors) and len(populations) <= _MOST_BARS
    pooled = len(populations) > _MOST_PANELS and not across
    on_axis = [_widest(predictors)] if across else []
    others = [factor for k, factor in enumerate(predictors) if k not in on_axis]
    bars, shares, levels, panels = list[str](), list[float](), list[str](), list[str]()
    for response, margin in zip(table.responses, observed_margins(model), strict=True):
        for counts, population in zip(
            [margin.sum(axis=0)] if pooled else margin, populations, strict=False
        ):
            bar = predictors[on_axis[0]].labels[population[on_axis[0]]] if across else response.name
            panel = (
                "All populations" if pooled else describe(others, np.delete(population, on_axis))
            )
            bars += [bar] * len(response)
            panels += [panel] * len(response)
            shares += np.nan_to_num(counts / counts.sum()).tolist()
            levels += response.labels
    return StackChart(
        title="Observed marginal distributions",
        x=bars,
        y=np.array(shares),
        x_label=predictors[on_axis[0]].name if across else "",
        y_label="Proportion",
        series=levels,
        legend=table.responses[0].name if across else "Level",
        panels=panels,
    )


def _residuals(cells: FittedCells) -> Chart:
    observed, fitted = cells.observed(CellScale.FREQ).value, cells.fitted(CellScale.FREQ).value
    positive = fitted > 0
    pearson = (observed - fitted)[positive] / np.sqrt(fitted[positive])
    positions, names = np.argwhere(positive), [""] * len(pearson)
    for k in np.argsort(-abs(pearson))[:_NAMED_RESIDUALS]:
        names[k] = cells.table.cell_name(*positions[k])
    return ResidualChart(
        title="Residuals of the cells",
        x=fitted[positive],
        y=pearson,
        x_label="Fitted count",
        y_label="Pearson residual",
        names=names,
    )
