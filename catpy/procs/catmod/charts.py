"""What a CATMOD fit can plot."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from catpy.compiler.contingency import Contingency, describe
from catpy.core.arrays import Array
from catpy.data.levels import Factor
from catpy.procs.catmod.result import CatmodResult
from catpy.procs.inference import tables as inference
from catpy.report.chart import Chart, ProfileChart, ResidualChart, StackChart

_FEW = 8  # populations that can each have a line


def available(fit: CatmodResult) -> dict[str, Callable[[], Chart]]:
    model, charts = fit.model, dict[str, Callable[[], Chart]]()
    if not model.loglinear:
        charts["fit"] = partial(_functions, fit)
    if fit.has_cells:
        charts["residuals"] = partial(_residuals, fit)
    if fit.has_parameters:
        charts["estimates"] = partial(_estimates, fit)
    if model.table:
        charts["margins"] = partial(_margins, model.table)
    return charts


def _labels(factors: Sequence[Factor], codes: Array) -> list[str]:
    return [
        ", ".join(factor.label(level) for factor, level in zip(factors, row, strict=True))
        for row in codes
    ]


def _functions(fit: CatmodResult) -> Chart:
    """Across the occasions if there are several, and otherwise across the widest predictor."""
    model, table, response = fit.model, fit.model.table, fit.model.response
    s, q, _ = model.design.X.shape
    population, function = np.indices((s, q)).reshape(2, -1)
    names = np.array(list(map(response.label, range(q))), object)
    factors, codes = (table.predictors, table.populations) if table else ([], np.zeros((1, 0), int))
    x: Sequence[str] | Array = list(names[function])
    x_label, panels = "", None
    if table and response.occasion is not None and len(table.responses) > 1 and s <= _FEW:
        occasions = [factor.name for factor in table.responses]
        x = [occasions[t] for t in response.occasion[function]]
        general = [
            _general(name, occasions[t]) for name, t in zip(names, response.occasion, strict=True)
        ]
        panels = [general[j] for j in function]
        within = model.within
        x_label = (
            within.factors[0].name if within and len(within.factors[0]) == len(occasions) else ""
        )
    elif factors:
        widest = int(np.argmax(list(map(len, factors))))
        factor, level = factors[widest], codes[population, widest]
        regressor = model.design.regressors.get(factor.name)
        x = (
            factor.values[level]
            if regressor and regressor.coding is None
            else [factor.labels[j] for j in level]
        )
        x_label, panels = factor.name, list(names[function])
        factors, codes = factors[:widest] + factors[widest + 1 :], np.delete(codes, widest, axis=1)
    low, high = fit.fitted.limits(0.05)
    # A population of a few subjects has no observed functions worth showing.
    enough = table is None or np.median(table.counts.n) >= 5
    seen = np.where(np.isfinite(fit.observed.se) & enough, fit.observed.F, np.nan)
    title = f"{fit.method} fit with 95% limits"
    if np.isfinite(seen).any():
        title += "; open symbols are observed"
    y_label = response.title[0].upper() + response.title[1:].partition(",")[0]
    return ProfileChart(
        title=title,
        x=x,
        y=fit.fitted.value.ravel(),
        x_label=x_label,
        y_label="Response function" if response.kind in ("chain", "read") else y_label,
        series=_labels(factors, codes[population]),
        legend=", ".join(factor.name for factor in factors),
        panels=panels,
        limits=(low.ravel(), high.ravel()),
        observed=seen.ravel(),
    )


def _estimates(fit: CatmodResult) -> Chart:
    model = fit.model

    def function_name(place: int) -> str:
        name = model.response.label(place)
        if model.design.copies == model.response.size:
            return name
        # The parameter serves one function of each occasion, or of each level of a factor.
        if model.table and model.response.occasion is not None:
            of_first = np.count_nonzero(model.response.occasion == 0)
            if of_first == model.design.copies:
                return _general(name, model.table.responses[0].name)
        return f"function {place + 1} of each set"

    estimates = {sibling.method: sibling.estimate for sibling in fit.siblings}
    return inference.forest(model.design, estimates, function_name)


def _general(label: str, variable: str) -> str:
    return label.replace(f"P({variable}", "P(Y").replace(f"mean({variable})", "")


def _margins(table: Contingency) -> Chart:
    """Bars for the responses in each population, or for one response, across a predictor."""
    factors, codes = table.predictors, table.populations
    across = len(table.responses) == 1 and len(factors) > 0 and len(codes) <= 60
    pooled = len(codes) > 12 and not across
    widest = int(np.argmax(list(map(len, factors)))) if across else len(factors)
    others = factors[:widest] + factors[widest + 1 :]
    points = []
    for t, factor in enumerate(table.responses):
        counts = table.counts.margin(t)
        counts = counts.sum(axis=0, keepdims=True) if pooled else counts
        shares = np.nan_to_num(counts / counts.sum(axis=1, keepdims=True))
        for i, j in np.ndindex(shares.shape):
            bar = factors[widest].labels[codes[i, widest]] if across else factor.name
            panel = describe(others, np.delete(codes[i], [widest] if across else []))
            points.append(
                (bar, shares[i, j], factor.labels[j], "All populations" if pooled else panel)
            )
    bars, y, levels, panels = zip(*points, strict=True)
    x_label, legend = (factors[widest].name, table.responses[0].name) if across else ("", "Level")
    return StackChart(
        title="Observed marginal distributions",
        x=bars,
        y=np.array(y),
        x_label=x_label,
        y_label="Proportion",
        series=levels,
        legend=legend,
        panels=panels,
    )


def _residuals(fit: CatmodResult) -> Chart:
    table = fit.model.table
    assert table is not None
    seen, fitted = (part.value for part in fit.cells("freq"))
    cells = np.argwhere(fitted > 0)
    pearson = (seen - fitted)[fitted > 0] / np.sqrt(fitted[fitted > 0])
    names = [""] * len(cells)
    for place in np.argsort(-abs(pearson))[:10]:
        names[place] = table.cell_name(*cells[place])
    return ResidualChart(
        title="Residuals of the cells",
        x=fitted[fitted > 0],
        y=pearson,
        x_label="Fitted count",
        y_label="Pearson residual",
        names=names,
    )
