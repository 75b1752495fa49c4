"""The tables that describe the data and the model, before any fit."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from catpy.compiler import coding
from catpy.compiler.catmod.model import Compiled, TableModel
from catpy.compiler.catmod.settings import Incomplete
from catpy.compiler.catmod.within import Within
from catpy.compiler.contingency import Contingency, level_columns
from catpy.compiler.design import Design
from catpy.compiler.response import ResponseKind
from catpy.core import limits
from catpy.core.arrays import Array
from catpy.data.formats import best
from catpy.estimators.gsk.functions import Functions
from catpy.procs.catmod.observed import observed, observed_values
from catpy.report.display import LONG
from catpy.report.table import Cells, Style, Table, beside, numbered

_WEIGHTED_NOTE = (
    "Other tables weight their frequencies, and scale them to add up to this number of subjects."
)


def tables(model: Compiled, source: str) -> Iterator[Table]:
    """The summary of the data set `source`, its table, and what each function is."""
    yield _summary(model, source)
    if isinstance(model, TableModel):
        table, settings = model.table, model.settings
        if settings.oneway:
            yield _one_way(table)
        if not settings.noprofile:
            yield from _profiles(model, in_full=settings.profile)
        if settings.freq or settings.prob:
            yield from _cells(model)
        if settings.incomplete is not Incomplete.DROP:
            yield _patterns(table)
    yield _definitions(model)


def _summary(model: Compiled, source: str) -> Table:
    """Two columns of labels with their values, as SAS lays them out."""
    weight = model.request.weight
    domain = model.survey if isinstance(model, TableModel) else None
    sampling = domain.variables.weight if domain else None
    left = {
        "Response": "_F_",
        "Weight Variable": weight.variable.text if weight else sampling or "None",
        "Data Set": source,
    }
    left_numbers = [np.nan] * len(left)
    if isinstance(model, TableModel):
        table = model.table
        left["Response"] = "*".join(factor.name for factor in table.responses)
        left["Frequency Missing"] = best(table.frequency_missing)
        left_numbers.append(table.frequency_missing)
        right = {
            "Response Levels": len(table.profiles),
            "Populations": len(table.populations),
            "Total Frequency": model.subjects.sum(),
            "Observations": table.observations,
        }
    else:
        q, d = model.response.size, len(model.design.parameters)
        right = {"Response Functions": q, "Populations": 1, "Parameters": d}
    data: dict[str, Cells] = {
        "Label1": list(left),
        "cValue1": list(left.values()),
        "nValue1": left_numbers,
        "Label2": list(right),
        "cValue2": [best(float(value)) for value in right.values()],
        "nValue2": list(right.values()),
    }
    none_left_out = not np.nansum(left_numbers)
    hidden = ("nValue1", "nValue2")
    style = Style(0, dict.fromkeys(data, ""), hidden=hidden, housekeeping=none_left_out)
    notes = [_WEIGHTED_NOTE] if sampling else []
    return Table("DataSummary", "Data Summary", data, notes, style)


def _numbers(count: int) -> Array:
    return np.arange(1, count + 1)


def _one_way(table: Contingency) -> Table:
    counts, factors = table.counts, [*table.responses, *table.predictors]
    totals = [counts.margin(t).sum(axis=0) for t in range(len(table.responses))]
    for factor, levels in zip(table.predictors, table.populations.T, strict=True):
        totals.append(np.bincount(levels, counts.n, len(factor)))
    data: dict[str, Cells] = {
        "Variable": [factor.name for factor in factors for _ in range(len(factor))],
        "Value": [label for factor in factors for label in factor.labels],
        "Frequency": np.concatenate(totals),
    }
    return Table("OneWayFreqs", "One-Way Frequencies", data, style=Style(2))


def _profiles(model: TableModel, *, in_full: bool) -> Iterator[Table]:
    table = model.table
    sample = {"Sample": _numbers(len(table.populations))}
    sizes: dict[str, Cells] = {"SampleSize": model.subjects}
    if model.survey and model.survey.variables.weight:
        sizes["WeightedShare"] = table.counts.n / table.counts.n.sum()
    data = beside(sample, table.population_columns(), sizes)
    style = Style(
        len(data) - len(sizes),
        {"WeightedShare": "Weighted Share"},
        brief=not in_full,
        housekeeping=not in_full,
    )
    yield Table("PopProfiles", "Population Profiles", data, style=style)
    data = beside({"Response": _numbers(len(table.profiles))}, table.profile_columns(), {})
    style = Style(len(data), brief=True, housekeeping=True)
    yield Table("ResponseProfiles", "Response Profiles", data, style=style)


def _cells(model: TableModel) -> Iterator[Table]:
    """FREQ and PROB."""
    table = model.table
    size = 20.0 * len(table.populations) * len(table.profiles)  # as text, beside the numbers
    limits.check_size(size, "The table of counts", "Remove FREQ and PROB.", model.span)
    counts = table.counts.table(len(table.profiles))
    if model.settings.freq:
        yield _by_profile("ResponseFreqs", "Response Frequencies", counts)
    if model.settings.prob:
        proportions = counts / table.counts.n[:, None]
        yield _by_profile("ResponseProbs", "Response Probabilities", proportions)


def _by_profile(name: str, title: str, values: Array) -> Table:
    data = numbered(values, "Response")
    style = Style(1, {key: key.removeprefix("Response") for key in data})
    notes = ["There is a column for each response profile."]
    return Table(name, title, {"Sample": _numbers(len(values)), **data}, notes, style)


def _patterns(table: Contingency) -> Table:
    strata = table.counts.strata()
    marks = {
        factor.name: np.where(answered, "X", ".").astype(object)
        for factor, answered in zip(table.responses, strata.answered.T, strict=True)
    }
    data = beside(
        {"Sample": strata.population + 1},
        table.population_columns(strata.population) | marks,
        {"Frequency": np.bincount(strata.of_cell, table.counts.weight)},
    )
    notes = ["X is observed, and a dot is missing."]
    style = Style(len(data) - 1, brief=True, housekeeping=True)
    return Table("MissingPatterns", "Patterns of Missing Responses", data, notes, style)


def _definitions(model: Compiled) -> Table:
    response, within = model.response, model.within
    shown, factors = response.size, {}
    notes = [f"The functions are {response.title}."]
    if model.loglinear:
        shown = 1
        notes = [
            "The model is log-linear: the log of each cell's probability is a sum of the LOGLIN "
            "effects. It is fitted through the generalized logits of the profiles."
        ]
    else:
        if response.kind == ResponseKind.GENERALIZED_LOGITS:
            shown = min(response.size, LONG)
        if within:
            levels = np.repeat(within.codes, response.size // len(within.codes), axis=0)
            factors = level_columns(within.factors, levels[:shown])
    if shown < response.size:
        notes.append(f"The rest of the {response.size:,} functions follow the same pattern.")
    definitions = {"Definition": list(map(response.label, range(shown)))}
    data = beside({"FunctionNumber": _numbers(shown)}, factors, definitions)
    # Where functions have parameters of their own, this is the key to the estimates.
    is_key = any(parameter.function for parameter in model.design.parameters)
    style = Style(len(data) - 1, brief=True, housekeeping=not is_key)
    return Table("ResponseFunctions", "Response Functions", data, notes, style)


def function_tables(model: Compiled, functions: Functions | None) -> Iterator[Table]:
    """COV and DESIGN. `functions` are those that the first method fitted, if it used any."""
    settings, design, (s, q, d) = model.settings, model.design, model.design.X.shape
    pooled = functions is None and settings.incomplete is Incomplete.PATTERNS
    notes = ["These functions pool the patterns, which the fit keeps apart."] if pooled else []

    def table(name: str, title: str, F: Array, columns: dict[str, Cells]) -> Table:
        data: dict[str, Cells] = {
            "Sample": np.repeat(_numbers(s), q),
            "FunctionNumber": np.tile(_numbers(q), s),
            "Function": F.ravel(),
        }
        style = Style(2, {"Function": "Response Function"})
        return Table(name, f"Response Functions and {title}", data | columns, notes, style)

    if settings.cov:
        shown = functions or observed(model)
        V = numbered(shown.covariance.blocks.reshape(s * q, q), "Cov")
        yield table("ResponseCov", "Covariance Matrix", shown.F, V)
    if settings.design and model.loglinear and model.within and not settings.noresponse:
        yield _response_matrix(design, model.within)
    if settings.design and not settings.nodesign:
        F = functions.F if functions else observed_values(model).value
        yield table("ResponseDesign", "Design Matrix", F, numbered(design.X.reshape(s * q, d), "X"))


def _response_matrix(design: Design, within: Within) -> Table:
    """The LOGLIN effects, coded on the profiles."""
    regressors = {
        factor.name: design.regressors[factor.name].at(codes)
        for factor, codes in zip(within.factors, within.codes.T, strict=True)
    }
    matrix = coding.columns_of(within.effects, regressors, len(within.codes))
    data = {"Response": _numbers(len(matrix)), **numbered(matrix)}
    return Table("ResponseMatrix", "_Response_ Matrix", data)
