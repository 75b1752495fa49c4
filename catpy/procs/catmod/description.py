"""The tables that describe the data and the model, before any fit."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from catpy.compiler import coding
from catpy.compiler.catmod.model import CatmodModel
from catpy.compiler.contingency import Contingency
from catpy.core import limits
from catpy.core.arrays import Array
from catpy.data.formats import best
from catpy.estimators.gsk.moments import Functions
from catpy.procs.catmod.observed import observed
from catpy.report.display import LONG
from catpy.report.table import Cells, Style, Table, beside, numbered


def tables(model: CatmodModel, source: str) -> Iterator[Table]:
    table, given = model.table, model.request.options
    yield _summary(model, source)
    if table:
        s, r = len(table.populations), len(table.profiles)
        if "oneway" in given:
            yield _one_way(table)
        if "noprofile" not in given:
            data = beside(
                {"Sample": np.arange(1, s + 1)},
                table.population_columns(),
                {"SampleSize": table.counts.n},
            )
            yield Table(
                "PopProfiles",
                "Population Profiles",
                data,
                style=Style(len(data) - 1, brief="profile" not in given),
            )
            data = beside({"Response": np.arange(1, r + 1)}, table.profile_columns(), {})
            yield Table(
                "ResponseProfiles", "Response Profiles", data, style=Style(len(data), brief=True)
            )
        if given.keys() & {"freq", "prob"}:
            limits.check_size(
                20.0 * s * r,
                "The table of counts",
                "Remove FREQ and PROB.",
                model.request.model.span,
            )
            counts = table.counts.table(r)
            if "freq" in given:
                yield _by_response("ResponseFreqs", "Response Frequencies", counts)
            if "prob" in given:
                yield _by_response(
                    "ResponseProbs", "Response Probabilities", counts / table.counts.n[:, None]
                )
        if given.get("incomplete", "drop") != "drop":
            yield _patterns(table)
    yield _definitions(model)


def _summary(model: CatmodModel, source: str) -> Table:
    table, weight = model.table, model.request.weight
    left = {
        "Response": "*".join(factor.name for factor in table.responses) if table else "_F_",
        "Weight Variable": weight.variable.text if weight else "None",
        "Data Set": source,
    }
    right = {
        "Response Functions": model.response.size,
        "Populations": 1,
        "Parameters": len(model.design.parameters),
    }
    missing: list[float] = []
    if table:
        missing = [table.frequency_missing]
        left["Frequency Missing"] = best(table.frequency_missing)
        right = {
            "Response Levels": len(table.profiles),
            "Populations": len(table.populations),
            "Total Frequency": table.counts.n.sum(),
            "Observations": table.observations,
        }
    data: dict[str, Cells] = {
        "Label1": list(left),
        "cValue1": list(left.values()),
        "nValue1": [np.nan] * 3 + missing,
    }
    data |= {
        "Label2": list(right),
        "cValue2": [best(float(v)) for v in right.values()],
        "nValue2": list(right.values()),
    }
    return Table(
        "DataSummary",
        "Data Summary",
        data,
        style=Style(0, dict.fromkeys(data, ""), hidden=("nValue1", "nValue2")),
    )


def _one_way(table: Contingency) -> Table:
    counts, factors = table.counts, [*table.responses, *table.predictors]
    totals = [counts.margin(t).sum(axis=0) for t in range(len(table.responses))]
    totals += [
        np.bincount(c, counts.n, len(f))
        for c, f in zip(table.populations.T, table.predictors, strict=True)
    ]
    data: dict[str, Cells] = {
        "Variable": [factor.name for factor in factors for _ in range(len(factor))],
        "Value": [label for factor in factors for label in factor.labels],
        "Frequency": np.concatenate(totals),
    }
    return Table("OneWayFreqs", "One-Way Frequencies", data, style=Style(2))


def _by_response(name: str, title: str, values: Array) -> Table:
    data = numbered(values, "Response")
    style = Style(1, {key: key.removeprefix("Response") for key in data})
    return Table(
        name,
        title,
        {"Sample": np.arange(1, len(values) + 1), **data},
        ["There is a column for each response profile."],
        style,
    )


def _patterns(table: Contingency) -> Table:
    counts = table.counts
    stratum, first = counts.strata()
    marks = {
        f.name: np.where(levels < 0, ".", "X").astype(object)
        for f, levels in zip(table.responses, counts.levels[first].T, strict=True)
    }
    variables = table.population_columns(counts.population[first]) | marks
    data = beside(
        {"Sample": counts.population[first] + 1},
        variables,
        {"Frequency": np.bincount(stratum, counts.weight)},
    )
    return Table(
        "MissingPatterns",
        "Patterns of Missing Responses",
        data,
        ["X is observed, and a dot is missing."],
        Style(len(data) - 1, brief=True),
    )


def _definitions(model: CatmodModel) -> Table:
    response, within = model.response, model.within
    shown = min(response.size, LONG) if response.kind == "default" else response.size
    notes = [f"The functions are {response.title}."]
    if model.loglinear:
        shown = 1
        notes = [
            "The model is log-linear: the log of each cell's probability is a sum of the LOGLIN "
            "effects. It is fitted through the generalized logits of the profiles."
        ]
    factors = {}
    if within and not model.loglinear:
        codes = np.repeat(within.codes, response.size // len(within.codes), axis=0)[:shown]
        factors = {
            factor.name: factor.shown[levels]
            for factor, levels in zip(within.factors, codes.T, strict=True)
        }
    if shown < response.size:
        notes.append(f"The rest of the {response.size:,} functions follow the same pattern.")
    data = beside(
        {"FunctionNumber": np.arange(1, shown + 1)},
        factors,
        {"Definition": list(map(response.label, range(shown)))},
    )
    return Table(
        "ResponseFunctions", "Response Functions", data, notes, Style(len(data) - 1, brief=True)
    )


def function_tables(model: CatmodModel, fitted: Functions | None) -> Iterator[Table]:
    """COV and DESIGN, with the F and V_F that the first method fitted, if it used them."""
    given, design = model.request.options, model.design
    s, q, d = design.X.shape
    rows: dict[str, Cells] = {
        "Sample": np.repeat(np.arange(1, s + 1), q),
        "FunctionNumber": np.tile(np.arange(1, q + 1), s),
    }
    pooled = fitted is None and given.get("incomplete") == "patterns"
    notes = ["These functions pool the patterns, which the fit keeps apart."] if pooled else []
    if "cov" in given:
        functions = fitted or observed(model)
        data = (
            rows
            | {"Function": functions.F.ravel()}
            | numbered(functions.V.reshape(s * q, q), "Cov")
        )
        yield Table(
            "ResponseCov",
            "Response Functions and Covariance Matrix",
            data,
            notes,
            style=Style(2, {"Function": "Response Function"}),
        )
    if "design" not in given:
        return
    if model.loglinear and model.within and "noresponse" not in given:
        within = model.within
        regressors = {
            f.name: replace(design.regressors[f.name], codes=c)
            for f, c in zip(within.factors, within.codes.T, strict=True)
        }
        E = coding.columns_of(within.effects, regressors, len(within.codes))
        yield Table(
            "ResponseMatrix",
            "_Response_ Matrix",
            {"Response": np.arange(1, len(E) + 1), **numbered(E)},
        )
    if "nodesign" not in given:
        X = numbered(design.X.reshape(s * q, d), "X")
        data = rows | {"Function": (fitted or observed(model, covariance=False)).F.ravel()} | X
        yield Table(
            "ResponseDesign",
            "Response Functions and Design Matrix",
            data,
            notes,
            style=Style(2, {"Function": "Response Function"}),
        )
